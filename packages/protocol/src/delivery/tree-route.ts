import type { Context, Parts } from '../context.ts'
import { MAX_FRAME_BYTES } from '../lane.ts'
import { lengthOf } from '../wire/codec.ts'
import { LEAF_ACK_DELAY_MS, PARENT_ACK_DELAY_MS, carriesBulk, sendDown } from './branch.ts'
import type { Landing, Sent } from './flight.ts'
import { SMALL_DATAGRAM_BYTES } from './route.ts'
import type { Route, Source } from './route.ts'
import { BEACON_INTERVAL_MS, INVITATION_MS, LOSS_SAMPLE_FRAMES, MAX_LOSS_SHARE, SharedRoute } from './shared-route.ts'
import { Throttle } from './throttle.ts'
import { TreeLayout } from './tree-layout.ts'
import { TreeLinks } from './tree-links.ts'
import { TreeStall } from './tree-stall.ts'
import { UplinkWindow } from './uplink-window.ts'

const SWEEP_INTERVAL_MS = 25
/** Room for the event loops on a frame's way. */
const SLACK_MS = 80
/** The least time for which a peer must have ignored its statuses to lose its place. */
const MIN_SILENCE_MS = 300
/** With this much in flight a frame may be waiting in a queue, so a rider is late only if nothing arrives at all. */
const QUEUED_BYTES = 64 * 1024
/**
 * An uplink that can feed ten children may not feed everyone, and a tree cannot form through a swamped one. So while it
 * forms, all direct routes together keep about this much in flight, and the tree then starts with what they held back.
 */
const FORMING_BYTES = 512 * 1024
const MIN_RATION_BYTES = 8 * 1024
const MAX_FORMING_MS = 2000
/** The share of its peers that must hear a new tree for it to start. */
const FORMED_SHARE = 0.95
const DATAGRAM_WINDOW_BYTES = 128 * 1024
const LINK_WINDOW_BYTES = 1024 * 1024
/** A hop has failed when frames were late on it this many times in a row. */
const MAX_LATE_SPELLS = 2
/** A parent is at fault when this many of its hops fail within the time. */
const MAX_FAILED_HOPS = 3
const FAILED_HOPS_MS = 30_000
/** A peer that was moved off is barred for the first time, and then twice as long each time up to the second. */
const FIRST_BAR_MS = 2000
const LONGEST_BAR_MS = 32_000

interface Seat {
  /** When it began to wait for the tree, and when it last boarded. */
  waitingSince: number
  boardedAt: number
  /** When it last confirmed a frame of the tree, when it last lost one, and when it was last probed for one. */
  arrivedAt: number
  lostAt: number
  probedAt: number
  leastRoundTripMs: number
  /** Of the hop from its parent. */
  frames: number
  losses: number
  lateSpells: number
  /** When hops to its children failed. */
  failedHopsAt: number[]
}

/**
 * A shared route whose copies the subscribers make: each passes frames on to its children. Only the publisher knows
 * the layout, and only the publisher repairs. A peer with a place is in one of two states.
 *
 * - Waiting: it is served directly. It boards when it has heard the tree since its last placement.
 * - Riding: it waits again when a frame is overdue, or when it or a peer above it is moved.
 *
 * Either way it passes on what it hears. It is moved off if it is silent, or if the hop from its parent fails: by loss,
 * by lateness or by carrying nothing, while the parent itself was served well. A parent with several failed hops is
 * moved off too. A peer that is moved off is served directly, and comes back later as a leaf.
 */
export class TreeRoute extends SharedRoute {
  readonly #seats = new Map<Route, Seat>()
  readonly #layout = new TreeLayout<Route>()
  readonly #bars = new WeakMap<Route, { untilMs: number; lengthMs: number }>()
  readonly #links = new TreeLinks()
  readonly #stall = new TreeStall(this.#layout)
  readonly #uplink = new UplinkWindow()
  readonly #throttle = new Throttle(this.context.agenda)
  /** Peers that need a new placement, and those whose way from the publisher has changed. */
  readonly #stale = new Set<Route>()
  readonly #moved = new Set<Route>()
  /** Whether parents are asked to use links, and whether all have them, so that frames can be large. */
  #overLinks = false
  #linked = false
  #datagramBytes = SMALL_DATAGRAM_BYTES
  #sentAt = -Infinity
  #sweepAt = 0
  /** Set until the first peers board. */
  #formingUntil: number | undefined
  #offeredAt = -Infinity
  #watching = false

  constructor(context: Context, source: Source) {
    super(context, source, 'tree')
  }

  get routes(): Route[] {
    return [...this.#seats.keys()]
  }

  admits(route: Route, now: number): boolean {
    const answers = route.placer?.knowsTrees === true && !this.#isSilent(route, now)
    return answers && now >= (this.#bars.get(route)?.untilMs ?? 0)
  }

  /** Whether the peer knows nothing of trees, or has been moved off time and again. */
  failsToReach(route: Route): boolean {
    return route.placer?.knowsTrees === false || this.#bars.get(route)?.lengthMs === LONGEST_BAR_MS
  }

  /** A tree is about to be formed of these peers. */
  offer(routes: readonly Route[], now: number): void {
    // If the last try came to nothing, direct routes must not be held back again and again.
    if (now < this.#offeredAt + LONGEST_BAR_MS) return
    this.#offeredAt = now
    this.#formingUntil = now + MAX_FORMING_MS
    for (const route of routes)
      route.placer?.ration(Math.max(MIN_RATION_BYTES, FORMING_BYTES / routes.length), this.#formingUntil)
  }

  invite(route: Route, now: number): void {
    this.#seats.set(route, {
      waitingSince: now,
      boardedAt: now,
      arrivedAt: now,
      lostAt: -Infinity,
      probedAt: -Infinity,
      leastRoundTripMs: route.peer.path.roundTrip.ms,
      frames: 0,
      losses: 0,
      lateSpells: 0,
      failedHopsAt: [],
    })
    this.#layout.add(route)
    route.invite = 'tree'
    this.#stale.add(this.#layout.parentOf(route) ?? route)
    this.#moved.add(route)
    this.context.agenda.soon(this)
  }

  release(route: Route): void {
    if (!this.#seats.delete(route)) return
    const { moved, parents } = this.#layout.remove(route)
    if (moved) this.#moved.add(moved)
    for (const parent of parents) this.#stale.add(parent)
    this.#stale.delete(route)
    this.#moved.delete(route)
    this.alight(route)
    route.invite = undefined
    route.place([], false)
    this.context.agenda.soon(this)
  }

  handleAck(route: Route, { acked, lost }: Landing, now: number): void {
    const seat = this.#seats.get(route)!
    this.#timeRide(route, seat)
    this.#stall.handleAck(route, seat.leastRoundTripMs)
    if (!route.riding) return this.#boardIfHeard(route, seat, now)
    const arrived = acked.filter(frame => frame.carrier === 'tree')
    const newest = arrived.at(-1)
    const missed = lost.filter(frame => frame.carrier === 'tree')
    const losses = missed.filter(frame => this.#reachedParent(route, frame)).length
    if (missed.length > 0) seat.lostAt = now
    if (newest) this.#handleArrival(route, seat, newest, now)
    seat.frames += arrived.length + losses
    seat.losses += losses
    this.#links.count(arrived.length + losses, losses, now)

    const overdue = this.#overdue(route, seat, now)
    if (overdue) this.#handleLate(route, seat, overdue, now)
    else if (seat.frames >= LOSS_SAMPLE_FRAMES) {
      if (seat.losses > seat.frames * MAX_LOSS_SHARE) this.#failHop(route, now)
      seat.frames = seat.losses = 0
    }
    if (this.backlogged && route.flight.bytes.tree < this.windowBytes(route)) this.context.agenda.soon(this)
  }

  handleBulk(now: number): void {
    this.#links.handleBulk(now)
  }

  poll(now: number): number {
    if (now >= this.#sweepAt) this.#sweep(now)
    this.#place(now)
    if (this.sendData(now)) this.handleBulk(now)
    const waiting = this.riders.size < this.#seats.size
    if (waiting && now >= this.#sentAt + BEACON_INTERVAL_MS) this.sendBeacon(now)
    return waiting || this.#watching || (this.backlogged && this.riders.size > 0) ? this.#sweepAt : Infinity
  }

  protected get frameBytes(): number {
    return this.#linked ? MAX_FRAME_BYTES : this.#datagramBytes
  }

  protected windowBytes(route: Route): number {
    return this.#linked ? LINK_WINDOW_BYTES : Math.min(DATAGRAM_WINDOW_BYTES, route.windowBytes)
  }

  protected broadcast(parts: Parts, events: number, now: number): void {
    this.#sentAt = now
    this.#watching = true
    const children = this.#layout.childrenOf(undefined).map(({ peer }) => peer)
    this.#throttle.charge(lengthOf(parts) * sendDown(children, parts, events, this.#overLinks, now))
  }

  protected override isThrottled(now: number): boolean {
    const inFlight = this.#layout
      .childrenOf(undefined)
      .flatMap(route => (route.riding ? [route.flight.bytes.tree] : []))
    if (inFlight.length > 0 && !this.#uplink.admits(Math.min(...inFlight))) return true
    return !this.#linked && !this.#throttle.admits(this, now)
  }

  protected moveOff(route: Route, now: number): void {
    const last = this.#bars.get(route)
    const again = last !== undefined && now < last.untilMs + LONGEST_BAR_MS
    const lengthMs = again ? Math.min(last.lengthMs * 2, LONGEST_BAR_MS) : FIRST_BAR_MS
    this.#bars.set(route, { untilMs: now + lengthMs, lengthMs })
    this.release(route)
  }

  /** Tells peers of the changes since the last poll, each once. */
  #place(now: number): void {
    const layout = this.#layout
    if (this.#overLinks !== this.#links.wanted(now)) {
      this.#overLinks = !this.#overLinks
      for (const route of layout.members) if (layout.isParent(route)) this.#stale.add(route)
    }
    for (const top of this.#moved) for (const route of layout.subtreeOf(top)) this.#wait(route, now)
    this.#moved.clear()
    if (this.#stale.size === 0) return
    for (const route of this.#stale) {
      const children = layout.childrenOf(route).map(({ peer }) => peer.id)
      route.place(children, this.#overLinks)
    }
    this.#stale.clear()
    this.#sizeFrames()
  }

  #sizeFrames(): void {
    const layout = this.#layout
    this.#datagramBytes = SMALL_DATAGRAM_BYTES
    this.#linked = this.#overLinks && layout.childrenOf(undefined).every(({ peer }) => carriesBulk(peer))
    for (const route of layout.members) {
      this.#datagramBytes = Math.min(this.#datagramBytes, route.peer.path.datagramBytes)
      this.#linked &&= !layout.isParent(route) || route.placer?.placed?.linked === true
    }
  }

  /** Serves the peer directly. A new placement makes it say afresh when it hears the tree. */
  #wait(route: Route, now: number): void {
    this.alight(route)
    this.#seats.get(route)!.waitingSince = now
    this.#stale.add(route)
  }

  #boardIfHeard(route: Route, seat: Seat, now: number): void {
    if (
      this.#formingUntil !== undefined ||
      !route.placer?.placed?.hears ||
      this.#stale.has(route) ||
      this.#moved.has(route)
    )
      return
    this.#timeRide(route, seat)
    seat.boardedAt = now
    this.board(route)
  }

  /** The round trips of all on its way bound a frame's time down the tree and its ack's time back. */
  #timeRide(route: Route, seat: Seat): void {
    seat.leastRoundTripMs = Math.min(seat.leastRoundTripMs, route.peer.path.roundTrip.ms)
    route.rideDelayMs = SLACK_MS + LEAF_ACK_DELAY_MS
    for (let hop: Route | undefined = route; hop; hop = this.#layout.parentOf(hop))
      route.rideDelayMs += hop.peer.path.roundTrip.ms
  }

  /** Looks for peers that are silent, late or out of reach. It goes from the top down, so a cause is found first. */
  #sweep(now: number): void {
    this.#sweepAt = now + SWEEP_INTERVAL_MS
    this.#watching = false
    if (this.#overLinks) this.#sizeFrames()
    this.#stall.poll(now)
    if (this.#formingUntil !== undefined) this.#startIfFormed(this.#formingUntil, now)
    for (const route of [...this.#layout.members]) {
      const seat = this.#seats.get(route)
      if (!seat) continue
      this.#watching ||= route.flight.bytes.tree > 0 || route.prober.unansweredSince < Infinity
      if (this.#isSilent(route, now)) this.moveOff(route, now)
      else if (!route.riding) this.#checkWaiting(route, seat, now)
      else if (this.#overdue(route, seat, now)) this.#checkOverdue(route, seat, now)
    }
  }

  /** Its answer will tell a late frame from a lost ack. The others do not wait for that answer. */
  #checkOverdue(route: Route, seat: Seat, now: number): void {
    if (route.flight.bytes.tree + this.frameBytes > this.windowBytes(route)) this.#wait(route, now)
    else if (now >= seat.probedAt + route.peer.path.roundTrip.timeoutMs) {
      seat.probedAt = now
      route.sendStatus()
    }
  }

  /** The peer that is furthest behind boards first, as the tree starts where its first rider stands. */
  #startIfFormed(deadline: number, now: number): void {
    const hearing = this.#layout.members.filter(route => route.placer?.placed?.hears)
    if (now < deadline && hearing.length <= this.#seats.size * FORMED_SHARE) return
    this.#formingUntil = undefined
    for (const route of hearing.toSorted((a, b) => a.sent - b.sent))
      this.#boardIfHeard(route, this.#seats.get(route)!, now)
  }

  #checkWaiting(route: Route, seat: Seat, now: number): void {
    this.#boardIfHeard(route, seat, now)
    const parent = this.#layout.parentOf(route)
    if (route.riding || route.placer?.placed?.hears || (parent && !parent.riding)) return
    const since = Math.max(seat.waitingSince, parent ? this.#seats.get(parent)!.boardedAt : 0)
    if (now > since + INVITATION_MS) this.#failHop(route, now)
    // The ack that says that it hears may have been lost, and with no events there would be no other.
    else if (now > Math.max(since, seat.probedAt) + INVITATION_MS / 4) {
      seat.probedAt = now
      route.sendStatus()
    }
  }

  #isSilent({ prober, peer: { path } }: Route, now: number): boolean {
    const since = Math.max(prober.unansweredSince, this.#stall.lastAt)
    return now > since + Math.max(MIN_SILENCE_MS, 2 * path.roundTrip.timeoutMs) + path.leewayMs
  }

  /** The rider's oldest frame of the tree, if that should have been confirmed by now. */
  #overdue(route: Route, seat: Seat, now: number): Sent | undefined {
    const oldest = route.flight.oldestOn('tree')
    if (!oldest) return undefined
    const since = Math.max(
      oldest.sentAt,
      this.#stall.lastAt,
      route.flight.bytes.tree >= QUEUED_BYTES ? seat.arrivedAt : 0,
    )
    const soonerMs = this.#layout.isParent(route) ? LEAF_ACK_DELAY_MS - PARENT_ACK_DELAY_MS : 0
    return now > since + route.rideDelayMs - soonerMs + route.peer.path.leewayMs ? oldest : undefined
  }

  #handleArrival(route: Route, seat: Seat, { sentAt }: Sent, now: number): void {
    seat.arrivedAt = now
    seat.lateSpells = 0
    if (this.#layout.parentOf(route)) return
    this.#uplink.handleConfirmed(sentAt, now - sentAt - seat.leastRoundTripMs, now)
  }

  /** The peer answers, and still lacks a frame that is overdue. */
  #handleLate(route: Route, seat: Seat, frame: Sent, now: number): void {
    const parent = this.#layout.parentOf(route)
    const parentHasIt = (parent?.flight.oldestOn('tree')?.sentAt ?? Infinity) > frame.sentAt
    if (parentHasIt && this.#reachedParent(route, frame)) seat.lateSpells++
    seat.lostAt = now
    route.recall(now)
    this.#wait(route, now)
    if (seat.lateSpells >= MAX_LATE_SPELLS) this.#failHop(route, now)
    this.context.agenda.soon(this)
  }

  /** Whether the trouble with a frame lies on the last hop, as far as is known: nothing has gone wrong above since. */
  #reachedParent(route: Route, { sentAt }: Sent): boolean {
    if (sentAt < this.#seats.get(route)!.boardedAt) return false
    const parent = this.#layout.parentOf(route)
    if (!parent) return true
    const { boardedAt, lostAt } = this.#seats.get(parent)!
    return parent.riding && Math.max(boardedAt, lostAt) <= sentAt
  }

  #failHop(route: Route, now: number): void {
    const parent = this.#layout.parentOf(route)
    this.moveOff(route, now)
    if (!parent) return
    const seat = this.#seats.get(parent)!
    seat.failedHopsAt = [...seat.failedHopsAt.filter(at => at > now - FAILED_HOPS_MS), now]
    if (seat.failedHopsAt.length >= MAX_FAILED_HOPS) this.moveOff(parent, now)
    // Its other children start afresh, and must not be blamed on whoever takes its place.
    this.#place(now)
  }
}
