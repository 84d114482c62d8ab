import { SUBJECT } from '../worker/client.ts'
import { deliver } from './live.ts'
import { EVENT_BYTES, timed, type Workload } from './workload.ts'

/** Persistent messages through a durable queue: each is confirmed to its publisher, and acked by its consumer. */
export const confirmedFlow: Workload = async rig => {
  const [publisher, consumer] = [await rig.worker('publisher'), await rig.worker('consumer')]
  for (const worker of [publisher, consumer]) await worker.call('keep', 'queue')
  await consumer.call('subscribe', [SUBJECT], EVENT_BYTES)
  await publisher.call('prepare', { payload: EVENT_BYTES, subjects: 1, publisher: 0 })
  let total = 0
  return { run: count => timed(rig, count, () => deliver([publisher], count, [consumer], (total += count))) }
}
