// What most services do: one event at a time, many requests at once, starting cold, and waiting.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Worker } from '../rig/program.ts'
import type { Rig } from '../rig/rig.ts'
import { SUBJECT } from '../worker/client.ts'
import { nowMs } from '../worker/events.ts'
import { flow } from './live.ts'
import type { Probe } from './probes.ts'
import { EVENT_BYTES, median, percentile, several, timed, type Runner, type Sample, type Workload } from './workload.ts'

/** A service runs for days, so its code is compiled first, at a pace that gets there in seconds. */
const WARM = { events: 2000, intervalMs: 4, settleMs: 2000 }
const SERVICES = 10
const REQUESTS_IN_FLIGHT = 100
/** V8 gives memory back some seconds after a start, and a mesh is quiet by then. */
const SETTLE_MS = 12_000

/** One publisher sends an event each millisecond. */
export function trickle(subscribers: number): Workload {
  return async rig => {
    const publisher = await rig.worker('publisher')
    return paced(rig, [publisher], await several(subscribers, i => rig.worker(`subscriber ${i}`)), 1)
  }
}

/** Each of ten services publishes 20 events a second, and subscribes to them all. */
export const services: Workload = async rig => {
  const all = await startServices(rig)
  return paced(rig, all, all, 50)
}

export const concurrentRequests: Workload = async rig => {
  const responder = await rig.worker('responder')
  await responder.call('respond')
  const requester = await rig.worker('requester')
  return { run: count => timed(rig, count, () => requester.call('requestMany', count, REQUESTS_IN_FLIGHT)) }
}

/** Every run is the first flood of new processes. */
export function coldFlow(subscribers: number, events: number): Workload {
  return async rig => ({
    eventsPerMs: 0,
    run: () =>
      rig.apart('cold', async fresh => {
        await fresh.start()
        const sample = await (await flow({ subscribers })(fresh)).run(events)
        return { ...sample, peakBytes: fresh.peakBytes() }
      }),
  })
}

/** The mean resident memory of ten services that subscribe and then wait. A broker is left out. */
export const idleMemory: Workload = async rig => {
  const all = await idleServices(rig)
  return {
    eventsPerMs: 0,
    async run() {
      const bytes = all.reduce((sum, service) => sum + service.memoryBytes('VmRSS'), 0)
      return { events: 1, elapsedMs: 0, cpuMs: 0, memoryBytes: bytes / all.length }
    },
  }
}

export const idleCpu: Probe = async (rig, { runs, durationMs }) => {
  await idleServices(rig)
  const shares: number[] = []
  for (let run = 0; run < runs; run++) {
    const { cpuMs, elapsedMs } = await timed(rig, 0, () => sleep(2 * durationMs, 2 * durationMs))
    shares.push(cpuMs / elapsedMs / SERVICES)
  }
  return [{ label: 'Idle node in a mesh of ten: CPU', value: median(shares) * 100, unit: '% of a core', limit: 0.15 }]
}

/** Without a broker, the others find the first. */
async function startServices(rig: Rig): Promise<Worker[]> {
  return [await rig.worker('service 0'), ...(await several(SERVICES - 1, i => rig.worker(`service ${i + 1}`)))]
}

async function idleServices(rig: Rig): Promise<Worker[]> {
  const all = await startServices(rig)
  await Promise.all(all.map(service => service.call('subscribe', [SUBJECT], EVENT_BYTES)))
  await sleep(SETTLE_MS)
  return all
}

async function paced(rig: Rig, senders: Worker[], receivers: Worker[], intervalMs: number): Promise<Runner> {
  await Promise.all(receivers.map(worker => worker.call('subscribeTimed')))
  await Promise.all(
    senders.map((worker, i) => worker.call('prepare', { payload: EVENT_BYTES, subjects: 1, publisher: i })),
  )
  let total = 0
  const send = async (count: number, everyMs: number): Promise<Sample> => {
    const each = Math.ceil(count / senders.length)
    total += each * senders.length
    const sample = await timed(rig, each * senders.length, async () => {
      const startMs = nowMs()
      await Promise.all([
        ...receivers.map(worker => worker.call('arrival', total)),
        ...senders.map((worker, i) => worker.call('publishPaced', each, everyMs, (i * everyMs) / senders.length)),
      ])
      return nowMs() - startMs
    })
    const timesMs = (await Promise.all(receivers.map(worker => worker.call('takeLatencies')))).flat()
    return { ...sample, latency: { medianMs: median(timesMs), p99Ms: percentile(timesMs, 0.99) } }
  }
  const eventsPerMs = senders.length / intervalMs
  const warmMs = Math.min(intervalMs, WARM.intervalMs)
  await send((senders.length * WARM.events * WARM.intervalMs) / warmMs, warmMs)
  await send(WARM.settleMs * eventsPerMs, intervalMs)
  return { eventsPerMs, run: count => send(count, intervalMs) }
}
