import type { Stats } from '@shoal/node'

/** What one node did, over all its incarnations. */
export interface Load {
  published: number
  payloadBytes: number
  delivered: number
  latencySumMs: number
  latencyMaxMs: number
  wireBytesSent: number
  wireBytesReceived: number
  /** Events taken from each lane. */
  gossip: number
  stream: number
  datagram: number
  /** Copies of events that gossip brought again, and which the node never saw. */
  gossipCopies: number
  repairs: number
  forwardedFrames: number
}

export function emptyLoad(): Load {
  return {
    published: 0,
    payloadBytes: 0,
    delivered: 0,
    latencySumMs: 0,
    latencyMaxMs: 0,
    wireBytesSent: 0,
    wireBytesReceived: 0,
    gossip: 0,
    stream: 0,
    datagram: 0,
    gossipCopies: 0,
    repairs: 0,
    forwardedFrames: 0,
  }
}

export function addDelivery(load: Load, latencyMs: number): void {
  load.delivered++
  load.latencySumMs += latencyMs
  load.latencyMaxMs = Math.max(load.latencyMaxMs, latencyMs)
}

/** Adds the traffic between two readings of one incarnation, or since its start. */
export function addTraffic(load: Load, now: Stats, before?: Stats): void {
  const growth = (read: (stats: Stats) => number): number => read(now) - (before ? read(before) : 0)
  load.wireBytesSent += growth(stats => stats.wireBytesSent)
  load.wireBytesReceived += growth(stats => stats.wireBytesReceived)
  load.repairs += growth(stats => stats.repairs)
  load.forwardedFrames += growth(stats => stats.relayedFrames)
  for (const lane of ['gossip', 'stream', 'datagram'] as const) {
    load[lane] += growth(stats => stats.lanes[lane].eventsReceived)
  }
  // Gossip counts messages, not events, so a repeated message is taken to hold as many as the mean.
  const repeated = growth(stats => stats.gossipDuplicates)
  const fresh = growth(stats => stats.gossipReceived) - repeated
  if (fresh > 0) load.gossipCopies += (growth(stats => stats.lanes.gossip.eventsReceived) * repeated) / fresh
}
