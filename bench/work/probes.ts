// Figures of Shoal alone, with no rival beside it.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Rig } from '../rig/rig.ts'
import { ALL_SUBJECTS, SUBJECT } from '../worker/client.ts'
import { nowMs } from '../worker/events.ts'
import { deliver, flow } from './live.ts'
import { fill } from './stored.ts'
import { EVENT_BYTES, median, several } from './workload.ts'

export interface Figure {
  label: string
  value: number
  unit: string
  /** The target is to stay at or under this. */
  limit?: number
}

export interface ProbeSettings {
  runs: number
  durationMs: number
  soakMs: number
}

export type Probe = (rig: Rig, settings: ProbeSettings) => Promise<Figure[]>

const MIB = 2 ** 20
const FEED = { payload: EVENT_BYTES, subjects: 1, publisher: 0 }
const SOAK_EVENTS_PER_TICK = 10_000
const SOAK_TICK_MS = 100

export const idle: Probe = async (rig, { durationMs }) => {
  const nodes = await several(30, i => rig.worker(`node ${i}`))
  await Promise.all(nodes.map((node, i) => node.call('subscribe', [`bench.${i}`], EVENT_BYTES)))
  const spanMs = 8 * durationMs
  await sleep(spanMs)
  const beforeMs = rig.cpuMs()
  await sleep(spanMs)
  const share = (rig.cpuMs() - beforeMs) / spanMs / nodes.length
  const bytes = Math.max(...nodes.map(node => node.memoryBytes('VmRSS')))
  return [
    { label: 'Idle node in a mesh of 30: CPU, mean', value: share * 100, unit: '% of a core', limit: 1 },
    { label: 'Idle node in a mesh of 30: resident memory, largest', value: bytes / MIB, unit: 'MiB', limit: 110 },
  ]
}

export const startup: Probe = async (rig, { runs }) => {
  const publisher = await rig.worker('publisher')
  const timesMs: number[] = []
  for (let run = 0; run < runs; run++) {
    await publisher.call('prepare', FEED)
    const startMs = nowMs()
    const subscriber = await rig.worker('subscriber')
    await subscriber.call('subscribe', [SUBJECT], EVENT_BYTES)
    const [endMs] = await Promise.all([subscriber.call('arrival', 1), publisher.call('publish', 1)])
    timesMs.push(endMs - startMs)
    await rig.retire(subscriber)
  }
  return [{ label: 'Second node: process start to first event', value: median(timesMs), unit: 'ms', limit: 1000 }]
}

export const linear: Probe = async (rig, { runs }) => {
  const runner = await flow({})(rig)
  await runner.run(1e6)
  const ratios: number[] = []
  for (let run = 0; run < runs; run++) {
    const few = await runner.run(1e6)
    ratios.push((await runner.run(1e7)).elapsedMs / few.elapsedMs)
  }
  return [{ label: 'Time for 10 million events over time for 1 million', value: median(ratios), unit: '×', limit: 11 }]
}

export const storeScale: Probe = async (rig, { runs }) => {
  const subjects = 10_000
  const figures: Figure[] = []
  const heapsBytes: number[] = []
  let store = await rig.store()
  let stored = 0
  for (const total of [1e6, 1e7]) {
    const publisher = await rig.worker('publisher')
    await publisher.call('prepare', { ...FEED, subjects, publisher: heapsBytes.length })
    await fill(publisher, total - stored)
    await rig.retire(publisher)
    stored = total
    const writingBytes = await store.call('heapBytes')
    await rig.retire(store)
    const startMs = nowMs()
    store = await rig.store()
    const readyMs = nowMs() - startMs
    const reader = await rig.worker('reader')
    const shares: number[] = []
    for (let run = 0; run < runs; run++) {
      const allMs = await reader.call('replay', ALL_SUBJECTS, EVENT_BYTES, total)
      shares.push(
        (await reader.call('replay', `bench.${(run * 997) % subjects}`, EVENT_BYTES, total / subjects)) / allMs,
      )
    }
    await rig.retire(reader)
    heapsBytes.push(Math.max(writingBytes, await store.call('heapBytes')))
    const name = `Store of ${total / 1e6} million events`
    figures.push(
      { label: `${name}: heap and buffers`, value: heapsBytes.at(-1)! / MIB, unit: 'MiB' },
      { label: `${name}: process start to ready`, value: readyMs, unit: 'ms', limit: 2000 },
      { label: `${name}: replay of one subject in 10,000`, value: median(shares) * 100, unit: '% of all', limit: 5 },
    )
  }
  return [
    ...figures,
    { label: 'Store heap at 10 million over 1 million', value: heapsBytes[1] / heapsBytes[0], unit: '×', limit: 1.5 },
  ]
}

/** A steady stream to a live subscriber, a durable one and a store with retention. */
export const soak: Probe = async (rig, { soakMs }) => {
  const store = await rig.store({ maxBytes: 256 * MIB })
  const [publisher, live, durable] = await several(3, i =>
    rig.worker(['publisher', 'subscriber', 'durable subscriber'][i]),
  )
  await live.call('subscribe', [ALL_SUBJECTS], EVENT_BYTES)
  await durable.call('subscribeDurably', ALL_SUBJECTS, EVENT_BYTES)
  await publisher.call('prepare', { ...FEED, subjects: 1000 })
  const watched = [store, publisher, live, durable].map(worker => ({
    worker,
    bytes: [] as number[],
    young: [] as number[],
    heaps: [] as number[],
  }))
  const weighHeaps = (): Promise<unknown> =>
    Promise.all(watched.map(async ({ worker, heaps }) => heaps.push(await worker.call('heapBytes'))))
  const startMs = nowMs()
  let total = 0
  for (let tick = 1; nowMs() < startMs + soakMs; tick++) {
    await deliver([publisher], SOAK_EVENTS_PER_TICK, [live, durable], (total += SOAK_EVENTS_PER_TICK))
    for (const { worker, bytes, young } of watched) {
      bytes.push(worker.memoryBytes('RssAnon'))
      young.push(await worker.call('youngGenerationBytes'))
    }
    if (watched[0].heaps.length === 0 && nowMs() >= startMs + soakMs / 2) await weighHeaps()
    await sleep(Math.max(0, startMs + tick * SOAK_TICK_MS - nowMs()))
  }
  await weighHeaps()
  const quarter = (bytes: number[], n: number) =>
    median(bytes.slice(((n - 1) * bytes.length) / 4, (n * bytes.length) / 4))
  return [
    { label: `Soak of ${soakMs / 1000} s: events`, value: total / 1e6, unit: 'million' },
    ...watched.flatMap(({ worker: { name }, bytes, young, heaps }) => [
      { label: `Soak, ${name}: live heap at the end over halfway`, value: heaps[1] / heaps[0], unit: '×' },
      { label: `Soak, ${name}: memory in the last quarter`, value: quarter(bytes, 4) / MIB, unit: 'MiB' },
      {
        label: `Soak, ${name}: last quarter over second`,
        value: quarter(bytes, 4) / quarter(bytes, 2),
        unit: '×',
        limit: 1.1,
      },
      {
        label: `Soak, ${name}: growth between them`,
        value: (quarter(bytes, 4) - quarter(bytes, 2)) / MIB,
        unit: 'MiB',
      },
      {
        label: `Soak, ${name}: of which V8's young generation`,
        value: (quarter(young, 4) - quarter(young, 2)) / MIB,
        unit: 'MiB',
      },
    ]),
  ]
}
