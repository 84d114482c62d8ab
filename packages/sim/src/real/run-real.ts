import { ShoalError } from '@shoal/protocol'
import { buildReport } from '../report/report.ts'
import type { Report } from '../report/report.ts'
import { conduct } from '../workload/conduct.ts'
import { castFeeds } from '../workload/plan.ts'
import type { Plan } from '../workload/plan.ts'
import { RealCluster } from './real-cluster.ts'

/** Each node is a process of about 100 MB. */
export const MAX_REAL_NODES = 100

/** Runs a plan on real processes and sockets. The plan's network conditions do not apply. */
export async function runReal(
  plan: Plan,
  seed: number,
  onProgress: (text: string) => void,
  signal: AbortSignal,
): Promise<Report> {
  if (plan.roles.length > MAX_REAL_NODES) {
    const problem = `A real run starts a process for each node, and takes at most ${MAX_REAL_NODES}, not ${plan.roles.length}.`
    throw new ShoalError('INVALID_OPTION', `${problem} Use fewer nodes, or leave out --real.`)
  }
  if (plan.faults.some(({ kind }) => kind === 'partition')) {
    throw new ShoalError(
      'INVALID_OPTION',
      'A real run cannot partition loopback. Remove the partition, or leave out --real.',
    )
  }
  const feeds = castFeeds(plan)
  const cluster = new RealCluster(plan, feeds)
  const interrupted = new Promise<never>((_, reject) => {
    signal.addEventListener('abort', () => reject(new ShoalError('ABORTED', 'The run was interrupted.')))
  })
  try {
    const performance = await Promise.race([conduct(plan, feeds, cluster, onProgress), interrupted])
    return buildReport({ ...performance, time: 'real', seed })
  } finally {
    await cluster.dismiss()
  }
}
