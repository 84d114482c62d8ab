import type { Rig } from '../rig/rig.ts'

/** One timed run. */
export interface Sample {
  /** Events published, replayed or requested. With several subscribers, each gets this many. */
  events: number
  elapsedMs: number
  /** Over all processes, brokers included. */
  cpuMs: number
  /** For requests, and events that are sent at a set pace. */
  latency?: { medianMs: number; p99Ms: number }
  /** Of a run that had processes of its own. */
  peakBytes?: number
  /** Of one process. */
  memoryBytes?: number
  /** Anything else worth keeping in the JSON. */
  notes?: Record<string, number>
}

export interface Runner {
  /** Set by one that keeps its own pace, and is as warm as it is meant to be. */
  eventsPerMs?: number
  /** Does the work for about `count` events and checks that every one came. */
  run(count: number): Promise<Sample>
  /** The same work for warming up, where `run` does more than that. */
  warm?(count: number): Promise<Sample>
  /** A last check, after the timed runs. */
  verify?(): Promise<void>
}

/** Starts the processes for one kind of work. */
export type Workload = (rig: Rig) => Promise<Runner>

export { EVENT_BYTES } from '../worker/client.ts'

/** `work` returns the milliseconds that count. */
export async function timed(rig: Rig, events: number, work: () => Promise<number>): Promise<Sample> {
  const beforeMs = rig.cpuMs()
  const elapsedMs = await work()
  return { events, elapsedMs, cpuMs: rig.cpuMs() - beforeMs }
}

/** By nearest rank. */
export function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(share * values.length) - 1)]
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

export function several<T>(count: number, make: (index: number) => Promise<T>): Promise<T[]> {
  return Promise.all(Array.from({ length: count }, (_, index) => make(index)))
}
