import type { Context, Parts } from '../context.ts'
import { countSent } from '../counters.ts'
import { MAX_FRAME_BYTES } from '../lane.ts'
import type { SharedLane } from '../lane.ts'
import type { Landing } from './flight.ts'
import type { Framed } from './framer.ts'
import type { Route, Source } from './route.ts'
import { BEACON_INTERVAL_MS, INVITATION_MS, LOSS_SAMPLE_FRAMES, MAX_LOSS_SHARE, SharedRoute } from './shared-route.ts'

/** A peer that was moved off, or never heard the lane, is not asked again for this long. */
const BARRED_MS = 30_000
/** Acks in a row that show frames lost and none arrived. */
const MAX_DEAF_ACKS = 4
const GOSSIP_WINDOW_BYTES = 1024 * 1024
/** Acks for shared lanes are sent sparingly, and gossip takes several hops. */
const RIDE_DELAY_MS: Record<SharedLane, number> = { gossip: 600, multicast: 40 }

interface Seat {
  invitedAt: number
  frames: number
  losses: number
  deafAcks: number
}

/** A shared route whose copies the network makes: by IP multicast, or on the publisher's gossip topic. */
export class GroupRoute extends SharedRoute {
  readonly #lane: SharedLane
  readonly #seats = new Map<Route, Seat>()
  readonly #barredUntil = new WeakMap<Route, number>()
  #beaconAt = 0

  constructor(context: Context, source: Source, lane: SharedLane) {
    super(context, source, lane)
    this.#lane = lane
  }

  get routes(): Route[] {
    return [...this.#seats.keys()]
  }

  admits(route: Route, now: number): boolean {
    return now >= (this.#barredUntil.get(route) ?? 0)
  }

  invite(route: Route, now: number): void {
    if (this.#seats.size === 0 && this.lane === 'gossip') this.context.port.join('gossip', this.context.settings.id)
    this.#seats.set(route, { invitedAt: now, frames: 0, losses: 0, deafAcks: 0 })
    route.invite = this.lane
    route.rideDelayMs = RIDE_DELAY_MS[this.#lane]
    route.hears = 'none'
    route.sendStatus()
    this.context.agenda.soon(this)
  }

  release(route: Route): void {
    if (!this.#seats.delete(route)) return
    if (this.#seats.size === 0 && this.lane === 'gossip') this.context.port.leave('gossip', this.context.settings.id)
    this.alight(route)
    route.invite = undefined
    route.sendStatus()
    this.context.agenda.soon(this)
  }

  handleAck(route: Route, { acked, lost }: Landing, now: number): void {
    const seat = this.#seats.get(route)!
    if (!route.riding) {
      if (route.hears === this.lane) this.board(route)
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
      this.moveOff(route, now)
    }
    if (sampled) seat.frames = seat.losses = 0
    if (this.backlogged) this.context.agenda.soon(this)
  }

  poll(now: number): number {
    const blocked = this.sendData(now)
    if (this.riders.size === this.#seats.size) return blocked ? now + BEACON_INTERVAL_MS : Infinity

    if (now >= this.#beaconAt) {
      this.#beaconAt = now + BEACON_INTERVAL_MS
      for (const [route, seat] of this.#seats)
        if (!route.riding && now > seat.invitedAt + INVITATION_MS) this.moveOff(route, now)
      if (this.#seats.size > 0) this.sendBeacon(now)
    }
    return this.#beaconAt
  }

  protected get frameBytes(): number {
    return this.lane === 'gossip' ? MAX_FRAME_BYTES : this.context.port.datagramBytes('multicast')
  }

  protected windowBytes(route: Route, frameBytes: number, now: number): number {
    return this.lane === 'gossip' ? GOSSIP_WINDOW_BYTES : route.multicastWindowBytes(frameBytes, now)
  }

  protected moveOff(route: Route, now: number): void {
    const { riding, peer } = route
    this.#barredUntil.set(route, now + BARRED_MS)
    this.release(route)
    if (riding) this.context.observer.laneChanged(peer, this.#lane, peer.path.lane)
  }

  /** A frame that two riders miss was probably missed by many, so it goes out once more for all of them. */
  protected override repeater({ parts, bytes, events }: Framed): (() => boolean) | undefined {
    if (this.lane === 'gossip') return undefined
    let reports = 0
    return () => {
      if (++reports === 2) {
        this.broadcast([...parts], events)
        this.context.counters.repairs++
        this.context.counters.repairBytes += bytes
      }
      return reports >= 2
    }
  }

  protected broadcast(parts: Parts, events: number): void {
    const { port, counters, settings } = this.context
    countSent(counters, this.lane === 'gossip' ? 'gossip' : 'datagram', parts, events)
    port.broadcast(this.#lane, settings.id, parts)
  }
}
