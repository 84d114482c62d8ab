import type { Event, Loss, SubscribeOptions } from '@shoal/node'
import type { BehaviourOptions, KeepOptions, Member } from '@shoal/node/runtime'
import type { Load } from '../report/load.ts'
import type { Disk } from '../virtual/disk.ts'
import type { VirtualHost } from '../virtual/universe.ts'

// What the checkers know. All of it is seen at the public API, or done by the script.
// A `tick` orders two things that happen at the same virtual time.

/** One run of a node or store. */
export interface Incarnation {
  readonly name: string
  readonly member: Member
  readonly host: VirtualHost
  readonly options: BehaviourOptions & KeepOptions & { queueWindow?: number }
  readonly seeds: readonly string[]
  readonly disk: Disk | undefined
  readonly startedAtMs: number
  /** Shared by the incarnations of one machine. */
  readonly load: Load
  /** `closing` lasts from the call of `close` until it resolves. */
  state: 'live' | 'closing' | 'closed' | 'crashed'
  /** When it was asked to close or crashed, and when it was gone. */
  closingAtMs: number
  endedAtMs: number
  /** Whether its close was given a deadline of its own. */
  hurried: boolean
  readonly holders: Holder[]
  /** By sequence number. Replies and the like take numbers too, and are not here. */
  readonly publications: Map<number, Publication>
  /** Its last write to each subject that has a current value. */
  readonly values: Map<string, Publication>
  /** Set if it published something that could not be given its sequence number. */
  obscure: boolean
  /** By publisher. */
  readonly losses: Map<string, Loss[]>
  /** The peers that have left and not come back, and whether each left cleanly. */
  readonly leaves: Map<string, boolean>
  /** The peers that it has left behind. */
  readonly laggards: Set<string>
  /** When it first heard of each peer. */
  readonly met: Map<string, number>
  /** The `UNFINISHED` errors that it has emitted. */
  readonly unfinished: { message: string; atMs: number }[]
  /** When a publish was last confirmed, by the copies that it asked for. */
  readonly confirmedAtMs: Map<number | 'majority', number>
}

export interface Publication {
  readonly publisher: Incarnation
  readonly subject: string
  readonly bytes: number
  readonly checksum: number
  /** The data, unless it is raw bytes, in which no filter finds a field. */
  readonly encoded: Uint8Array | undefined
  readonly key: string | undefined
  readonly id?: string
  /** For queues: how long after the call it falls due, by a true clock, and how long it may then wait. */
  readonly delayMs?: number
  readonly ttlMs?: number
  readonly effect: 'none' | 'retain' | 'retract'
  readonly tick: number
  readonly atMs: number
  /** Set for a request: when its caller stops waiting. */
  expiresAtMs?: number
  seq: number
  acceptedAtMs: number
  /** Its publisher's wall clock then. */
  wallMs: number
  /** Payload bytes that its publisher had accepted before it. */
  offsetBytes: number
  followers: number
  /** How many stores are promised to have synced it. */
  copies: number
  /** All the events of its transaction. */
  transaction?: readonly Publication[]
  /** The publisher's write before this one to the subject's current value. */
  previous?: Publication
}

/** One call of `subscribe`, or one spell in which a standby holds its name. */
export interface Holder {
  readonly owner: Incarnation
  readonly reader: WatchedReader
  readyTick: number
  readonly readyAtMs: number
  open: boolean
  /** When its close was called. */
  closingAtMs: number
  /** Whether its close has resolved. */
  ended: boolean
  /** Whether its close was given a deadline of its own. */
  hurried: boolean
  /** The event that it was still at when its close, or its node's, resolved. */
  unfinished?: Publication
  /** A standby's spell ended because another took the name. */
  ousted?: boolean
  /** The event that its loop finished after its closing node had stopped waiting for it. */
  overdue?: Publication
  /** Whether the user's code is not asking for an event now. */
  busy: boolean
  /** Whether a call of its handler has yet to end. */
  running: boolean
  /** By publisher: the last sequence number handed over. */
  readonly last: Map<string, number>
  /** By publisher: when it was last handed an event. */
  readonly heardAtMs: Map<string, number>
  /** The last event that it had under each id. */
  readonly ids: Map<string, Pick<Event, 'publisher' | 'seq' | 'time'>>
  /** When it was last handed an event out of a store, and when it last finished any. */
  replayedAtMs: number
  workedAtMs: number
  /** By publisher: the losses that may have been its own, with the subjects that it was given from within each. */
  readonly losses: Map<string, { loss: Loss; given: Set<string> }[]>
  /** Handed over, and not yet done. */
  current: Publication | undefined
}

/** A subscription that waits for a durable name whenever it does not hold it. */
export interface Standby {
  readonly owner: Incarnation
  readonly reader: WatchedReader
  open: boolean
}

/** The last time that a reader did an event. */
export interface Done {
  readonly holder: Holder
  readonly startedAtMs: number
  readonly endedAtMs: number
  readonly times: number
}

/** A member of a group, from the call of `subscribe` on. A publisher may choose it before that has resolved. */
export interface Membership {
  readonly group: string
  readonly owner: Incarnation
  /** Set once its close has been called. */
  closing?: boolean
  /** When its close resolved. */
  endedAtMs: number
}

/** What is owed events: a subscription, a durable name with its successive holders, or a group with its members. */
export interface WatchedReader {
  readonly kind: 'plain' | 'durable' | 'group'
  readonly label: string
  readonly pattern: string
  readonly options: SubscribeOptions
  readonly holders: Holder[]
  /** Whether the filter and `echo` let it through. */
  wants(publication: Publication): boolean
  /** Owed, and not yet done. */
  readonly pending: Set<Publication>
  /** Not kept where order alone shows a repeat. */
  readonly done: Map<Publication, Done> | undefined
  /** When a later event came in place of each request that it has passed over. */
  readonly skippedAtMs: Map<Publication, number>
  /** The events of transactions that it has done. */
  readonly transactions: Set<Publication>
  /** By publisher: the highest sequence number done. */
  readonly furthest: Map<Incarnation, number>
  /** Cleared when the script does something after which nobody can say what it is owed. */
  checked: boolean
}

export function isUp({ state }: Incarnation): boolean {
  return state === 'live'
}

export function isHeld({ open, owner }: Holder): boolean {
  return open && isUp(owner)
}

/** Whether one subscription has held the reader since before the event was published. */
export function heldSince({ holders }: WatchedReader, { tick }: Publication): boolean {
  return holders.some(holder => isHeld(holder) && holder.readyTick < tick)
}

/** Whether it hands each publisher's events over in order. */
export function isOrdered({ kind, options }: WatchedReader): boolean {
  return kind !== 'group' && !options.byPriority && (options.concurrency ?? 1) === 1
}

export function describeEvent({ seq, publisher, subject }: Publication): string {
  return `event ${seq} of ${publisher.name} (${subject})`
}

/** Whether the reader takes events out of the stores. */
export function replays({ kind, options }: WatchedReader): boolean {
  return kind === 'durable' || (options.from ?? 'now') !== 'now'
}
