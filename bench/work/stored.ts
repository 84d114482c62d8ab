import type { Worker } from '../rig/program.ts'
import type { Rig } from '../rig/rig.ts'
import { ALL_SUBJECTS } from '../worker/client.ts'
import { EVENT_BYTES, timed, type Workload } from './workload.ts'

const REPLAYED_EVENTS = 400_000

export const storedPublishes: Workload = async rig => {
  const publisher = await startKeeping(rig, 'log')
  let total = 0
  return {
    run(count) {
      total += count
      return timed(rig, count, () => publisher.call('publishStored', count))
    },
    async verify() {
      await rig.retire(publisher)
      await (await rig.worker('reader')).call('replay', ALL_SUBJECTS, EVENT_BYTES, total)
    },
  }
}

/** The same stored events are read from the start, as often as fits. Their publisher has gone. */
export const replays: Workload = async rig => {
  const publisher = await startKeeping(rig, 'log')
  await fill(publisher, REPLAYED_EVENTS)
  await rig.retire(publisher)
  const reader = await rig.worker('reader')
  return {
    run(count) {
      const passes = Math.max(1, Math.round(count / REPLAYED_EVENTS))
      return timed(rig, passes * REPLAYED_EVENTS, async () => {
        let elapsedMs = 0
        for (let i = 0; i < passes; i++)
          elapsedMs += await reader.call('replay', ALL_SUBJECTS, EVENT_BYTES, REPLAYED_EVENTS)
        return elapsedMs
      })
    },
  }
}

/** One worker drains jobs that are already waiting, so that the speed of publishing plays no part. */
export const jobs: Workload = async rig => {
  const publisher = await startKeeping(rig, 'queue')
  const consumer = await rig.worker('consumer')
  return {
    async run(count) {
      await fill(publisher, count)
      return timed(rig, count, () => consumer.call('consume', EVENT_BYTES, count))
    },
  }
}

/** Publishes `count` events and waits until the last is stored. */
export async function fill(publisher: Worker, count: number): Promise<void> {
  await publisher.call('publish', count - 1)
  await publisher.call('publishStored', 1)
}

export async function startKeeping(rig: Rig, as: 'log' | 'queue'): Promise<Worker> {
  if (rig.system === 'shoal') await rig.store()
  const publisher = await rig.worker('publisher')
  await publisher.call('keep', as)
  await publisher.call('prepare', { payload: EVENT_BYTES, subjects: 1, publisher: 0 })
  return publisher
}
