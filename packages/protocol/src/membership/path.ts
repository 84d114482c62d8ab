import { Task } from '../agenda.ts'
import type { Context, Parts } from '../context.ts'
import { countSent } from '../counters.ts'
import { MAX_FRAME_BYTES } from '../lane.ts'
import type { Lane } from '../lane.ts'
import { lengthOf } from '../wire/codec.ts'
import { encodeFrame } from '../wire/frame.ts'
import type { Body, Way } from '../wire/frame.ts'
import type { Peer } from './peer.ts'
import { RoundTrip } from './round-trip.ts'

export const ROUND_MS = 200
const MAX_ROUND_MS = 1000
/** Unanswered rounds after which a peer is gone. Counting rounds, not time, forgives this node's own stalls. */
export const SILENT_ROUNDS = 25
/** The same, when there is other evidence: a link was reset, or another node has given up on it. */
export const HINTED_ROUNDS = 5
/** Unanswered rounds after which a peer is dialled, if it `needsLink`. */
const DIAL_AFTER_ROUNDS = 2
/** Rounds answered on other ways only, after which a way is given up. */
const MISSED_ROUNDS = { datagram: 6, link: 15 }
/** The first probes are spaced further and further apart, as a slow answer would otherwise cost a needless link. */
const FIRST_PROBES = 4
const FIRST_PROBE_MS = 300
const REPROBE_MS = 3000
const REDIAL_MS = 5000
const MAX_PADDING_BYTES = 9000

/** What a path needs from the rest of the node. */
export interface Mesh {
  readonly context: Context
  readonly self: Peer
  readonly links: ReadonlySet<Peer>
  readonly digest: number
  /** Dials, unless the node has links enough. */
  dial(peer: Peer): void
  loopBack(frame: Parts): void
  handleSilence(peer: Peer, firsthand: boolean, now: number): void
}

interface Check {
  rounds: number
  silentRounds: number
  missedRounds: number
  limit: number
  firsthand: boolean
}

/** How one peer is reached, and whether it still answers: by datagram, over a link, or through a relay. */
export class Path extends Task {
  linked = false
  /** Whether its last link ended for silence. One that was reset instead suggests that its process has ended. */
  timedOut = false
  readonly roundTrip = new RoundTrip()
  heardAt = -Infinity
  closed = false

  readonly #mesh: Mesh
  readonly #peer: Peer
  #datagram: 'untried' | 'probing' | 'up' | 'down' = 'untried'
  #reportedDown = false
  #probes = 0
  #probeAt = 0
  #dialAt = 0
  #check: Check | undefined
  #round = 0
  #roundAt = -Infinity
  #answered = true
  /** The last round whose datagram was left unpadded to save bytes. */
  #unpaddedRound = 0

  constructor(mesh: Mesh, peer: Peer) {
    super()
    this.#mesh = mesh
    this.#peer = peer
  }

  /** Whether it has failed to answer for long enough that nobody should wait for it. */
  get doubted(): boolean {
    return (this.#check?.silentRounds ?? 0) >= HINTED_ROUNDS
  }

  /** Extra time for an answer while this node is starved: there and back take a few turns of the event loop. */
  get leewayMs(): number {
    return 4 * this.#mesh.context.lagMs
  }

  get direct(): boolean {
    return this.linked || this.#datagram === 'up'
  }

  /** Whether it has been tried, and only a relay reaches it. */
  get relayed(): boolean {
    return !this.direct && (this.#datagram === 'down' || !this.allows('datagram'))
  }

  get datagramBytes(): number {
    return Math.min(MAX_FRAME_BYTES, this.#mesh.context.port.datagramBytes(this.#peer))
  }

  /** The lane that events would take now. */
  get lane(): Lane {
    return this.#datagram !== 'down' && this.allows('datagram') ? 'datagram' : this.#linkLane
  }

  get #linkLane(): Lane {
    return !this.allows('stream') && this.allows('gossip') ? 'gossip' : 'stream'
  }

  /**
   * Whether a silent peer is worth a dial. If it is owed events, datagrams may have been blocked without the relays
   * knowing it yet. If no greeting has ever reached it, those who told of it may be cut off, and its interest out of date.
   */
  get #needsLink(): boolean {
    return this.#peer.route?.owed === true || (this.#peer.told && this.relayed && this.heardAt === -Infinity)
  }

  /** Whether both ends let this lane carry events. */
  allows(lane: Lane): boolean {
    return (
      this.#mesh.context.settings.profile.lanes.includes(lane) && (this.#peer.profile?.lanes.includes(lane) ?? true)
    )
  }

  /** Whether a frame could be sent this way, proved or not. */
  offers(way: Way): boolean {
    if (way === 'datagram') return this.#peer.contact !== '' && this.#datagram !== 'down' && this.allows('datagram')
    return way === 'link' ? this.linked || this.#peer.isSelf : this.#relay() !== undefined
  }

  /** Asks for a link, if there is none. */
  keepLinked(now: number): void {
    if (!this.#peer.isSelf) this.#dial(now)
  }

  /** Whether a stream is there for bulk. If not, it asks for one. */
  offersBulk(now: number): boolean {
    if (!this.allows('stream')) return false
    this.#dial(now)
    return this.linked
  }

  /** The best way now, if there is one. A way for events is worth a short wait for the first probe, and a dial. */
  choose(now: number, forEvents: boolean): Way | undefined {
    if (this.#datagram === 'up') return 'datagram'
    if (this.#peer.isSelf) return 'link'
    if (this.allows('datagram') && this.#peer.contact !== '' && now >= this.#probeAt) this.#probe(now)
    if (this.#datagram === 'probing' && this.#probes === 1 && (forEvents || !this.linked)) return undefined
    if (this.linked) return 'link'
    if (forEvents && this.#datagram !== 'probing') this.#dial(now)
    return this.#relay() ? 'relay' : undefined
  }

  send(way: Way, frame: Parts, events = 0, relay = way === 'relay' ? this.#relay() : undefined): void {
    if (this.#peer.isSelf) return this.#mesh.loopBack(frame)
    if (way === 'relay') return relay?.path.sendDirect(frame, events)
    const { port, counters } = this.#mesh.context
    const lane = way === 'datagram' ? 'datagram' : this.#linkLane
    countSent(counters, lane, frame, events)
    port.send(lane, this.#peer, frame)
  }

  /** Sends one hop, if that can be done now. */
  sendDirect(frame: Parts, events = 0): void {
    const bytes = lengthOf(frame)
    if (this.linked) this.send('link', frame, events)
    else if (this.#datagram === 'up' && bytes <= this.datagramBytes) this.send('datagram', frame, events)
    else this.#dial(this.heardAt)
  }

  /** Starts asking the peer for a sign of life, until the way in use answers. */
  check(limit = SILENT_ROUNDS, firsthand = true): void {
    if (this.#peer.isSelf || this.#peer.state === 'gone') return
    this.#check ??= { rounds: 0, silentRounds: 0, missedRounds: 0, limit, firsthand }
    this.#check.limit = Math.min(this.#check.limit, limit)
    this.#check.firsthand &&= firsthand
    this.#mesh.context.agenda.soon(this)
  }

  /** Tries every way to a peer that is gone. */
  seek(now: number): void {
    this.#pingAll(now)
    this.#dialAt = 0
    this.#dial(now)
  }

  handleHeard(now: number): void {
    this.heardAt = now
    if (!this.#check) return
    this.#check.silentRounds = 0
    this.#check.limit = SILENT_ROUNDS
  }

  /** The peer runs, but may hear nothing. If it has been given up, it is asked at once whether it does. */
  handleAsked(now: number): void {
    this.heardAt = now
    if (this.#peer.state === 'gone' && now >= this.#roundAt + ROUND_MS) this.#pingAll(now)
  }

  handlePong({ round, way, sentAtUs }: Body<'pong'>, now: number): void {
    const current = round === this.#round
    if (!current || !this.#answered) this.roundTrip.add(now - sentAtUs / 1000)
    // Datagrams that were given up may be failing only at full size, which the next probe tries.
    if (way === 'datagram' && this.#datagram === 'down' && round <= this.#unpaddedRound) this.#probeAt = 0
    else if (way === 'datagram') this.#setDatagram('up')

    const inUse = this.#datagram === 'up' ? 'datagram' : this.linked ? 'link' : 'relay'
    if (way === inUse) {
      if (this.#check && this.#check.rounds > 1) this.wake()
      this.#check = undefined
    } else if (
      this.#check &&
      current &&
      !this.#answered &&
      inUse !== 'relay' &&
      ++this.#check.missedRounds >= MISSED_ROUNDS[inUse]
    ) {
      this.#check.missedRounds = 0
      if (inUse === 'datagram') this.#setDatagram('down')
      else this.#mesh.context.port.hangUp(this.#peer.id)
    }
    if (current) this.#answered = true
  }

  /** Lets the peer's routes try again. */
  wake(): void {
    this.#peer.route?.retry()
    this.#peer.channel?.route.retry()
  }

  poll(now: number): number {
    if (this.closed) return Infinity
    if (this.#datagram === 'probing' && now >= this.#probeAt) {
      if (this.#probes < FIRST_PROBES) this.#probe(now)
      else this.#setDatagram('down')
      this.wake()
    }
    const probeAt = this.#datagram === 'probing' ? this.#probeAt : Infinity
    const check = this.#check
    if (!check) return probeAt

    const roundMs = Math.max(ROUND_MS, Math.min(MAX_ROUND_MS, this.roundTrip.timeoutMs), this.leewayMs)
    if (check.rounds === 0 || now >= this.#roundAt + roundMs) {
      if (check.silentRounds++ >= check.limit) {
        this.#check = undefined
        this.#mesh.handleSilence(this.#peer, check.firsthand, now)
        return probeAt
      }
      if (check.silentRounds > DIAL_AFTER_ROUNDS && this.#needsLink) this.#dial(now)
      const way = check.rounds++ === 0 ? this.choose(now, false) : undefined
      if (way) this.#ping(way, this.#newRound(now), false)
      else if (check.rounds > 1) this.#pingAll(now)
      else this.#roundAt = now
    }
    return Math.min(this.#datagram === 'probing' ? this.#probeAt : Infinity, this.#roundAt + roundMs)
  }

  #probe(now: number): void {
    if (this.#datagram === 'untried') this.#datagram = 'probing'
    this.#probes++
    this.#probeAt = now + this.leewayMs + (this.#datagram === 'probing' ? FIRST_PROBE_MS * this.#probes : REPROBE_MS)
    this.#ping('datagram', this.#newRound(now), this.#datagram === 'down')
    this.#mesh.context.agenda.soon(this)
  }

  #pingAll(now: number): void {
    const round = this.#newRound(now)
    // Every node in the mesh asks after a peer that is said to be dead, and any answer will do.
    const padded = this.#check?.firsthand === true || now < this.heardAt + REPROBE_MS
    if (!padded && this.datagramBytes <= MAX_PADDING_BYTES) this.#unpaddedRound = round
    if (this.allows('datagram') && this.#peer.contact !== '') this.#ping('datagram', round, padded)
    if (this.linked) this.#ping('link', round, false)
    // Every other round tries another relay, in case the usual one is what broke.
    const others = [...this.#mesh.links].filter(link => link !== this.#peer)
    const relay = round % 2 === 0 ? this.#relay() : others[(round >> 1) % others.length]
    if (relay) this.#ping('relay', round, false, relay)
  }

  #newRound(now: number): number {
    this.#roundAt = now
    this.#answered = false
    return ++this.#round
  }

  #ping(way: Way, round: number, padded: boolean, relay?: Peer): void {
    const { id, profile } = this.#mesh.context.settings
    const contact = way === 'datagram' && this.#datagram !== 'up' ? profile.contact : ''
    const head = encodeFrame(id, this.#peer.id, {
      type: 'ping',
      body: { round, way, sentAtUs: Math.floor(this.#roundAt * 1000), contact, digest: this.#mesh.digest },
    })
    const paddingBytes = padded && this.datagramBytes <= MAX_PADDING_BYTES ? this.datagramBytes - head.length : 0
    this.send(way, paddingBytes > 0 ? [head, new Uint8Array(paddingBytes)] : [head], 0, relay)
  }

  #setDatagram(state: 'up' | 'down'): void {
    const before = this.#datagram
    if (before === state) return
    this.#datagram = state
    this.wake()
    const { observer } = this.#mesh.context
    if (before === 'up') observer.laneChanged(this.#peer, 'datagram', this.#linkLane)
    else if (state === 'up' && this.#reportedDown) observer.laneChanged(this.#peer, this.#linkLane, 'datagram')
    this.#reportedDown = before === 'up'
  }

  #relay(): Peer | undefined {
    const { via } = this.#peer
    if (via && via !== this.#peer && via.state !== 'gone' && via.knownPath?.direct && !via.knownPath.closed) return via
    for (const link of this.#mesh.links) if (link !== this.#peer && link.state !== 'gone') return link
    return undefined
  }

  #dial(now: number): void {
    if (this.linked || now < this.#dialAt || this.#peer.contact === '') return
    this.#dialAt = now + REDIAL_MS
    this.#mesh.dial(this.#peer)
  }
}
