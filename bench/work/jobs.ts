import type { Rig } from '../rig/rig.ts'
import type { Crowd } from '../worker/clients/crowds.ts'
import { nowMs } from '../worker/events.ts'
import type { Figure, Probe } from './probes.ts'
import { startKeeping } from './stored.ts'
import { EVENT_BYTES, median, percentile, timed, type Workload } from './workload.ts'

const CROWDS: Record<Crowd, string> = { delayed: 'delayed', key: 'behind one key', priority: 'of low priority' }

/** From the first publish to the last ack, with 1,000 publishes in flight. */
export const jobsThrough: Workload = async rig => {
  const publisher = await startKeeping(rig, 'queue')
  const consumer = await rig.worker('consumer')
  await consumer.call('startConsuming', EVENT_BYTES)
  let total = 0
  return {
    run: count =>
      timed(rig, count, async () => {
        const startMs = nowMs()
        const [endMs] = await Promise.all([
          consumer.call('acked', (total += count)),
          publisher.call('publishStored', count),
        ])
        return endMs - startMs
      }),
  }
}

/** From the call to publish until the handler has the job and the publish is confirmed. One process does both. */
export const oneJobAtATime: Workload = async rig => {
  const worker = await startKeeping(rig, 'queue')
  await worker.call('startConsuming', EVENT_BYTES)
  return {
    async run(count) {
      let timesMs: number[] = []
      const sample = await timed(rig, count, async () =>
        (timesMs = await worker.call('jobTrips', count)).reduce((a, b) => a + b),
      )
      return { ...sample, latency: { medianMs: median(timesMs), p99Ms: percentile(timesMs, 0.99) } }
    },
  }
}

export function publishBesideQueues(queues: number): Workload {
  return async rig => {
    const publisher = await startKeeping(rig, 'log')
    await publisher.call('crowd', 'declareIdle', queues)
    return { run: count => timed(rig, count, () => publisher.call('publishStored', count, 1)) }
  }
}

export const crowdedQueue: Probe = async (rig, { runs }) => {
  const figures: Figure[] = []
  for (const crowd of Object.keys(CROWDS) as Crowd[])
    figures.push(...(await rig.apart(crowd, own => measureCrowd(own, crowd, runs))))
  return figures
}

async function measureCrowd(rig: Rig, crowd: Crowd, runs: number): Promise<Figure[]> {
  const store = await rig.store()
  const worker = await rig.worker('worker')
  const worstMs = async (delay = 0): Promise<number> => {
    let worst = 0
    for (let run = 0; run < runs; run++)
      worst = Math.max(worst, (await worker.call('crowd', 'lateMs', delay)) as number)
    return worst
  }
  await worker.call('crowd', 'open', crowd)
  await worker.call('crowd', 'add', crowd, 100_000)
  await worstMs(300)
  const fewBytes = await store.call('heapBytes')
  await worker.call('crowd', 'add', crowd, 900_000)
  const [startMs, dueMs] = [await worstMs(), await worstMs(300)]
  const name = `1,000,000 jobs ${CROWDS[crowd]}`
  return [
    {
      label: `${name}: ${crowd === 'priority' ? 'an urgent' : 'an unrelated'} job starts, at worst`,
      value: startMs,
      unit: 'ms',
      limit: 1000,
    },
    { label: `${name}: a due job starts, at worst`, value: dueMs, unit: 'ms', limit: 100 },
    {
      label: `${name}: store's heap over that with 100,000`,
      value: (await store.call('heapBytes')) / fewBytes,
      unit: '×',
      limit: 1.5,
    },
  ]
}
