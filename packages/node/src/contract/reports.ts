import type { Counters, Lane, ShoalError } from '@shoal/protocol'
import type { NetworkCounters } from './host.ts'

/** A publisher's events `from` to `to`, both included, could not be recovered. Some may not have matched. */
export interface Loss {
  /** Empty, and the range with it, if nobody knows whose events they were. */
  publisher: string
  from: number
  to: number
  /** `expired`: no log or store holds them any more. `gone`: the publisher left or died with them. */
  reason: 'expired' | 'gone'
  /** Set if the stores lost this queue, and with it any jobs that were waiting. */
  queue?: string
}

export interface Peer {
  id: string
  name: string
  address: string
  /** The patterns that it subscribes to. */
  patterns: string[]
  /** The patterns that it keeps, if it is a store. */
  stores: string[]
  /** Whether any event of this node has been for it. */
  receives: boolean
  /** The lane that events to it take, or would take now. */
  lane: Lane
  /** Whether they take a route shared with other peers: IP multicast, a tree, or the publisher's gossip topic. */
  shared: boolean
  /** Whether that route is a tree, in which subscribers pass events on to each other. */
  tree: boolean
  /** Whether they pass through another node. */
  relayed: boolean
  rttMs: number | undefined
  /** How far its confirmations trail the last event for it, in this node's sequence numbers. */
  lag: number
  leftBehind: boolean
}

export interface Join {
  id: string
  name: string
  address: string
}

export interface Leave extends Join {
  /** False if the peer stopped answering without closing. It may join again. */
  clean: boolean
}

/** A subscriber was left behind by this publisher, or has caught up again. */
export interface Lag {
  peer: string
  name: string
  leftBehind: boolean
  /** In this node's sequence numbers. */
  behind: number
}

/** Events to a peer have moved to another lane because the one in use went quiet or came back. */
export interface LaneChange {
  peer: string
  from: Lane | 'multicast'
  to: Lane | 'multicast'
}

export interface NodeEvents {
  loss: [loss: Loss]
  join: [peer: Join]
  leave: [peer: Leave]
  lag: [lag: Lag]
  lane: [change: LaneChange]
  error: [error: ShoalError]
}

/** Sizes now, each under a stated limit. */
export interface Gauges {
  peers: number
  links: number
  subscriptions: number
  /** Bytes of published events kept for repair. */
  logBytes: number
  /** Bytes received out of order, waiting for a gap to fill. */
  inboxBytes: number
  /** Bytes of events waiting for handlers and iterators. */
  queuedBytes: number
}

/** An event that a durable subscription's handler is trying again, or has been at for over a minute. */
export interface StuckEvent {
  durable: string
  subject: string
  publisher: string
  seq: number
  /** The last error, and the number of tries that have failed. */
  error: string
  attempts: number
}

export interface Stats extends Counters, NetworkCounters, Gauges {
  /** The first 100. */
  stuck: StuckEvent[]
}

/** What differs between the stats of a node and those of a store. */
export type OwnStats = Pick<Stats, 'subscriptions' | 'queuedBytes' | 'stuck'>
