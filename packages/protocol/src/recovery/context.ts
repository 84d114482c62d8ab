/** What the recovery machine reads of its node, and the effects that it asks for. */
import type { Agenda } from '../agenda.ts'
import type { Peer } from '../membership/peer.ts'
import type { RecoveryMethods } from './calls.ts'
import type { Progress } from './progress.ts'
import type { Selector } from './selector.ts'
import type { Stores } from './stores.ts'

export type LossReason = 'expired' | 'gone'
/** While no store runs, a `durable` reader waits for as long as it takes. A `store` never waits for another. */
export type Patience = 'durable' | 'live' | 'store' | 'none'

/** A request that the host sends. It then calls `settle` once, with undefined if the request failed. */
export interface Call<Name extends keyof RecoveryMethods = keyof RecoveryMethods> {
  readonly peer: Peer
  readonly name: Name
  readonly args: Parameters<RecoveryMethods[Name]>[0]
  pending: boolean
  answer?: ReturnType<RecoveryMethods[Name]>
  settle(answer: ReturnType<RecoveryMethods[Name]> | undefined): void
}

export interface RecoveryContext {
  readonly now: number
  readonly self: string
  readonly agenda: Agenda
  readonly stores: Stores
  /** Memory held by the tails of all publishers. */
  readonly tails: { bytes: number }
  peer(id: string): Peer | undefined
  /** Whether a publisher is alive, or has not been silent for long enough to be given up. */
  mayReturn(publisher: string): boolean
  send(call: Call): void
  /** Reports an error that the machine did not expect. The step that threw is tried again. */
  fail(error: unknown): void
}

/** A subscription, a watch or a store's intake, as the machine sees it. */
export interface Reader {
  /** The version of the node's interest that it is part of. */
  readonly version: number
  readonly selector: Selector
  readonly patience: Patience
  /** Everything published after this time is owed to it. */
  readonly promisedAt: number
  /** Set if it has a cursor, and so reads from stores too. */
  readonly progress?: Progress
  /** Whether its cursor outlives it. */
  readonly durable: boolean
  readonly closed: boolean
  readonly full: boolean
  readonly handled: number
  /** Wakes `waiter` once, when the reader has room or has closed. */
  awaitRoom(waiter: { wake(): void }): void
  onLoss?(): void
}

/** A publisher's events in (from, to], and which readers they are for. */
export interface Delivery {
  publisher: string
  from: number
  to: number
  batch: Uint8Array
  source: 'live' | 'log' | 'store'
  /** Whether the machine keeps the bytes, or may give them to other readers. */
  shared: boolean
  admits(reader: Reader): boolean
  /** Set if it is for this reader alone. It is then delivered whole. */
  only?: Reader
  /** Takes each reader that the batch has filled. */
  overflowed?: Set<Reader>
}

/** Where the machine's events and losses go. */
export interface Readers {
  /** The open readers with a version in (from, to]. */
  between(from: number, to: number): Reader[]
  /** Returns how far it got. With many readers that may be short of `to`, and the rest comes in a later turn. */
  deliver(delivery: Delivery): number
  lose(publisher: string, from: number, to: number, reason: LossReason, readers: Iterable<Reader>): void
}
