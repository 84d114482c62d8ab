import { Task } from '../agenda.ts'
import type { Context } from '../context.ts'
import { FULL_DATAGRAM_BYTES, MAX_FRAME_BYTES } from '../lane.ts'
import type { Path } from '../membership/path.ts'
import type { Peer } from '../membership/peer.ts'
import { encodeFrame } from '../wire/frame.ts'
import type { Ack, Stream, Way } from '../wire/frame.ts'
import { AckPace, CALM_FLIGHT_BYTES } from './ack-pace.ts'
import { MAX_REPORTED_RANGES } from './assembler.ts'
import type { Audience } from './audience.ts'
import { backlogBytesOf, bulkBytesOn } from './bulk.ts'
import { Congestion } from './congestion.ts'
import { Cutovers } from './cutovers.ts'
import { Flight, congestible, costOn } from './flight.ts'
import type { Sent, Sharing } from './flight.ts'
import { wholePiece } from './framer.ts'
import type { Framed, Framer, Piece } from './framer.ts'
import type { Log } from './log.ts'
import { Placer } from './placer.ts'
import { Prober } from './prober.ts'
import type { Throttle } from './throttle.ts'

const LINK_WINDOW_BYTES = 2 * 1024 * 1024
export const SMALL_DATAGRAM_BYTES = 8000
/** The least that a frame counts for in a tree's window, which so bounds the number in flight too. */
const TREE_FRAME_COST_BYTES = 512
const STALLED_LINK_MS = 10_000
const NO_WAY_RETRY_MS = 400

export interface Source {
  readonly stream: Stream
  readonly log: Log
  readonly framer: Framer
  readonly throttle?: Throttle
}

/** One peer's view of a log: what it is owed, what is in flight, and what must be sent again. */
export class Route extends Task {
  readonly peer: Peer
  /** Where the log stood when the route began. */
  readonly start: number
  /** The last event meant for the peer, and how far frames have been made. */
  wanted: number
  sent: number
  /** Whether any event has been meant for the peer. */
  used = false
  /** As in the peer's newest ack. */
  position: number
  done: number
  applied = 0
  missing = 0
  fault: Ack['fault'] = 'none'
  hears: Ack['hears'] = 'none'
  /** When the peer last got anywhere, or was last owed nothing. */
  progressedAt = 0
  /** The shared route that the peer is asked to listen to, and whether new events are left to it. */
  invite: Sharing | undefined
  riding = false
  /** How much later than on its own route the peer may confirm a frame while it rides. */
  rideDelayMs = 0
  /** Set once the peer has been offered a place in a tree. */
  placer: Placer | undefined
  closed = false
  /** Whether the outbox has it down to be polled. */
  touched = false
  readonly flight = new Flight()
  readonly prober: Prober
  readonly ackPace: AckPace

  readonly #context: Context
  readonly #source: Source
  readonly #congestion = new Congestion()
  #floor: number
  #toldFloor = 0
  /** The peer wants nothing in (sent, quietTo]. */
  #quietTo = 0
  /** Repairs, and what is left of a fragmented record. They go before anything new. */
  #pieces: Piece[] = []
  readonly #cutovers = new Cutovers()
  #progress = 0
  #windowBytes = 128 * 1024
  #windowFull = false
  #statusDue = true
  #avoidLinkUntil = 0
  readonly #wants = (audience: Audience): boolean => audience.routes.has(this)

  constructor(context: Context, source: Source, peer: Peer, start: number) {
    super()
    this.#context = context
    this.#source = source
    this.peer = peer
    this.ackPace = new AckPace(peer, () => this.sendStatus())
    this.prober = new Prober(peer, this.flight, this.ackPace)
    this.start = this.wanted = this.sent = this.position = this.done = this.#floor = start
  }

  /** Whether the peer still has to confirm events, or a cutover. */
  get owed(): boolean {
    return this.done < this.wanted || this.position < this.#floor || this.awaitsCutover
  }

  /** Events up to this one may have left the log before the peer had them. */
  get floor(): number {
    return this.#floor
  }

  /** Whether the peer has yet to learn where its newest interest applies from. It may then want earlier events. */
  get awaitsCutover(): boolean {
    return this.applied <= this.#cutovers.newestVersion
  }

  get maySendEarly(): boolean {
    return this.invite === undefined && !this.awaitsCutover && this.peer.id !== this.#context.settings.id
  }

  /** The peer's share of its socket buffer, as in its newest ack. */
  get windowBytes(): number {
    return this.#windowBytes
  }

  /** The events in (from, to] include some for the peer. */
  want(from: number, to: number, now: number): void {
    if (!this.owed) this.progressedAt = now
    if (this.wanted <= this.sent) this.#quietTo = from
    this.wanted = Math.max(this.wanted, to)
    this.used ||= to > from
  }

  /** The peer's interest `version` applies after event `after`, which was published at `at`. */
  addCutover(version: number, after: number, at: number, now: number): void {
    if (!this.owed) this.progressedAt = now
    this.#cutovers.add(version, after, at, this.applied)
    this.ackPace.hurry(now)
    this.sendStatus()
  }

  /** Events for the peer up to `seq` have left the log unconfirmed. */
  raiseFloor(seq: number): void {
    if (seq <= this.position) return
    this.#floor = seq
    this.sent = Math.max(this.sent, seq)
    this.#context.agenda.soon(this)
  }

  /** Sends a status at the end of this turn, which the peer answers at once. */
  sendStatus(): void {
    this.#statusDue = true
    this.#context.agenda.soon(this)
  }

  /** The path has changed, or answers again: there is no need to wait out a long timer. */
  retry(): void {
    this.#statusDue ||= this.#waiting && this.prober.backedOff
    this.#context.agenda.soon(this)
  }

  /** Bytes that may be in flight by multicast, as far as this peer is concerned. */
  multicastWindowBytes(frameBytes: number, now: number): number {
    const windowBytes = this.#datagramWindowBytes(frameBytes)
    const full = this.flight.bytes.multicast + frameBytes > windowBytes
    this.#windowFull ||= full
    if (full || this.flight.bytes.multicast > CALM_FLIGHT_BYTES) this.ackPace.hurry(now)
    return windowBytes
  }

  /** Gives the peer a place in the tree. One with no children also serves to ask whether it knows of trees. */
  place(children: string[], overLinks: boolean): void {
    ;(this.placer ??= new Placer()).place(children, overLinks)
    this.sendStatus()
  }

  /** Sends directly what has gone down the tree and is not confirmed. */
  recall(now: number): void {
    this.#repair(this.flight.recall('tree'), now)
    this.#context.agenda.soon(this)
  }

  /** Leaves events after `seq` to a shared lane. */
  board(seq: number): void {
    this.riding = true
    this.placer?.ration(Infinity, 0)
    if (this.sent >= seq) return
    this.#pieces.push(wholePiece(this.sent, seq))
    this.sent = seq
  }

  /** A frame has gone out on the shared lane that this route rides. */
  handleBroadcast({ piece, bytes }: Framed, lane: Sharing, now: number, repeat?: () => boolean): void {
    if (piece.to <= this.position || (piece.to <= this.sent && piece.end === 0)) return
    if (this.sent < piece.from) this.#pieces.push(wholePiece(this.sent, piece.from))
    this.sent = Math.max(this.sent, piece.to)
    this.flight.add(piece, lane, lane === 'tree' ? Math.max(bytes, TREE_FRAME_COST_BYTES) : bytes, now, repeat)
    if (!this.prober.running || this.#pieces.length > 0) this.#context.agenda.soon(this)
  }

  /** Takes on the rest of a record whose first fragments went out on a shared lane. */
  adopt(pieces: readonly Piece[]): void {
    this.#pieces.push(...pieces.filter(piece => piece.end > 0 && piece.to <= this.sent))
    if (this.#pieces.length > 0) this.#context.agenda.soon(this)
  }

  /** Returns the frames that the ack confirmed or showed to be lost. */
  handleAck(ack: Ack, now: number): { acked: Sent[]; lost: Sent[] } {
    const { path } = this.peer
    const probeMs = this.prober.handleAck(ack.probe, now)
    if (probeMs !== undefined) this.#congestion.handleProbe(probeMs)
    this.#context.agenda.soon(this)
    if (ack.applied === 0) {
      this.#statusDue ||= !this.prober.pending
      return { acked: [], lost: [] }
    }

    this.placer?.handleAck(ack)
    // Acks that keep coming hold the prober's timer back, so they must show a lost placement themselves.
    if (this.placer?.unconfirmed) this.#statusDue ||= !this.prober.awaitsAnswer(now)
    const landing = this.flight.handleAck(ack, path.roundTrip.ms, this.riding && this.invite === 'tree', now)
    const newest = landing.acked.at(-1)
    if (newest?.piece.tries === 0) {
      path.roundTrip.addBound(now - newest.sentAt)
      if (congestible(newest.carrier) && this.ackPace.delayMs === 0)
        this.#congestion.handleRoundTrip(newest.sentAt, now, now + this.#context.wallOffsetMs)
    }
    const moved = landing.acked.length > 0 || ack.done > this.done || ack.progress !== this.#progress
    if (moved) this.progressedAt = now
    if (moved || landing.lost.length > 0) this.prober.restart(now)
    const head = this.#source.log.head
    // `done` falls when a subscription finds that it needs earlier events, so only an overtaken ack is ignored.
    if (ack.applied >= this.applied && ack.position >= this.position) this.done = Math.min(head, ack.done)
    this.position = Math.min(head, Math.max(this.position, ack.position))
    this.sent = Math.max(this.sent, this.position)
    this.applied = Math.max(this.applied, ack.applied)
    this.missing = Math.max(this.missing, ack.missing)
    this.fault = ack.fault
    this.hears = ack.hears
    this.#progress = ack.progress
    this.#windowBytes = ack.windowBytes

    this.#congestion.handleAcked(landing.acked.length, this.#windowFull, now)
    this.#windowFull = false
    this.#repair(landing.lost, now)
    const steady = this.invite === undefined || (this.invite === 'multicast' && this.riding)
    this.ackPace.handleAck(ack, landing, this.#source.stream !== 'events' || !steady || this.#congestion.narrow, now)
    // A full ack leaves out later frames that did arrive. Sent first, they would seem lost for ever and block the rest.
    if (Math.max(ack.held.length, ack.partial.length) >= MAX_REPORTED_RANGES)
      this.#pieces.sort((a, b) => a.to - b.to || a.offset - b.offset)
    return landing
  }

  close(): void {
    this.closed = true
  }

  poll(now: number): number {
    if (this.closed || this.peer.state === 'gone') return Infinity
    const { path } = this.peer
    const way = path.choose(now, this.#source.stream === 'events')
    if (!way) return this.owed ? now + NO_WAY_RETRY_MS : Infinity

    if (this.#waiting && this.prober.expire(this.#lateMs, now)) this.#statusDue = true
    // A peer that is not answering hears of a new floor with the next probe.
    if (!this.prober.pending && this.#floorToTell() > Math.max(this.#toldFloor, this.position)) this.#statusDue = true
    // The first status goes before the data, which cannot be placed without it. Later ones follow it, as probes.
    if (this.#statusDue && this.applied === 0) this.#sendStatus(path, way, now)
    this.#sendData(path, way, now)
    if (this.#statusDue) this.#sendStatus(path, this.prober.wayFor(way), now)
    const { resumeAt } = this.#congestion
    return Math.min(this.prober.deadline(this.#waiting, this.#lateMs, now), resumeAt > now ? resumeAt : Infinity)
  }

  get #waiting(): boolean {
    return this.owed || this.flight.oldest !== undefined || this.placer?.unconfirmed === true
  }

  get #lateMs(): number {
    const onlyRepairs = this.invite === 'tree' && this.flight.bytes.tree === 0 && this.flight.oldest !== undefined
    return this.riding && !onlyRepairs ? this.rideDelayMs : 0
  }

  #repair(lost: readonly Sent[], now: number): void {
    const again: Piece[] = []
    for (const { piece, carrier, bytes, sentAt, repeat } of lost) {
      if (congestible(carrier)) this.#congestion.handleLoss(sentAt, now)
      if (carrier === 'link') this.#avoidLinkUntil = now + STALLED_LINK_MS
      // Small probes may pass where full frames do not.
      if (piece.tries >= 4) this.peer.path.check()
      const retry = { ...piece, tries: piece.tries + 1 }
      if (repeat?.()) this.flight.add(retry, carrier, bytes, now)
      else again.push(retry)
    }
    if (again.length > 0) this.#pieces = [...again, ...this.#pieces]
  }

  #sendData(path: Path, usual: Way, now: number): void {
    const { counters } = this.#context
    const rationBytes = this.placer?.rationBytes(now) ?? Infinity
    for (let piece = this.#nextPiece(); piece; piece = this.#nextPiece()) {
      const way = rationBytes < Infinity ? usual : this.#wayFor(piece, path, usual, now)
      const maxBytes = way === 'datagram' ? this.#datagramBytes(path) : MAX_FRAME_BYTES
      const inFlight = this.flight.bytes[way]
      const maxCost = costOn(way, maxBytes)
      const windowBytes = way === 'datagram' ? this.#datagramWindowBytes(maxCost) : LINK_WINDOW_BYTES
      const paused = way === 'datagram' && now < this.#congestion.resumeAt
      if (inFlight >= rationBytes) return
      const full = paused || (inFlight > 0 && inFlight + maxCost > windowBytes)
      const onHost = way === 'datagram' && maxBytes >= FULL_DATAGRAM_BYTES
      if (full || (inFlight > CALM_FLIGHT_BYTES && !onHost)) this.ackPace.hurry(now)
      if (full) {
        this.#windowFull ||= way === 'datagram'
        return
      }
      const throttle = way === 'datagram' && maxBytes < FULL_DATAGRAM_BYTES ? this.#source.throttle : undefined
      if (throttle && !throttle.admits(this, now)) return

      const fresh = piece !== this.#pieces[0]
      const framed = this.#source.framer.frame(piece, {
        receiver: this.peer.id,
        addressed: way === 'relay',
        skipTo: fresh ? this.#quietTo : 0,
        maxBytes,
        keeps: way !== 'datagram',
        wants: this.#wants,
      })
      if (fresh) {
        this.sent = framed.piece.to
        this.#pieces = framed.rest.filter(rest => rest.end > 0)
      } else this.#pieces.splice(0, 1, ...framed.rest)

      path.send(way, framed.parts, this.#source.stream === 'events' ? framed.events : 0)
      this.flight.add(framed.piece, way, costOn(way, framed.bytes), now)
      throttle?.charge(framed.bytes)
      if (piece.tries > 0) {
        counters.repairs++
        counters.repairBytes += framed.bytes
      }
    }
  }

  #nextPiece(): Piece | undefined {
    const settled = Math.max(this.#floor, this.position)
    while (this.#pieces.length > 0) {
      const piece = this.#pieces[0]
      // A shared lane may have carried a record that this peer never wanted, and that the log has since dropped.
      const dropped = piece.end > 0 && piece.to <= this.#source.log.dropped
      if (piece.to > settled) {
        const from = Math.max(piece.from, settled)
        return (this.#pieces[0] = dropped ? wholePiece(from, piece.to, piece.tries) : { ...piece, from })
      }
      this.#pieces.shift()
    }
    return !this.riding && this.sent < this.wanted ? wholePiece(this.sent, this.wanted) : undefined
  }

  #wayFor(piece: Piece, path: Path, usual: Way, now: number): Way {
    // Direct sends may have swamped the uplink before the tree formed. A rider sends too little to regain its window.
    const starved = this.riding && this.invite === 'tree' && this.#congestion.narrow
    if (starved && now >= this.#avoidLinkUntil && path.offersBulk(now)) return 'link'
    if (usual === 'link' || piece.tries > 0 || (usual === 'datagram' && path.datagramBytes >= SMALL_DATAGRAM_BYTES))
      return usual
    const backlogBytes = backlogBytesOf(piece, this.#source.log, this.#quietTo)
    const bulk = Math.max(backlogBytes, this.flight.bytes.link) >= bulkBytesOn(path)
    return bulk && now >= this.#avoidLinkUntil && path.offersBulk(now) ? 'link' : usual
  }

  /** One frame is always allowed, so a frame must not be larger than this route's share of the peer's socket buffer. */
  #datagramBytes(path: Path): number {
    return Math.min(path.datagramBytes, Math.max(SMALL_DATAGRAM_BYTES, this.#windowBytes))
  }

  #datagramWindowBytes(frameBytes: number): number {
    return this.#congestion.windowBytes(frameBytes, this.#windowBytes)
  }

  /** What has left the log may still be in flight, and the peer must not skip it. */
  #floorToTell(): number {
    return this.#floor > this.position
      ? Math.max(this.position, Math.min(this.#floor, this.flight.lowest))
      : this.position
  }

  #sendStatus(path: Path, way: Way, now: number): void {
    const { settings, leastWallOffsetMs } = this.#context
    this.#statusDue = false
    const probe = this.prober.add(way, now)
    const body = {
      stream: this.#source.stream,
      probe,
      floor: (this.#toldFloor = this.#floorToTell()),
      cutovers: this.#cutovers.report(now),
      nowMs: Math.floor(now),
      wallMs: Math.max(0, Math.floor(now + leastWallOffsetMs)),
      invite: this.invite === undefined || this.invite === 'tree' ? ('none' as const) : this.invite,
      ackDelayMs: this.placer || this.ackPace.delayMs > 0 ? this.ackPace.delayMs : undefined,
      placement: this.placer?.pollPlacement(probe),
    }
    path.send(way, [encodeFrame(settings.id, this.peer.id, { type: 'status', body })])
  }
}
