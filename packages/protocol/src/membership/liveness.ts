import { Task } from '../agenda.ts'
import type { Members } from './members.ts'
import { ROUND_MS } from './path.ts'
import type { Peer } from './peer.ts'
import { REMEMBER_MS } from './sync.ts'

const TICK_MS = 1000
const BEAT_MS = 2000
/** A peer that has been silent for this long at a beat is pinged. Its pong serves both ends. */
const QUIET_MS = 1500
/** A linked peer is pinged after this much silence, beat or not. It ends as the last beat's round of pings does. */
const MAX_QUIET_MS = BEAT_MS + ROUND_MS
const UNLINKED_PER_BEAT = 2
/** Links that a node seeks, for gossip and relaying. */
const TARGET_LINKS = 6
const MAX_ABSENT = 1024
/** In a large mesh, how many of the gone peers that it had no events with a node looks for in one tick. */
const MAX_SEEKS = 4
const STRANGER_MS = 30_000

interface Absence {
  readonly since: number
  seekAt: number
}

/**
 * Watches linked peers and a few others, looks for those that are gone, and keeps links up.
 *
 * Pings go out on a beat of the wall clock, so that a node sends and answers all of them in one wake-up. Of the two ends
 * of a link, the one with the lower id pings. The other does so only if that ping fails to come. Clocks that disagree
 * cost more wake-ups, and nothing else. Dials go on a tick of the node's own, which runs only while there is a need.
 */
export class Liveness extends Task {
  readonly #members: Members
  /** Strangers and peers that are gone, oldest first. */
  readonly #absent = new Map<Peer, Absence>()
  #rotation: Peer[] = []
  #tickAt: number
  #ticking = false
  #beatAt = 0
  #offBeatAt = Infinity

  constructor(members: Members, now: number) {
    super()
    this.#members = members
    this.#tickAt = now + TICK_MS * (0.5 + members.context.random() / 2)
    members.context.agenda.soon(this)
  }

  handleAbsent(peer: Peer, now: number): void {
    this.#absent.set(peer, { since: now, seekAt: now })
    this.#members.context.agenda.soon(this)
    if (this.#absent.size > MAX_ABSENT) this.#members.forget(this.#absent.keys().next().value!)
  }

  handlePresent(peer: Peer): void {
    this.#absent.delete(peer)
    this.#members.context.agenda.soon(this)
  }

  handleLinkDown(): void {
    this.#members.context.agenda.soon(this)
  }

  poll(now: number): number {
    if (now >= this.#beatAt) this.#beat(now)
    else if (now >= this.#offBeatAt) this.#offBeat(now)
    const { links, aliveCount, context } = this.#members
    let next = Math.min(this.#beatAt, this.#offBeatAt)
    let liveLinks = 0
    for (const { state, path } of links) {
      if (state === 'gone') continue
      liveLinks++
      const checkAt = path.heardAt + MAX_QUIET_MS + 4 * context.lagMs
      if (now >= checkAt) path.check()
      else next = Math.min(next, checkAt)
    }

    // The tick resumes in its old phase, or all who hear the same news would dial at once.
    if (!this.#ticking && now > this.#tickAt) this.#tickAt = now + TICK_MS - ((now - this.#tickAt) % TICK_MS)
    const lacksLinks = liveLinks < Math.min(TARGET_LINKS, aliveCount)
    this.#ticking = lacksLinks || this.#absent.size > 0
    if (!this.#ticking) return next
    if (now >= this.#tickAt) {
      this.#tickAt = now + TICK_MS + 4 * context.lagMs
      if (lacksLinks) this.#dial(TARGET_LINKS - liveLinks, now)
      this.#seekAbsent(now)
    }
    return Math.min(next, this.#tickAt)
  }

  #beat(now: number): void {
    const { links, sync, self, context } = this.#members
    // A timer may fire just ahead of the wall clock, and the same beat must not come twice.
    const earliest = now + BEAT_MS / 4 + 4 * context.lagMs
    this.#beatAt = earliest + BEAT_MS - ((earliest + context.wallOffsetMs) % BEAT_MS)
    this.#offBeatAt = this.#members.large ? Infinity : this.#beatAt - BEAT_MS / 2
    sync.expire(now)

    for (const peer of links) if (self.id < peer.id && isQuiet(peer, now)) peer.path.check()
    for (let i = 0; i < UNLINKED_PER_BEAT; i++) {
      const peer = this.#nextUnlinked()
      if (peer && isQuiet(peer, now)) peer.path.check()
    }
    // Busy links are never pinged for silence, and the ping is what carries the digest.
    const chosen = [...links][Math.floor(context.random() * links.size)]
    if (chosen && !isQuiet(chosen, now)) chosen.path.check()
  }

  /**
   * Between beats each node pings the member with the next id. So somebody starts on a silent peer within a second, and
   * the others, who have started by the time it gives up, take its word.
   */
  #offBeat(now: number): void {
    this.#offBeatAt = Infinity
    const { peers, self } = this.#members
    let lowest: Peer | undefined
    let next: Peer | undefined
    for (const peer of peers.values()) {
      if (peer.state !== 'alive') continue
      if (!lowest || peer.id < lowest.id) lowest = peer
      if (peer.id > self.id && (!next || peer.id < next.id)) next = peer
    }
    const path = (next ?? lowest)?.path
    if (path && now - path.heardAt >= BEAT_MS / 4) path.check()
  }

  #dial(count: number, now: number): void {
    const next = this.#nextUnlinked()
    if (!next) return
    if (isQuiet(next, now)) next.path.check()
    for (const peer of [next, ...this.#rotation.slice(0, count - 1)]) this.#members.dial(peer)
  }

  #seekAbsent(now: number): void {
    const due: [Peer, Absence][] = []
    for (const [peer, absence] of this.#absent) {
      const limitMs = peer.state === 'gone' ? REMEMBER_MS : STRANGER_MS
      if (now - absence.since > limitMs) this.#members.forget(peer)
      else if (peer.state === 'gone' && now >= absence.seekAt) due.push([peer, absence])
    }
    // One node that finds a peer is enough: its digest then differs, and its table has the others look at once.
    let left = this.#members.large ? MAX_SEEKS : Infinity
    for (const [peer, absence] of due.toSorted(([, a], [, b]) => a.seekAt - b.seekAt)) {
      if (!peer.route && !peer.inbox && left-- <= 0) continue
      absence.seekAt = now + (now - absence.since) / 10
      peer.path.seek(now)
    }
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

function isQuiet({ path }: Peer, now: number): boolean {
  return now - path.heardAt >= QUIET_MS
}
