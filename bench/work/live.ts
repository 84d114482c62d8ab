import type { Worker } from '../rig/program.ts'
import { ALL_SUBJECTS, SUBJECT } from '../worker/client.ts'
import type { Payload } from '../worker/events.ts'
import { EVENT_BYTES, median, percentile, several, timed, type Workload } from './workload.ts'

export interface Flow {
  publishers?: number
  subscribers?: number
  payload?: Payload
  /** How many subjects the events go round. */
  subjects?: number
  /** That many subscriptions, each to one subject, instead of one to them all. */
  subscriptions?: number
}

/** Publishers send as fast as they can, and every subscriber gets everything. */
export function flow({
  publishers = 1,
  subscribers = 1,
  payload = EVENT_BYTES,
  subjects = 1,
  subscriptions,
}: Flow): Workload {
  return async rig => {
    const patterns = subscriptions
      ? Array.from({ length: subscriptions }, (_, i) => `bench.${i}`)
      : [subjects > 1 ? ALL_SUBJECTS : SUBJECT]
    // Without a broker, the others find the first.
    const first = await rig.worker('publisher 0')
    const senders = [first, ...(await several(publishers - 1, i => rig.worker(`publisher ${i + 1}`)))]
    const receivers = await several(subscribers, i => rig.worker(`subscriber ${i}`))
    await Promise.all(receivers.map(worker => worker.call('subscribe', patterns, payload)))
    await Promise.all(
      senders.map((worker, publisher) => worker.call('prepare', { payload, subjects, publisher }, subscribers)),
    )
    let total = 0
    return {
      run(count) {
        const each = Math.ceil(count / publishers)
        total += each * publishers
        return timed(rig, each * publishers, () => deliver(senders, each, receivers, total))
      },
    }
  }
}

/** The milliseconds from the first publish until the last receiver has had `total` events since it subscribed. */
export async function deliver(senders: Worker[], each: number, receivers: Worker[], total: number): Promise<number> {
  const [endsMs, startsMs] = await Promise.all([
    Promise.all(receivers.map(worker => worker.call('arrival', total))),
    Promise.all(senders.map(worker => worker.call('publish', each))),
  ])
  return Math.max(...endsMs) - Math.min(...startsMs)
}

export const requests: Workload = async rig => {
  const responder = await rig.worker('responder')
  await responder.call('respond')
  const requester = await rig.worker('requester')
  return {
    async run(count) {
      let timesMs: number[] = []
      const sample = await timed(rig, count, async () => {
        timesMs = await requester.call('request', EVENT_BYTES, count)
        return timesMs.reduce((sum, time) => sum + time)
      })
      return { ...sample, latency: { medianMs: median(timesMs), p99Ms: percentile(timesMs, 0.99) } }
    },
  }
}
