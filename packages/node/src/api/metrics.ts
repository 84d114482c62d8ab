import { COUNTERS, LANES, LANE_COUNTERS } from '@shoal/protocol'
import type { NetworkCounters } from '../contract/host.ts'
import type { Gauges, Stats, StuckEvent } from '../contract/reports.ts'

const MAX_LABEL_CHARS = 200

const NETWORK_COUNTERS: Record<keyof NetworkCounters, string> = {
  wireBytesSent: 'Bytes handed to the operating system',
  wireBytesReceived: 'Bytes taken from the operating system',
  datagramsRejected: 'Datagrams dropped as altered, repeated, truncated or sealed under another key',
  framesDropped: 'Frames dropped because a send queue was full',
  gossipReceived: "Gossip messages received on publishers' topics",
  gossipDuplicates: 'Gossip messages that had been seen before',
}

const GAUGES: Record<keyof Gauges, string> = {
  peers: 'Peers known to be alive',
  links: 'Open connections to peers',
  subscriptions: 'Open subscriptions',
  logBytes: 'Bytes of published events kept for repair',
  inboxBytes: 'Bytes received out of order, waiting for a gap to fill',
  queuedBytes: 'Bytes of events waiting for handlers and iterators',
}

/** The `stats()` of a node or a store in Prometheus's text format. Serve it as `text/plain; version=0.0.4`. */
export function prometheusMetrics(source: { stats(): Stats }): string {
  const stats = source.stats()
  // The stats of an older peer, from a survey, lack the newer fields.
  const { stuck = [] } = stats
  return [
    ...entries({ ...COUNTERS, ...NETWORK_COUNTERS }).map(([key, help]) =>
      family(`${snakeCase(key)}_total`, 'counter', help, [['', stats[key] ?? 0]]),
    ),
    ...entries(LANE_COUNTERS).map(([key, help]) => {
      const samples = LANES.map(lane => [`{lane="${lane}"}`, stats.lanes[lane][key]] as const)
      return family(`lane_${snakeCase(key)}_total`, 'counter', help, samples)
    }),
    ...entries(GAUGES).map(([key, help]) => family(snakeCase(key), 'gauge', help, [['', stats[key]]])),
    family('stuck_events', 'gauge', 'Events that durable subscriptions have failed at, and are trying again', [
      ['', stuck.length],
    ]),
    stuck.length > 0
      ? family('stuck_event_attempts', 'gauge', 'Tries so far of such an event', stuck.map(stuckSample))
      : '',
  ].join('')
}

function stuckSample({ attempts, error, ...rest }: StuckEvent): [labels: string, value: number] {
  const escape = (text: string): string => text.replace(/[\\"]/g, '\\$&').replace(/\p{Cc}/gu, ' ')
  const labels = Object.entries({ ...rest, error: [...error].slice(0, MAX_LABEL_CHARS).join('') })
  return [`{${labels.map(([name, value]) => `${name}="${escape(String(value))}"`).join(',')}}`, attempts]
}

function family(
  name: string,
  type: string,
  help: string,
  samples: (readonly [labels: string, value: number])[],
): string {
  const lines = samples.map(([labels, value]) => `shoal_${name}${labels} ${value}\n`)
  return `# HELP shoal_${name} ${help}.\n# TYPE shoal_${name} ${type}\n${lines.join('')}`
}

function entries<Key extends string>(table: Record<Key, string>): [Key, string][] {
  return Object.entries(table) as [Key, string][]
}

function snakeCase(key: string): string {
  return key.replace(/[A-Z]/g, letter => `_${letter.toLowerCase()}`)
}
