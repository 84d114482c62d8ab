import type { Agenda } from './agenda.ts'
import type { Counters } from './counters.ts'
import type { Sink } from './delivery/inbox.ts'
import type { ErrorCode } from './error.ts'
import type { Lane, SharedLane } from './lane.ts'
import type { PendingSeed } from './membership/patience.ts'
import type { Peer } from './membership/peer.ts'
import type { Departure, Profile } from './wire/message.ts'

export type Parts = readonly Uint8Array[]

/** Where the protocol's frames and requests for links go. The host's network fits it. */
export interface Port {
  readonly receiveBufferBytes: number
  datagramBytes(peer: Peer | 'multicast'): number
  send(lane: Lane, peer: Peer, frame: Parts): void
  broadcast(lane: SharedLane, topic: string, frame: Parts): void
  join(lane: SharedLane, topic: string): void
  leave(lane: SharedLane, topic: string): void
  dial(peer: Peer): void
  hangUp(id: string): void
  pendingSeeds(): PendingSeed[]
  /** Tells the user. */
  report(code: ErrorCode, message: string, cause?: unknown): void
}

/** What the protocol tells the layer above. None of these may throw, or poll the engine. */
export interface Observer {
  /** There is work: call `poll` at the end of this turn. */
  wake(): void
  /** The node has its peers' interest, or has found nobody. */
  ready(): void
  joined(peer: Peer): void
  /** The peer stopped answering. It may join again. */
  gone(peer: Peer): void
  /** A node closed cleanly. `peer` is missing if this node never met it. */
  departed(departure: Departure, peer: Peer | undefined, wasAlive: boolean): void
  /** The peer has been gone so long that its state is dropped. */
  forgotten(peer: Peer): void
  /** Somebody's interest in a reserved pattern has changed. */
  advertised(): void
  /** Live peers have confirmed this version of the node's interest, or the bound has passed. */
  confirmed(version: number): void
  /** Subscribers have confirmed more, or have been left behind. */
  progressed(): void
  lagged(peer: Peer, leftBehind: boolean): void
  laneChanged(peer: Peer, from: Lane | 'multicast', to: Lane | 'multicast'): void
  called(peer: Peer, call: Uint8Array): void
  /** The peer gave this node up for a time, and dropped the messages that it had for it. */
  interrupted(peer: Peer): void
  /** Where this publisher's events go. */
  sinkFor(peer: Peer): Sink
}

export interface Settings {
  id: string
  profile: Profile
  flow: 'wait' | 'drop'
  logMaxAgeMs: number
  logMaxBytes: number
  /** How far back, before this incarnation, the node wants to hear who came and went. Only a store does. */
  pastMs: number
}

/** What every part of one node's protocol shares. */
export interface Context {
  readonly settings: Settings
  readonly port: Port
  readonly observer: Observer
  readonly agenda: Agenda
  readonly counters: Counters
  random(): number
  /** The wall clock less the monotonic one, as of the last poll. */
  wallOffsetMs: number
  /** The same, by the wall clock as it was before a recent step forward. */
  leastWallOffsetMs: number
  /** How late this node's own timers keep running. On a starved machine its peers are as slow, and must not be hurried. */
  lagMs: number
  /** Orders retained values: never behind a stamp that this node has seen. */
  stamp: number
}
