import type { Context } from '../context.ts'
import type { Peer } from '../membership/peer.ts'
import type { Chunk, Log } from './log.ts'
import type { Route } from './route.ts'

/** How long a subscriber may hold the publisher up. A store gets longer, as a sync can be slow. */
const PATIENCE_MS = 1000
const STORE_PATIENCE_MS = 5000
const PATIENCE_ROUND_TRIPS = 12
const SECOND_MS = 1000
/** "Far slower" is under this share of the best second that another subscriber has had lately. */
const SLOW_SHARE = 0.25
const PEAK_DECAY = 0.95
/** A subscriber counts as caught up with a backlog under this share of the log. */
const CAUGHT_UP_SHARE = 1 / 8

interface Pace {
  offset: number
  peakBytes: number
  blockingMs: number
}

/** Decides whom the publisher waits for, and who is left behind. */
export class Pacing {
  /** Tells a store that is sick while a replica is well. Nobody waits for that. */
  isDispensable: (peer: Peer) => boolean = () => false
  readonly #context: Context
  readonly #log: Log
  readonly #behind = new Set<Route>()
  readonly #paces = new WeakMap<Route, Pace>()
  #reviewedAt = 0
  #secondEndsAt = 0
  /** Time for which the publisher has been watching, and able to hear, since something began to wait. */
  #waitedMs = 0

  constructor(context: Context, log: Log) {
    this.#context = context
    this.#log = log
  }

  isLeftBehind(route: Route): boolean {
    return this.#behind.has(route)
  }

  /** Whether the publisher waits for this route. */
  counts(route: Route): boolean {
    return !route.closed && route.peer.state === 'alive' && !this.#behind.has(route)
  }

  /** The routes that keep a chunk in the log. */
  holders(chunk: Chunk): Route[] {
    const holders = new Set<Route>()
    for (const { audience, to } of chunk.spans) {
      for (const route of audience.routes) if (route.done < to && this.counts(route)) holders.add(route)
    }
    return [...holders]
  }

  forget(route: Route): void {
    this.#behind.delete(route)
  }

  /** Takes a subscriber back once it has moved, and is nearly level again. */
  handleAck(route: Route, now: number): void {
    if (!this.#behind.has(route) || route.progressedAt < now || !this.#caughtUp(route) || this.#isSick(route)) return
    this.#behind.delete(route)
    this.#context.observer.lagged(route.peer, false)
  }

  /** `blockers` keep the log full. `awaited` keep a flush waiting. */
  review(
    routes: Iterable<Route>,
    blockers: readonly Route[],
    awaited: readonly Route[],
    stepMs: number,
    now: number,
  ): void {
    // A longer step is this node's own stall, which is nobody else's fault.
    const elapsedMs = now - this.#reviewedAt
    const waiting = blockers.length + awaited.length > 0
    this.#waitedMs = waiting && elapsedMs < stepMs + PATIENCE_MS / 2 ? this.#waitedMs + elapsedMs : 0
    this.#reviewedAt = now

    for (const route of blockers) this.#paceOf(route).blockingMs += Math.min(elapsedMs, stepMs)
    for (const route of [...blockers, ...awaited]) {
      const patienceMs = Math.max(
        route.peer.isStore ? STORE_PATIENCE_MS : PATIENCE_MS,
        route.peer.path.roundTrip.ms * PATIENCE_ROUND_TRIPS,
      )
      if (this.#isSick(route) || Math.min(this.#waitedMs, now - route.progressedAt) >= patienceMs)
        this.#leaveBehind(route)
    }
    if (now < this.#secondEndsAt) return
    this.#secondEndsAt = now + SECOND_MS
    this.#reviewSpeeds([...routes])
  }

  #reviewSpeeds(routes: readonly Route[]): void {
    const suspects: { route: Route; bytes: number }[] = []
    for (const route of routes) {
      const pace = this.#paceOf(route)
      const offset = this.#log.offsetAt(route.done)
      const bytes = offset - pace.offset
      if (pace.blockingMs >= SECOND_MS / 2 && !route.peer.isStore) suspects.push({ route, bytes })
      this.#paces.set(route, { offset, peakBytes: Math.max(bytes, pace.peakBytes * PEAK_DECAY), blockingMs: 0 })
    }

    const spans = this.#log.chunks.at(0)?.spans ?? []
    for (const { route, bytes } of suspects) {
      const rivals = spans.flatMap(({ audience }) => (audience.routes.has(route) ? [...audience.routes] : []))
      const outrun = rivals.some(rival => {
        return (
          !rival.peer.isStore &&
          this.counts(rival) &&
          this.#caughtUp(rival) &&
          bytes < this.#paceOf(rival).peakBytes * SLOW_SHARE
        )
      })
      if (outrun && !this.#caughtUp(route)) this.#leaveBehind(route)
    }
  }

  #isSick({ fault, peer }: Route): boolean {
    return fault !== 'none' || this.isDispensable(peer)
  }

  #caughtUp({ done, wanted }: Route): boolean {
    if (done >= wanted) return true
    const backlogBytes = this.#log.offsetAt(wanted) - this.#log.offsetAt(done)
    return done >= this.#log.dropped && backlogBytes < this.#context.settings.logMaxBytes * CAUGHT_UP_SHARE
  }

  #paceOf(route: Route): Pace {
    let pace = this.#paces.get(route)
    if (!pace) this.#paces.set(route, (pace = { offset: this.#log.offsetAt(route.start), peakBytes: 0, blockingMs: 0 }))
    return pace
  }

  #leaveBehind(route: Route): void {
    if (this.#behind.has(route)) return
    this.#behind.add(route)
    this.#context.counters.leftBehind++
    this.#context.observer.lagged(route.peer, true)
    this.#context.observer.progressed()
  }
}
