import { Task } from '../agenda.ts'
import type { Context, Parts } from '../context.ts'
import { ANYONE, TREE, encodeFrame } from '../wire/frame.ts'
import type { Audience } from './audience.ts'
import type { Landing, Sharing } from './flight.ts'
import { wholePiece } from './framer.ts'
import type { Framed, Piece } from './framer.ts'
import type { Route, Source } from './route.ts'

export const BEACON_INTERVAL_MS = 100
/** How long a peer has to hear the route, once it has been invited. */
export const INVITATION_MS = 4000
/** A rider that loses more than this share of a sample is moved off. */
export const LOSS_SAMPLE_FRAMES = 64
export const MAX_LOSS_SHARE = 0.15
/** A rider that holds the rest up for this much of one second is moved off. */
const MAX_BLOCKING_MS = 700

const anyRemote = (audience: Audience): boolean => audience.remote

/**
 * Sends each event once for many peers. It carries whatever any other node wants, so its frames hold for whoever
 * hears them. A peer is first invited, and is served by its own route until it has heard this one. Then it rides: new
 * events are left to this route, and its own only confirms and repairs. No frame goes while a rider's window is full.
 */
export abstract class SharedRoute extends Task {
  readonly lane: Sharing
  protected readonly context: Context
  protected readonly riders = new Set<Route>()
  readonly #source: Source
  #sent = 0
  #wanted = 0
  #fragments: Piece[] = []
  #blockers: Route[] = []
  readonly #blockingMs = new Map<Route, number>()
  #polledAt = 0
  #secondEndsAt = 0

  constructor(context: Context, source: Source, lane: Sharing) {
    super()
    this.context = context
    this.#source = source
    this.lane = lane
  }

  /** All that are invited, riding or not. */
  abstract get routes(): Route[]
  abstract admits(route: Route, now: number): boolean
  abstract invite(route: Route, now: number): void
  abstract release(route: Route): void
  abstract handleAck(route: Route, landing: Landing, now: number): void

  protected abstract get frameBytes(): number
  protected abstract windowBytes(route: Route, frameBytes: number, now: number): number
  protected abstract broadcast(parts: Parts, events: number, now: number): void
  /** Releases a peer that the route does not serve well, and bars it for a time. */
  protected abstract moveOff(route: Route, now: number): void

  /** Other nodes want events up to `to`. */
  want(to: number, now: number): void {
    this.#wanted = to
    if (this.riders.size > 0) this.context.agenda.run(this, now)
  }

  protected get backlogged(): boolean {
    return this.#sent < this.#wanted || this.#fragments.length > 0
  }

  /** Whether the next frame has to wait, though there is room for it. The route must then see to its next poll. */
  protected isThrottled(_now: number): boolean {
    return false
  }

  /** What a rider calls when it has lost the frame. It returns whether the frame has been broadcast again. */
  protected repeater(_framed: Framed): (() => boolean) | undefined {
    return undefined
  }

  /** A peer boards only between records, so this may do nothing. */
  protected board(route: Route): void {
    if (this.riders.size === 0) {
      this.#sent = route.sent
      this.#fragments = []
    }
    if (this.#fragments.length > 0) return
    route.board(this.#sent)
    this.riders.add(route)
    this.context.agenda.soon(this)
  }

  /** Leaves new events to the peer's own route again. */
  protected alight(route: Route): void {
    if (this.riders.delete(route)) route.adopt(this.#fragments)
    this.#blockingMs.delete(route)
    route.riding = false
  }

  /** An empty frame, by which the invited find that they hear the route. */
  protected sendBeacon(now: number): void {
    const body = { stream: 'events' as const, from: 0, to: 0 }
    this.broadcast([encodeFrame(this.context.settings.id, this.#receiver, { type: 'data', body })], 0, now)
  }

  /** Sends what the riders have room for. Returns whether a full window stopped it. */
  protected sendData(now: number): boolean {
    this.#chargeBlockers(now)
    if (this.riders.size === 0) return false
    const { lane } = this
    const { log, framer } = this.#source
    if (this.#sent <= log.dropped && this.#fragments.length > 0) {
      // A rider that never wanted the record gets no new floor, and would wait for the rest of it for ever.
      for (const route of this.riders) route.adopt(this.#fragments)
      this.#fragments = []
    }
    this.#sent = Math.max(this.#sent, log.dropped)
    if (!this.backlogged) return false

    const maxBytes = this.frameBytes
    const riders = [...this.riders]
    const addressed = lane === 'tree'
    const reader = { receiver: this.#receiver, addressed, skipTo: 0, maxBytes, keeps: true, wants: anyRemote }
    while (this.backlogged) {
      const full = riders.filter(route => {
        const inFlight = route.flight.bytes[lane]
        return inFlight + maxBytes > this.windowBytes(route, maxBytes, now) && inFlight > 0
      })
      if (full.length > 0) {
        const idle = riders.filter(route => route.flight.bytes[lane] < full[0].flight.bytes[lane] / 4)
        if (idle.length * 2 >= riders.length) this.#blockers = full
        return true
      }
      if (this.isThrottled(now)) break
      const framed = framer.frame(this.#fragments[0] ?? wholePiece(this.#sent, this.#wanted), reader)
      this.#sent = framed.piece.to
      this.#fragments = framed.rest.filter(rest => rest.end > 0)
      this.broadcast(framed.parts, framed.events, now)
      const repeat = this.repeater(framed)
      for (const route of riders) route.handleBroadcast(framed, lane, now, repeat)
    }
    return false
  }

  get #receiver(): string {
    return this.lane === 'tree' ? TREE : ANYONE
  }

  #chargeBlockers(now: number): void {
    for (const route of this.#blockers) {
      if (!this.riders.has(route)) continue
      // A long gap between polls is this node's own stall.
      const blockingMs = (this.#blockingMs.get(route) ?? 0) + Math.min(now - this.#polledAt, 2 * BEACON_INTERVAL_MS)
      this.#blockingMs.set(route, blockingMs)
      if (blockingMs > MAX_BLOCKING_MS) this.moveOff(route, now)
    }
    this.#blockers = []
    this.#polledAt = now
    if (now < this.#secondEndsAt) return
    this.#secondEndsAt = now + 1000
    this.#blockingMs.clear()
  }
}
