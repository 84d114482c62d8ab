import type { Rig } from '../rig/rig.ts'
import type { Backlog } from '../worker/clients/backlogs.ts'
import type { Figure, Probe } from './probes.ts'
import { fill } from './stored.ts'
import { EVENT_BYTES, median } from './workload.ts'

const LIMIT_MS = 20
const CASES: [kind: Backlog, count: number, workMs: number, title: string][] = [
  ['handler', 1000, 2, 'a handler that computes for 2 ms'],
  ['async', 1000, 2, 'the same, async'],
  ['concurrent', 1000, 2, 'the same, 50 at once'],
  ['loop', 1000, 2, 'the same, in a loop'],
  ['durable', 1000, 2, 'the same, durable'],
  ['replay', 1000, 2, 'the same, replayed'],
  ['queue', 1000, 2, 'the same, as jobs'],
  ['handler', 2e6, 0, 'a flood of 2 million'],
  ['replay', 2e6, 0, 'a replay of 2 million'],
  ['watch', 200_000, 0, 'a watch of 200,000 values'],
  ['filters', 100_000, 0, '10,000 filters on one subject'],
]

export const loopDelay: Probe = async (rig, { runs }) => {
  const figures: Figure[] = []
  for (const [kind, count, workMs, title] of CASES) {
    const delaysMs: number[] = []
    for (let run = 0; run < runs; run++)
      delaysMs.push(await rig.apart(`${kind}-${count}`, own => measureOnce(own, kind, count, workMs)))
    figures.push({
      label: `Longest event-loop delay added: ${title}`,
      value: median(delaysMs),
      unit: 'ms',
      limit: LIMIT_MS,
    })
  }
  return figures
}

async function measureOnce(rig: Rig, kind: Backlog, count: number, workMs: number): Promise<number> {
  if (['durable', 'replay', 'queue'].includes(kind)) await rig.store()
  const [publisher, subscriber] = await Promise.all([rig.worker('publisher'), rig.worker('subscriber')])
  await publisher.call('prepare', { payload: EVENT_BYTES, subjects: 1, publisher: 0 })
  const early = kind === 'replay' || kind === 'watch'
  const publish = (): Promise<unknown> => {
    if (kind === 'watch' || kind === 'filters') return publisher.call('publishFor', kind, count)
    return early ? fill(publisher, count) : publisher.call('publish', count)
  }
  if (early) await publish()
  await subscriber.call('takeBacklog', kind, count, workMs, early)
  if (!early) await publish()
  return subscriber.call('addedDelayMs')
}
