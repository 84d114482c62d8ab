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

/** Heals what announcements missed: two nodes compare tables, and each sends what the other lacks. */
export class Sync {
  readonly #members: Members
  /** Recent clean closes, oldest first. They stop stale news from bringing a node back. */
  readonly #departures = new Map<string, { departure: Departure; at: number }>()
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
      else if ((theirs.get(member.id) ?? -1) < member.version) {
        members.send(peer, { type: 'change', body: { change: describe(member), introduce: false } }, now)
      }
    }
    for (const [id, { departure, at }] of this.#departures) {
      // A node that started after a close has no use for it, unless it was told that the other is alive.
      if (departed.has(id) || !(theirs.has(id) || gone.has(id) || now - at < summary.uptimeMs)) continue
      members.send(
        peer,
        { type: 'departure', body: { ...departure, idleMs: Math.floor(departure.idleMs + now - at) } },
        now,
      )
    }
    members.send(peer, { type: 'synced', body: { ready: members.joining.done, stamp: members.context.stamp } }, now)
    if (lacking && !summary.answer) this.start(peer, now, true)
  }
}
