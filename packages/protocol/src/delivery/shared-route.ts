import { Task } from '../agenda.ts'
import type { Context, Parts } from '../context.ts'
import { countSent } from '../counters.ts'
import { MAX_FRAME_BYTES } from '../lane.ts'
import type { SharedLane } from '../lane.ts'
import { ANYONE, encodeFrame } from '../wire/frame.ts'
import type { Audience } from './audience.ts'
import type { Landing } from './flight.ts'
import { wholePiece } from './framer.ts'
import type { Framed, Piece } from './framer.ts'
import type { Route, Source } from './route.ts'

const BEACON_INTERVAL_MS = 100
const INVITATION_MS = 4000
/** A peer that was moved off, or never heard the lane, is not asked again for this long. */
const BARRED_MS = 30_000
/** A rider that holds the rest up for this much of one second is moved off. */
const MAX_BLOCKING_MS = 700
const LOSS_SAMPLE_FRAMES = 64
const MAX_LOSS_SHARE = 0.15
/** Acks in a row that show frames lost and none arrived. */
const MAX_DEAF_ACKS = 4

interface Seat {
  invitedAt: number
  frames: number
  losses: number
  deafAcks: number
  blockingMs: number
}

const anyRemote = (audience: Audience): boolean => audience.remote

/**
 * Sends each event once for many peers, by IP multicast or on the publisher's gossip topic. It carries whatever any
 * other node wants, so its frames hold for whoever hears them. Each rider's own route still confirms and repairs.
 */
export class SharedRoute extends Task {
  readonly lane: SharedLane
  readonly #context: Context
  readonly #source: Source
  readonly #seats = new Map<Route, Seat>()
  readonly #barredUntil = new WeakMap<Route, number>()
  #riders: Route[] = []
  #sent = 0
  #wanted = 0
  #fragments: Piece[] = []
  #beaconAt = 0
  #blockers: Route[] = []
  #polledAt = 0
  #secondEndsAt = 0

  constructor(context: Context, source: Source, lane: SharedLane) {
    super()
    this.#context = context
    this.#source = source
    this.lane = lane
  }

  get routes(): Route[] {
    return [...this.#seats.keys()]
  }

  admits(route: Route, now: number): boolean {
    return now >= (this.#barredUntil.get(route) ?? 0)
  }

  /** Asks the peer to listen. It rides once it has heard a frame. */
  invite(route: Route, now: number): void {
    if (this.#seats.size === 0 && this.lane === 'gossip') this.#context.port.join('gossip', this.#context.settings.id)
    this.#seats.set(route, { invitedAt: now, frames: 0, losses: 0, deafAcks: 0, blockingMs: 0 })
    route.invite = this.lane
    route.hears = 'none'
    route.sendStatus()
    this.#context.agenda.soon(this)
  }

  release(route: Route): void {
    if (!this.#seats.delete(route)) return
    if (this.#seats.size === 0 && this.lane === 'gossip') this.#context.port.leave('gossip', this.#context.settings.id)
    if (route.riding) route.adopt(this.#fragments)
    this.#riders = this.#riders.filter(rider => rider !== route)
    route.invite = undefined
    route.riding = false
    route.sendStatus()
    this.#context.agenda.soon(this)
  }

  /** Other nodes want events up to `to`. */
  want(to: number, now: number): void {
    this.#wanted = to
    if (this.#riders.length > 0) this.#context.agenda.run(this, now)
  }

  handleAck(route: Route, { acked, lost }: Landing, now: number): void {
    const seat = this.#seats.get(route)!
    if (!route.riding) {
      if (route.hears === this.lane) this.#board(route)
      return
    }
    const arrived = acked.filter(frame => frame.carrier === this.lane).length
    const missed = lost.filter(frame => frame.carrier === this.lane)
    // A busy peer answers a probe while a whole window still waits in its multicast socket. That is no lossy path.
    const losses = missed.filter(frame => route.flight.overtakenOnCarrier(frame)).length
    seat.frames += arrived + losses
    seat.losses += losses
    seat.deafAcks = arrived > 0 ? 0 : seat.deafAcks + Math.min(1, missed.length)
    const sampled = seat.frames >= LOSS_SAMPLE_FRAMES
    if (seat.deafAcks >= MAX_DEAF_ACKS || (sampled && seat.losses > seat.frames * MAX_LOSS_SHARE)) {
      this.#moveOff(route, now)
    }
    if (sampled) seat.frames = seat.losses = 0
    if (this.#sent < this.#wanted || this.#fragments.length > 0) this.#context.agenda.soon(this)
  }

  poll(now: number): number {
    this.#chargeBlockers(now)
    const blocked = this.#riders.length > 0 && this.#sendData(now)
    if (this.#riders.length === this.#seats.size) return blocked ? now + BEACON_INTERVAL_MS : Infinity

    if (now >= this.#beaconAt) {
      this.#beaconAt = now + BEACON_INTERVAL_MS
      for (const [route, seat] of this.#seats)
        if (!route.riding && now > seat.invitedAt + INVITATION_MS) this.#moveOff(route, now)
      const body = { stream: 'events' as const, from: 0, to: 0 }
      if (this.#seats.size > 0)
        this.#broadcast([encodeFrame(this.#context.settings.id, ANYONE, { type: 'data', body })], 0)
    }
    return this.#beaconAt
  }

  #board(route: Route): void {
    if (this.#riders.length === 0) {
      this.#sent = route.sent
      this.#fragments = []
    }
    // It boards only between records.
    if (this.#fragments.length > 0) return
    route.board(this.#sent)
    this.#riders.push(route)
    this.#context.agenda.soon(this)
  }

  #moveOff(route: Route, now: number): void {
    const { riding, peer } = route
    this.#barredUntil.set(route, now + BARRED_MS)
    this.release(route)
    if (riding) this.#context.observer.laneChanged(peer, this.lane, peer.path.lane)
  }

  /** Returns whether a full window stopped it. */
  #sendData(now: number): boolean {
    const { lane } = this
    const { log, framer } = this.#source
    const maxBytes = lane === 'gossip' ? MAX_FRAME_BYTES : this.#context.port.datagramBytes('multicast')
    if (this.#sent <= log.dropped) this.#fragments = []
    this.#sent = Math.max(this.#sent, log.dropped)

    while (this.#fragments.length > 0 || this.#sent < this.#wanted) {
      const full = this.#riders.filter(route => {
        const inFlight = route.flight.bytes[lane]
        return inFlight + maxBytes > route.sharedWindowBytes(lane, maxBytes) && inFlight > 0
      })
      if (full.length > 0) {
        const idle = this.#riders.filter(route => route.flight.bytes[lane] < full[0].flight.bytes[lane] / 4)
        if (idle.length * 2 >= this.#riders.length) this.#blockers = full
        return true
      }
      const piece = this.#fragments[0] ?? wholePiece(this.#sent, this.#wanted)
      const reader = { receiver: ANYONE, addressed: false, skipTo: 0, maxBytes, keeps: true, wants: anyRemote }
      const framed = framer.frame(piece, reader)
      this.#sent = framed.piece.to
      this.#fragments = framed.rest.filter(rest => rest.end > 0)
      this.#broadcast(framed.parts, framed.events)
      const repeat = this.#repeater(framed)
      for (const route of this.#riders) route.handleBroadcast(framed, lane, now, repeat)
    }
    return false
  }

  /** A frame that two riders miss was probably missed by many, so it goes out once more for all of them. */
  #repeater({ parts, bytes, events }: Framed): () => boolean {
    let reports = 0
    return () => {
      if (this.lane === 'gossip') return false
      if (++reports === 2) {
        this.#broadcast([...parts], events)
        this.#context.counters.repairs++
        this.#context.counters.repairBytes += bytes
      }
      return reports >= 2
    }
  }

  #chargeBlockers(now: number): void {
    for (const route of this.#blockers) {
      const seat = this.#seats.get(route)
      // A long gap between polls is this node's own stall.
      if (seat && (seat.blockingMs += Math.min(now - this.#polledAt, 2 * BEACON_INTERVAL_MS)) > MAX_BLOCKING_MS)
        this.#moveOff(route, now)
    }
    this.#blockers = []
    this.#polledAt = now
    if (now < this.#secondEndsAt) return
    this.#secondEndsAt = now + 1000
    for (const seat of this.#seats.values()) seat.blockingMs = 0
  }

  #broadcast(parts: Parts, events: number): void {
    const { port, counters, settings } = this.#context
    countSent(counters, this.lane === 'gossip' ? 'gossip' : 'datagram', parts, events)
    port.broadcast(this.lane, settings.id, parts)
  }
}
