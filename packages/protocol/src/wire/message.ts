/** What nodes tell each other about the mesh: over a channel, or on the control topic. */
import { appended, bytes, choice, flag, id, list, optional, struct, text, uint, variant } from './codec.ts'
import type { Decoded } from './codec.ts'

const profile = struct({
  name: text,
  address: text,
  contact: text,
  lanes: list(choice('gossip', 'stream', 'datagram')),
  multicast: flag,
  /** The lasting id of the store that this node runs, or empty. */
  store: text,
})

const interestEntry = struct({
  /** Never reused within an incarnation. */
  id: uint,
  pattern: text,
  group: text,
  /** An encoded content filter, or empty. */
  where: bytes,
  /** For reserved patterns, whose holders advertise something: a standby weight, a store's subjects. */
  note: text,
})

/** Takes a node's interest from version `from`, or any later one, to `to`. With a profile it is the whole of it. */
const change = struct({
  id,
  profile: optional(profile),
  from: uint,
  to: uint,
  added: list(interestEntry),
  removed: list(uint),
})

/** A clean close, with what each subscriber needs to tell whether it missed anything. */
const departure = struct({
  id,
  seq: uint,
  /** The time since its last publish, and its wall clock then. */
  idleMs: uint,
  wallMs: uint,
  /** Every subject published, or none if there were too many to list. */
  subjects: list(text),
  /** The interest version known to be settled, the position confirmed, and the last event meant for each. */
  accounts: list(struct({ id, version: uint, position: uint, wanted: uint })),
})

const summary = struct({
  uptimeMs: uint,
  /** Set on a summary sent because of another, which ends the exchange. */
  answer: flag,
  alive: list(struct({ id, version: uint })),
  gone: list(id),
  departed: list(id),
  /** Set if the sender reads `awaited` in the answer. */
  follows: appended(flag),
})

const synced = struct({
  ready: flag,
  stamp: uint,
  /** Newcomers that still wait for a seed, so that the table may be short. If the sender is one, it answers again. */
  awaited: appended(list(id)),
})

const types = {
  /** With `introduce`, the receiver passes the change on by gossip, as the sender is too new to be heard there. */
  change: struct({ change, introduce: flag }),
  summary,
  /** The end of the changes and departures that answer a summary. */
  synced,
  departure,
  suspect: struct({ id }),
  /** A request or response of the layer above. */
  call: bytes,
}

export const message = variant(types)
export const CALL_TYPE = Object.keys(types).indexOf('call')

export type Profile = Decoded<typeof profile>
export type InterestEntry = Decoded<typeof interestEntry>
export type Change = Decoded<typeof change>
export type Departure = Decoded<typeof departure>
export type Summary = Decoded<typeof summary>
export type Synced = Decoded<typeof synced>
export type Message = Decoded<typeof message>
