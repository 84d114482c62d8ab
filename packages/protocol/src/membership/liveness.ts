import { Task } from '../agenda.ts'
import type { Members } from './members.ts'
import type { Peer } from './peer.ts'
import { REMEMBER_MS } from './sync.ts'

const TICK_MS = 1000
/** A linked peer is pinged after this much silence. Its pong serves both ends. */
const QUIET_MS = 1500
/** Links that a node seeks, for gossip and relaying. */
const TARGET_LINKS = 6
const MAX_ABSENT = 1024
const STRANGER_MS = 30_000

/** The once-a-second round: watches linked peers and one other, looks for those that are gone, and keeps links up. */
export class Liveness extends Task {
  readonly #members: Members
  /** Strangers and peers that are gone, oldest first. */
  readonly #absent = new Map<Peer, { since: number; seekAt: number }>()
  #rotation: Peer[] = []
  #tickAt: number

  constructor(members: Members, now: number) {
    super()
    this.#members = members
    this.#tickAt = now + TICK_MS * (0.5 + members.context.random() / 2)
    members.context.agenda.soon(this)
  }

  handleAbsent(peer: Peer, now: number): void {
    this.#absent.set(peer, { since: now, seekAt: now })
    if (this.#absent.size > MAX_ABSENT) this.#members.forget(this.#absent.keys().next().value!)
  }

  handlePresent(peer: Peer): void {
    this.#absent.delete(peer)
  }

  poll(now: number): number {
    if (now < this.#tickAt) return this.#tickAt
    this.#tickAt = now + TICK_MS + 4 * this.#members.context.lagMs
    const { links, sync } = this.#members
    sync.expire(now)

    let liveLinks = 0
    for (const peer of links) {
      if (peer.state !== 'gone') liveLinks++
      if (now - peer.path.heardAt >= QUIET_MS) peer.path.check()
    }
    const next = this.#nextUnlinked()
    if (next && now - next.path.heardAt >= QUIET_MS) next.path.check()
    if (next && liveLinks < TARGET_LINKS) {
      for (const peer of [next, ...this.#rotation.slice(0, TARGET_LINKS - liveLinks - 1)]) this.#members.dial(peer)
    }
    // Busy links are never pinged for silence, and the ping is what carries the digest.
    ;[...links][Math.floor(this.#members.context.random() * links.size * 2)]?.path.check()

    for (const [peer, absence] of this.#absent) {
      const awayMs = now - absence.since
      const limitMs = peer.state === 'gone' ? REMEMBER_MS : STRANGER_MS
      if (awayMs > limitMs) this.#members.forget(peer)
      else if (peer.state === 'gone' && now >= absence.seekAt) {
        absence.seekAt = now + awayMs / 10
        peer.path.seek(now)
      }
    }
    return this.#tickAt
  }

  /** Goes through the members in a random order, so that each is reached in time and the load is even. */
  #nextUnlinked(): Peer | undefined {
    const { peers, links, context } = this.#members
    const eligible = (peer: Peer): boolean => peer.state === 'alive' && !links.has(peer)
    this.#rotation = this.#rotation.filter(eligible)
    if (this.#rotation.length === 0) {
      const all = [...peers.values()].filter(eligible)
      while (all.length > 0 && this.#rotation.length < 32) {
        this.#rotation.push(...all.splice(Math.floor(context.random() * all.length), 1))
      }
    }
    return this.#rotation.pop()
  }
}
