import { buildReport } from '../report/report.ts'
import type { Report } from '../report/report.ts'
import { simulate } from '../simulate.ts'
import { conduct } from './conduct.ts'
import type { Performance } from './conduct.ts'
import { castFeeds, MAX_DURATION_MS } from './plan.ts'
import type { Plan } from './plan.ts'
import { VirtualCluster } from './virtual-cluster.ts'

/** Runs a plan on virtual time, under the checkers. The figures are the actors', as in a real run. */
export async function runVirtual(
  plan: Plan,
  seed: number,
  onProgress: (text: string) => void = () => {},
): Promise<Report> {
  const feeds = castFeeds(plan)
  let performance!: Performance
  let zeroMs = 0
  const checked = await simulate({ seed, network: plan.network, timeLimit: 4 * MAX_DURATION_MS }, async world => {
    const cluster = new VirtualCluster(world, plan, feeds)
    performance = await conduct(plan, feeds, cluster, onProgress)
    zeroMs = cluster.zeroMs
    onProgress('checking')
  })
  const watched = checked.violations.map(violation => ({ ...violation, atMs: Math.round(violation.atMs - zeroMs) }))
  return buildReport({ ...performance, time: 'virtual', seed, violations: [...watched, ...performance.violations] })
}
