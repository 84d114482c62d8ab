import { onGrid } from '../agenda.ts'
import type { Peer } from '../membership/peer.ts'
import type { Way } from '../wire/frame.ts'
import { PAUSE_ACK_DELAY_MS } from './ack-pace.ts'
import type { AckPace } from './ack-pace.ts'
import type { Flight } from './flight.ts'

/** A peer that answers but does not move is asked this often, which is how a slow one shows that it is working. */
const MAX_ANSWERED_INTERVAL_MS = 400
const MAX_SILENT_INTERVAL_MS = 2000
/** The first probe waits for at most two round trips and this. */
const FIRST_PROBE_SLACK_MS = 200
/** After this many unanswered probes the path itself is checked. */
const DOUBT_AFTER = 3
const MAX_REMEMBERED = 8

/** A route's timer: when acks stop, it has a status sent, whose answer says what was lost. */
export class Prober {
  /** When the first probe since the last ack was sent. */
  unansweredSince = Infinity
  lastAnswer: { sentAt: number; roundTripMs: number } | undefined
  readonly #peer: Peer
  readonly #flight: Flight
  readonly #pace: AckPace
  /** Unanswered, oldest first. */
  #probes: { order: number; way: Way; sentAt: number }[] = []
  /** Timeouts since anything moved, and since anything was heard. */
  #idle = 0
  #silent = 0
  #since: number | undefined

  constructor(peer: Peer, flight: Flight, pace: AckPace) {
    this.#peer = peer
    this.#flight = flight
    this.#pace = pace
  }

  get pending(): boolean {
    return this.#probes.length > 0
  }

  get backedOff(): boolean {
    return this.#silent > DOUBT_AFTER
  }

  get running(): boolean {
    return this.#since !== undefined
  }

  /** Whether the newest probe may yet be answered. */
  awaitsAnswer(now: number): boolean {
    return now < (this.#probes.at(-1)?.sentAt ?? -Infinity) + this.#peer.path.roundTrip.timeoutMs
  }

  /** Notes a probe as it is sent, and returns its number. */
  add(way: Way, now: number): number {
    const order = this.#flight.nextOrder()
    this.unansweredSince = Math.min(this.unansweredSince, now)
    if (this.#probes.push({ order, way, sentAt: now }) > MAX_REMEMBERED) this.#probes.shift()
    return order
  }

  /** The first probe follows frames on a link down that link, as only then does its answer speak for them. */
  wayFor(usual: Way): Way {
    return this.#idle === 1 && this.#flight.oldest?.carrier === 'link' && this.#peer.path.linked ? 'link' : usual
  }

  /** Returns the round trip of the probe that the ack answers, if it is the first answer. */
  handleAck(order: number, now: number): number | undefined {
    this.#silent = 0
    this.unansweredSince = Infinity
    const index = this.#probes.findIndex(probe => probe.order === order)
    if (index < 0) return undefined
    const { way, sentAt } = this.#probes.splice(0, index + 1)[index]
    this.#peer.path.roundTrip.add(now - sentAt)
    this.lastAnswer = { sentAt, roundTripMs: now - sentAt }
    this.#flight.markArrived(way, order)
    return now - sentAt
  }

  restart(now: number): void {
    this.#idle = 0
    this.#since = now
  }

  /** Returns whether a probe is due. `rideDelayMs` is what a shared route adds to the time for an ack. */
  expire(rideDelayMs: number, now: number): boolean {
    if (this.#since === undefined || now < this.#dueAt(this.#since, rideDelayMs)) return false
    // The longer wait for a held ack stands for one probe, so that a silent peer is doubted no later for it.
    if (this.#idle === 0 && this.#heldMs(this.#since) > 0) this.#silent++
    this.#since = now
    this.#idle++
    if (++this.#silent > DOUBT_AFTER) this.#peer.path.check()
    return true
  }

  deadline(waiting: boolean, rideDelayMs: number, now: number): number {
    this.#since = waiting ? (this.#since ?? now) : undefined
    if (this.#since === undefined) return Infinity
    const dueAt = this.#dueAt(this.#since, rideDelayMs)
    // The next frame will move this deadline, which all routes can find out in one wake-up.
    return this.#pace.flowing && onGrid(dueAt) > now ? onGrid(dueAt) : dueAt
  }

  #dueAt(since: number, rideDelayMs: number): number {
    const ackDelayMs = Math.max(rideDelayMs, Math.min(this.#pace.delayMs, PAUSE_ACK_DELAY_MS))
    return since + this.#intervalMs(ackDelayMs) + (this.#idle === 0 ? this.#heldMs(since) : 0)
  }

  /** How much longer a relaxed peer may hold its ack because more frames have followed. */
  #heldMs(since: number): number {
    const followedMs = (this.#flight.newest?.sentAt ?? since) - since
    return Math.max(0, Math.min(followedMs, this.#pace.delayMs - PAUSE_ACK_DELAY_MS))
  }

  #intervalMs(ackDelayMs: number): number {
    const { roundTrip, leewayMs } = this.#peer.path
    // One stall can lengthen the timeout to seconds, and a quiet route has few samples to shorten it again.
    const mostMs = this.#idle === 0 ? 2 * roundTrip.ms + FIRST_PROBE_SLACK_MS : Infinity
    const baseMs = Math.min(roundTrip.timeoutMs, mostMs) + leewayMs + ackDelayMs
    const limitMs = this.backedOff ? MAX_SILENT_INTERVAL_MS : MAX_ANSWERED_INTERVAL_MS
    return Math.max(baseMs, Math.min(baseMs * 2 ** Math.min(this.#idle, 16), limitMs))
  }
}
