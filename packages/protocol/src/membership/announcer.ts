import { Task } from '../agenda.ts'
import { ShoalError } from '../error.ts'
import type { Change, InterestEntry } from '../wire/message.ts'
import { MAX_INTERESTS, describe } from './directory.ts'
import type { Members } from './members.ts'
import type { Peer } from './peer.ts'

/** The longest that a subscriber waits for its peers. Those who hear later serve it from their logs. */
export const CONFIRM_BOUND_MS = 1000
const GOSSIP_INTERVAL_MS = 100
/** A node's whole interest must fit one message. */
const MAX_INTEREST_BYTES = 12 * 1024 * 1024

interface Confirmation {
  version: number
  waiting: number
  notBefore: number
  deadline: number
}

/** Spreads this node's own interest, one version a turn, and learns when peers have it. */
export class Announcer extends Task {
  readonly #members: Members
  #added = new Map<number, InterestEntry>()
  #removed: number[] = []
  #lastId = 0
  #count = 0
  #bytes = 0
  #confirmations: Confirmation[] = []
  #ungossiped: Change | undefined
  #gossipAt = 0
  #introduced = false

  constructor(members: Members) {
    super()
    this.#members = members
  }

  /** The version that the changes made in this turn will have. */
  get nextVersion(): number {
    return this.#members.self.version + 1
  }

  add(entry: Omit<InterestEntry, 'id'>): number {
    if (this.#count >= MAX_INTERESTS || this.#bytes + entryBytes(entry) > MAX_INTEREST_BYTES) {
      throw new ShoalError(
        'LIMIT_REACHED',
        `A node holds at most ${MAX_INTERESTS} subscriptions, in ${MAX_INTEREST_BYTES / 2 ** 20} MiB of patterns and filters. Use wildcards, or more nodes.`,
      )
    }
    this.#count++
    this.#bytes += entryBytes(entry)
    this.#added.set(++this.#lastId, { ...entry, id: this.#lastId })
    this.#members.context.agenda.soon(this)
    return this.#lastId
  }

  remove(id: number): void {
    const entry = this.#added.get(id) ?? this.#members.self.interests?.get(id)
    if (!entry) return
    this.#count--
    this.#bytes -= entryBytes(entry)
    this.#removed.push(id)
    this.#members.context.agenda.soon(this)
  }

  /** Sends a peer the whole of this node's interest, and from then on every change. */
  tell(peer: Peer, now: number, settle?: () => void): void {
    peer.told = true
    const introduce = !this.#introduced
    this.#introduced = true
    if (
      !this.#members.send(
        peer,
        { type: 'change', body: { change: describe(this.#members.self), introduce } },
        now,
        settle,
      )
    )
      settle?.()
  }

  poll(now: number): number {
    if (this.#added.size + this.#removed.length > 0) this.#announce(now)
    if (this.#ungossiped && now >= this.#gossipAt) {
      this.#members.gossipChange(this.#ungossiped)
      this.#ungossiped = undefined
      this.#gossipAt = now + GOSSIP_INTERVAL_MS
    }

    let next = this.#ungossiped ? this.#gossipAt : Infinity
    while (this.#confirmations.length > 0) {
      const { version, waiting, notBefore, deadline } = this.#confirmations[0]
      const dueAt = waiting > 0 ? deadline : notBefore
      if (now < dueAt) {
        next = Math.min(next, dueAt)
        break
      }
      this.#confirmations.shift()
      this.#members.context.observer.confirmed(version)
    }
    return next
  }

  #announce(now: number): void {
    const members = this.#members
    const { self, context } = members
    const added = [...this.#added.values()]
    const change: Change = {
      id: self.id,
      profile: undefined,
      from: self.version,
      to: self.version + 1,
      added,
      removed: this.#removed,
    }
    this.#added = new Map()
    this.#removed = []
    members.apply(self, change, now)

    const confirmation = { version: change.to, waiting: 0, notBefore: now, deadline: now + CONFIRM_BOUND_MS }
    const settle = (): void => {
      if (--confirmation.waiting === 0) context.agenda.soon(this)
    }
    let slowestMs = 0
    let untold = false
    for (const peer of members.peers.values()) {
      if (!peer.told) {
        untold ||= peer.state === 'alive'
        continue
      }
      const awaited = !peer.path.doubted
      const sent = members.send(
        peer,
        { type: 'change', body: { change, introduce: false } },
        now,
        awaited ? settle : undefined,
      )
      if (sent && awaited) confirmation.waiting++
      slowestMs = Math.max(slowestMs, peer.path.roundTrip.ms)
    }
    // The rest hear by gossip, which confirms nothing, so it is given the time of a few hops.
    if (untold || this.#ungossiped) this.#gossipSoon(change)
    if (untold) confirmation.notBefore += Math.min(CONFIRM_BOUND_MS, GOSSIP_INTERVAL_MS + 4 * slowestMs)
    this.#confirmations.push(confirmation)
  }

  #gossipSoon({ added, removed, ...change }: Change): void {
    const pending = (this.#ungossiped ??= { ...change, added: [], removed: [] })
    pending.to = change.to
    for (const entry of added) pending.added.push(entry)
    for (const id of removed) pending.removed.push(id)
  }
}

function entryBytes({ pattern, group, where, note }: Omit<InterestEntry, 'id'>): number {
  return 12 + Buffer.byteLength(pattern + group + note) + where.length
}
