import type { Departure, Summary } from '../wire/message.ts'
import { describe } from './directory.ts'
import type { Members } from './members.ts'
import { HINTED_ROUNDS } from './path.ts'
import type { Peer } from './peer.ts'

const MIN_SYNC_INTERVAL_MS = 1000
/** In a large mesh, digests that differ are put down to news on its way, while there is news, for up to this long. */
const MAX_CHURN_MS = 10_000
const MAX_DEPARTURES = 1024
export const REMEMBER_MS = 5 * 60_000

/** What the sender of a summary knows, with what it has been sent since. */
interface Table {
  readonly versions: Map<string, number>
  readonly gone: ReadonlySet<string>
  readonly departed: ReadonlySet<string>
  readonly follows: boolean
}

/** Heals what announcements missed: two nodes compare tables, and each sends what the other lacks. */
export class Sync {
  readonly #members: Members
  /** Recent clean closes, oldest first. They stop stale news from bringing a node back. */
  readonly #departures = new Map<string, { departure: Departure; at: number }>()
  /** Peers that asked while this node was waiting for a seed, and are owed the rest of the table. */
  readonly #owed = new Map<Peer, Table>()
  /** Strangers that have dialled this node, and have yet to ask for its table. */
  readonly #callers = new Set<Peer>()
  readonly #startedAt: number
  #syncAt = 0

  constructor(members: Members, now: number) {
    this.#members = members
    this.#startedAt = now - members.context.settings.pastMs
  }

  hasDeparted(id: string): boolean {
    return this.#departures.has(id)
  }

  remember(departure: Departure, now: number): void {
    this.#departures.set(departure.id, { departure, at: now })
    this.expire(now)
  }

  expire(now: number): void {
    for (const [id, { at }] of this.#departures) {
      if (this.#departures.size <= MAX_DEPARTURES && now < at + REMEMBER_MS) break
      this.#departures.delete(id)
    }
  }

  /** Compares tables with a peer, unless that was done with anyone just now. */
  request(peer: Peer, now: number): void {
    if (now >= this.#syncAt) this.start(peer, now)
  }

  /** A neighbour's digest differs from this node's. */
  handleDisagreement(peer: Peer, now: number): void {
    const { large, changedAt } = this.#members
    const churning = large && now < changedAt + MIN_SYNC_INTERVAL_MS && now < this.#syncAt + MAX_CHURN_MS
    if (!churning) this.request(peer, now)
  }

  start(peer: Peer, now: number, answer = false): void {
    this.#syncAt = now + MIN_SYNC_INTERVAL_MS
    if (this.#members.joining.holds(peer, now)) return
    const { self, peers } = this.#members
    const body: Summary = {
      uptimeMs: Math.floor(now - this.#startedAt),
      answer,
      alive: [self],
      gone: [],
      departed: [...this.#departures.keys()],
      follows: true,
    }
    for (const member of peers.values()) {
      if (member.state === 'alive') body.alive.push(member)
      else if (member.state === 'gone') body.gone.push(member.id)
    }
    this.#members.send(peer, { type: 'summary', body }, now)
  }

  handleSummary(peer: Peer, summary: Summary, now: number): void {
    const members = this.#members
    const { self, peers } = members
    this.#callers.delete(peer)
    const theirs = new Map<string, number>()
    let lacking = false
    for (const { id, version } of summary.alive) {
      theirs.set(id, version)
      const member = peers.get(id)
      if (member?.state === 'gone') member.path.seek(now)
      if (id !== self.id && !this.hasDeparted(id)) lacking ||= !member?.profile || member.version < version
    }
    const gone = new Set(summary.gone)
    const departed = new Set(summary.departed)

    for (const member of [self, ...peers.values()]) {
      if (member.state !== 'alive' || member === peer) continue
      if (departed.has(member.id)) lacking = true
      else if (gone.has(member.id)) member.path.check(HINTED_ROUNDS * 2, false)
    }
    const table: Table = { versions: theirs, gone, departed, follows: summary.follows === true }
    this.#sendChanges(peer, table, now)
    for (const [id, { departure, at }] of this.#departures) {
      // A node that started after a close has no use for it, unless it was told that the other is alive.
      if (departed.has(id) || !(theirs.has(id) || gone.has(id) || now - at < summary.uptimeMs)) continue
      members.send(
        peer,
        { type: 'departure', body: { ...departure, idleMs: Math.floor(departure.idleMs + now - at) } },
        now,
      )
    }
    const final = members.joining.isFinal(table.follows)
    if (final) this.#owed.delete(peer)
    else this.#owed.set(peer, table)
    // A release that does not read `awaited` is kept waiting by the lack of an answer instead.
    if (final || table.follows) this.#sendSynced(peer, now)
    if (lacking && !summary.answer) this.start(peer, now, true)
  }

  /** Sends the rest of the table to those that are owed it, once this node has no more to wait for. */
  finishAnswers(now: number): void {
    for (const [peer, table] of this.#owed) {
      if (!this.#members.joining.isFinal(table.follows)) continue
      this.#owed.delete(peer)
      this.#sendChanges(peer, table, now)
      this.#sendSynced(peer, now)
    }
  }

  handleCaller(peer: Peer): void {
    this.#callers.add(peer)
  }

  /** A newcomer takes nothing from a node after its departure, and may have no other way into the mesh. */
  handleClosing(now: number): void {
    for (const peer of this.#callers)
      this.#sendChanges(peer, { versions: new Map(), gone: new Set(), departed: new Set(), follows: true }, now)
  }

  handleRetired(peer: Peer): void {
    this.#owed.delete(peer)
    this.#callers.delete(peer)
  }

  #sendChanges(peer: Peer, { versions, gone, departed }: Table, now: number): void {
    const members = this.#members
    for (const member of [members.self, ...members.peers.values()]) {
      const { id, state, version } = member
      if (state !== 'alive' || member === peer || departed.has(id) || gone.has(id)) continue
      if ((versions.get(id) ?? -1) >= version) continue
      versions.set(id, version)
      members.send(peer, { type: 'change', body: { change: describe(member), introduce: false } }, now)
    }
  }

  #sendSynced(peer: Peer, now: number): void {
    const { joining, context } = this.#members
    const body = { ready: joining.done, stamp: context.stamp, awaited: joining.awaited }
    this.#members.send(peer, { type: 'synced', body }, now)
  }
}
