import { Task, onGrid } from '../agenda.ts'
import type { Context } from '../context.ts'
import type { Peer } from '../membership/peer.ts'
import type { Ack } from '../wire/frame.ts'
import type { Draft } from '../wire/record.ts'
import type { Audience } from './audience.ts'
import { FanOut } from './fan-out.ts'
import { Framer } from './framer.ts'
import { Log } from './log.ts'
import type { Chunk } from './log.ts'
import { Pacing } from './pacing.ts'
import { Route } from './route.ts'
import { Throttle } from './throttle.ts'

const REVIEW_INTERVAL_MS = 100
/** Confirmed events are dropped down to this share of the log. At the brim, each turn would find it full at once. */
const KEPT_SHARE = 31 / 32
/** With fewer routes than this, their own windows are limit enough. */
const MIN_THROTTLED_ROUTES = 100

/** A node's published events: the log, and a route for each peer that wants some of them. */
export class Outbox extends Task {
  readonly stream = 'events'
  readonly log = new Log()
  readonly framer: Framer
  readonly routes = new Set<Route>()
  /** The peers that are stores. Each gets a route with the first event, whatever its subject. */
  readonly stores = new Set<Peer>()
  readonly pacing: Pacing
  /** When events were last sealed. */
  publishedAt = 0
  /** The highest sequence number that a flush is waiting for. */
  flushingTo = 0

  readonly #context: Context
  readonly #fanOut: FanOut
  readonly #throttle: Throttle
  /** Routes with new events since the last poll. */
  #touched: Route[] = []
  #sealedTo = 0
  #reviewedTo = 0
  #reviewAt = 0
  #sendingEarly = false

  constructor(context: Context) {
    super()
    this.#context = context
    this.framer = new Framer(this.log, context.settings.id, 'events')
    this.pacing = new Pacing(context, this.log)
    this.#throttle = new Throttle(context.agenda)
    this.#fanOut = new FanOut(context, this)
  }

  get throttle(): Throttle | undefined {
    return this.routes.size >= MIN_THROTTLED_ROUTES ? this.#throttle : undefined
  }

  /** Whether a publish has to wait. */
  get full(): boolean {
    return this.log.bytes > this.#context.settings.logMaxBytes
  }

  append(draft: Draft, audience: Audience): number {
    this.#context.agenda.soon(this)
    return this.log.append(draft, audience)
  }

  appendTransaction(events: readonly { draft: Draft; audience: Audience }[]): number {
    this.#context.agenda.soon(this)
    return this.log.appendTransaction(events)
  }

  /** A peer without a route has had the same interest since before the first event, and nothing has matched it. */
  routeTo(peer: Peer): Route {
    if (peer.route) return peer.route
    const route = this.#open(peer, 0)
    route.addCutover(peer.version, 0, 0, this.publishedAt)
    return route
  }

  /** Call before a peer's interest moves on to `version`. */
  handleInterest(peer: Peer, version: number, now: number): void {
    if (this.log.head === 0 && !peer.route) return
    this.seal(now)
    const route = peer.route ?? (peer.interests ? this.routeTo(peer) : this.#open(peer, this.log.head))
    route.addCutover(version, this.log.head, this.publishedAt, now)
    this.#cover(route, now)
  }

  handleAck(route: Route, ack: Ack, now: number): void {
    this.#fanOut.handleAck(route, route.handleAck(ack, now), now)
    this.pacing.handleAck(route, now)
    if (this.full) this.#context.agenda.soon(this)
    this.#context.observer.progressed()
  }

  handleGone(peer: Peer): void {
    if (peer.route) this.#fanOut.release(peer.route)
    this.#context.agenda.soon(this)
    this.#context.observer.progressed()
  }

  remove(peer: Peer): void {
    this.handleGone(peer)
    this.stores.delete(peer)
    if (!peer.route) return
    peer.route.close()
    this.routes.delete(peer.route)
    this.pacing.forget(peer.route)
  }

  /** Starts waiting for everything published so far, and returns how far that is. */
  flush(now: number): number {
    this.seal(now)
    this.flushingTo = this.log.head
    for (const route of this.awaited(this.flushingTo)) {
      route.ackPace.hurry(now)
      route.sendStatus()
    }
    this.#context.agenda.soon(this)
    return this.flushingTo
  }

  /** The routes that have yet to confirm their events up to `seq`, and are still waited for. */
  awaited(seq: number): Route[] {
    const awaited: Route[] = []
    for (const route of this.routes)
      if ((route.done < Math.min(seq, route.wanted) || route.awaitsCutover) && this.pacing.counts(route))
        awaited.push(route)
    return awaited
  }

  /** Hands what has been appended to the routes. */
  seal(now: number): void {
    if (this.#sealedTo === this.log.head) return
    this.#sealedTo = this.log.head
    this.publishedAt = now
    this.#fanOut.countTurn()
    for (const chunk of this.log.seal(now)) {
      for (const { audience, from, to, start, end } of chunk.spans) {
        if (audience.remote) this.#fanOut.count(audience.routes, end - start)
        for (const route of audience.routes) {
          // A receiver releases a transaction once it is covered to its end.
          route.want(from, chunk.transaction ? chunk.to : to, now)
          this.#touch(route)
        }
      }
    }
    this.#context.agenda.soon(this)
  }

  /** Sends what has been appended to peers that take it by datagram, ahead of the end of the turn. */
  sendEarly(now: number): void {
    const { agenda } = this.#context
    if (agenda.polling || this.#sendingEarly) return
    this.#sendingEarly = true
    try {
      this.seal(now)
      // They stay touched, so the end of the turn gives them their deadlines.
      for (const route of this.#touched) if (route.maySendEarly) route.poll(now)
    } finally {
      this.#sendingEarly = false
    }
  }

  poll(now: number): number {
    const { agenda, settings } = this.#context
    this.seal(now)
    const touched = this.#touched
    if (touched.length > 0) {
      this.#touched = []
      for (const route of touched) route.touched = false
      this.#fanOut.want(this.#sealedTo, now)
      for (const route of touched) if (!route.riding) agenda.run(route, now)
    }
    const blockers = this.#trim(now)
    for (const route of blockers) route.ackPace.hurry(now)

    const awaited = now >= this.#reviewAt ? this.#review(blockers, now) : true
    if (awaited || blockers.length > 0) return this.#reviewAt
    const oldest = this.log.chunks.at(0)
    // Chunks expire a second's worth at a time.
    return oldest ? Math.max(oldest.sealedAt + settings.logMaxAgeMs, now + 1000) : Infinity
  }

  #touch(route: Route): void {
    if (!route.touched) this.#touched.push(route)
    route.touched = true
  }

  #open(peer: Peer, start: number): Route {
    peer.route = new Route(this.#context, this, peer, start)
    this.routes.add(peer.route)
    return peer.route
  }

  /** Returns whether another review is needed. */
  #review(blockers: readonly Route[], now: number): boolean {
    this.#reviewAt = onGrid(now + REVIEW_INTERVAL_MS)
    const awaited = this.flushingTo > 0 ? this.awaited(this.flushingTo) : []
    if (awaited.length === 0) this.flushingTo = 0
    this.pacing.review(this.routes, blockers, awaited, REVIEW_INTERVAL_MS, now)
    if (this.#reviewedTo === this.#sealedTo) return awaited.length > 0

    this.#reviewedTo = this.#sealedTo
    this.#fanOut.review(now)
    // A store vouches for a range only once it is covered, even if nothing in it is for that store.
    for (const store of this.stores) this.#cover(this.routeTo(store), now)
    return true
  }

  /** Brings a route level with the log, with an empty frame if need be. */
  #cover(route: Route, now: number): void {
    if (route.wanted >= this.#sealedTo) return
    route.want(this.#sealedTo, this.#sealedTo, now)
    this.#touch(route)
    this.#context.agenda.soon(this)
  }

  /** Drops what is too old or too much. Returns the routes that keep the log full. */
  #trim(now: number): Route[] {
    const { settings, observer } = this.#context
    const wasFull = this.full
    let holders: Route[] = []
    for (let chunk = this.log.chunks.at(0); chunk; chunk = this.log.chunks.at(0)) {
      if (this.log.bytes <= settings.logMaxBytes * KEPT_SHARE && chunk.sealedAt + settings.logMaxAgeMs > now) break
      // Even with `drop`, the newest chunk stays: one event larger than the whole log must still get out.
      const droppable = settings.flow === 'drop' && this.full && this.log.chunks.length > 1
      holders = droppable ? [] : this.pacing.holders(chunk)
      if (holders.length > 0) break
      this.#drop(chunk)
    }
    if (wasFull && !this.full) observer.progressed()
    return this.full ? holders : []
  }

  #drop(chunk: Chunk): void {
    for (const { audience, to } of chunk.spans) {
      for (const route of audience.routes) {
        if (route.position < (chunk.transaction ? chunk.to : to)) route.raiseFloor(chunk.to)
      }
    }
    this.log.dropOldest()
    if (this.log.chunks.length === 0) this.framer.forget()
  }
}
