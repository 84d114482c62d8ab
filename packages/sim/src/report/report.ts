import type { Histogram } from 'hdr-histogram-js'
import type { Violation } from '../check/violations.ts'
import type { Load } from './load.ts'
import type { Meter } from './meter.ts'

export interface Latency {
  p50: number
  p90: number
  p99: number
  max: number
}

export interface FaultMark {
  atMs: number
  what: string
}

export interface NodeLoad {
  name: string
  published: number
  delivered: number
  bytesSent: number
  bytesReceived: number
  meanLatencyMs: number
  maxLatencyMs: number
}

/** What a run did. With virtual time, the same seed gives the same report. */
export interface Report {
  scenario: string
  time: 'virtual' | 'real'
  seed: number
  nodes: number
  /** Events published in this time before the run are left out of every figure. */
  warmUpMs: number
  durationMs: number
  published: number
  /** Deliveries: one for each event and each subscription that should get it. */
  expected: number
  delivered: number
  /** Expected and not delivered. Only a loss that breaks a promise is also a violation. */
  lost: number
  /** Deliveries beyond the first. They break no promise after a crash, or when a handler threw. */
  duplicates: number
  /** Broken promises, at most ten for each check: empty when all hold. */
  violations: Violation[]
  latencyMs: Latency
  deliveredPerSecond: number
  payloadBytes: number
  /** Bytes sent by all nodes, with framing, repair, membership and forwarding. */
  wireBytes: number
  /** Bytes sent by the nodes that published, for each byte of payload. */
  publisherAmplification: number
  /** Copies of an event that reach a node, for each one that the node takes from the lanes. 1 is no waste. */
  redundancy: number
  /** Data frames sent again. */
  repairs: number
  /** Frames that nodes passed on for others: down a tree, or as a relay. Gossip is not counted. */
  forwardedFrames: number
  /** Events received on each lane, with those of the warm-up that were still on their way. */
  lanes: { gossip: number; stream: number; datagram: number }
  faults: FaultMark[]
  /** Counts in each step of time. */
  timeline: { stepMs: number; published: number[]; delivered: number[] }
  percentiles: { percentile: number; latencyMs: number }[]
  /** Each entry covers events with from `followers` to twice as many subscriptions, less one. */
  byFollowers: { followers: number; deliveries: number; latencyMs: Latency }[]
  load: NodeLoad[]
}

export type Findings = Pick<
  Report,
  'scenario' | 'time' | 'seed' | 'warmUpMs' | 'durationMs' | 'expected' | 'duplicates' | 'violations' | 'faults'
> & { meter: Meter; loads: [name: string, load: Load][] }

const PERCENTILES = [0, 25, 50, 75, 90, 95, 99, 99.5, 99.9, 99.99]

function rounded(value: number): number {
  return Math.round(value * 1000) / 1000
}

function ratio(dividend: number, divisor: number): number {
  return divisor > 0 ? rounded(dividend / divisor) : 0
}

function percentileMs(histogram: Histogram, percentile: number): number {
  return histogram.totalCount > 0 ? histogram.getValueAtPercentile(percentile) / 1000 : 0
}

function latencyOf(histogram: Histogram): Latency {
  const [p50, p90, p99, max] = [50, 90, 99, 100].map(percentile => percentileMs(histogram, percentile))
  return { p50, p90, p99, max }
}

export function buildReport(findings: Findings): Report {
  const { meter, loads, expected } = findings
  const total = (read: (load: Load) => number): number => loads.reduce((sum, [, load]) => sum + read(load), 0)
  const latencies = meter.allLatencies()
  const delivered = total(load => load.delivered)
  const payloadBytes = total(load => load.payloadBytes)
  const taken = total(load => load.gossip + load.stream + load.datagram)
  return {
    scenario: findings.scenario,
    time: findings.time,
    seed: findings.seed,
    nodes: loads.length,
    warmUpMs: findings.warmUpMs,
    durationMs: rounded(findings.durationMs),
    published: total(load => load.published),
    expected,
    delivered,
    lost: expected - delivered,
    duplicates: findings.duplicates,
    violations: findings.violations,
    latencyMs: latencyOf(latencies),
    deliveredPerSecond: Math.round(ratio(delivered * 1000, meter.delivered.length * meter.stepMs)),
    payloadBytes,
    wireBytes: total(load => load.wireBytesSent),
    publisherAmplification: ratio(
      total(load => (load.published > 0 ? load.wireBytesSent : 0)),
      payloadBytes,
    ),
    redundancy: ratio(taken + total(load => load.gossipCopies), taken),
    repairs: total(load => load.repairs),
    forwardedFrames: total(load => load.forwardedFrames),
    lanes: {
      gossip: total(load => load.gossip),
      stream: total(load => load.stream),
      datagram: total(load => load.datagram),
    },
    faults: findings.faults.map(({ atMs, what }) => ({ atMs: rounded(atMs), what })),
    timeline: { stepMs: meter.stepMs, published: meter.published, delivered: meter.delivered },
    percentiles: PERCENTILES.map(percentile => ({ percentile, latencyMs: percentileMs(latencies, percentile) })),
    byFollowers: [...meter.latencies]
      .toSorted(([a], [b]) => a - b)
      .map(([followers, band]) => ({ followers, deliveries: band.totalCount, latencyMs: latencyOf(band) })),
    load: loads.map(([name, load]) => ({
      name,
      published: load.published,
      delivered: load.delivered,
      bytesSent: load.wireBytesSent,
      bytesReceived: load.wireBytesReceived,
      meanLatencyMs: ratio(load.latencySumMs, load.delivered),
      maxLatencyMs: rounded(load.latencyMaxMs),
    })),
  }
}
