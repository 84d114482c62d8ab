import { Task, onGrid } from '../agenda.ts'
import type { Context } from '../context.ts'
import { FULL_DATAGRAM_BYTES } from '../lane.ts'
import type { SharedLane } from '../lane.ts'
import type { Peer } from '../membership/peer.ts'
import { checkBatch, offsetAfter } from '../wire/batch.ts'
import { malformed } from '../wire/codec.ts'
import { encodeFrame } from '../wire/frame.ts'
import type { Ack, Body, Placement, Status, Stream, Way } from '../wire/frame.ts'
import { MAX_RECORD_BYTES, TRANSACTION, flagsAt, transactionEndAt } from '../wire/record.ts'
import { PAUSE_ACK_DELAY_MS, RELAXED_ACK_DELAY_MS } from './ack-pace.ts'
import { Assembler } from './assembler.ts'
import type { Covered } from './assembler.ts'
import { Branch, LEAF_ACK_DELAY_MS, PARENT_ACK_DELAY_MS } from './branch.ts'
import { isShared } from './flight.ts'
import type { Carrier } from './flight.ts'
import type { ReceiveWindow } from './window.ts'

interface AckPolicy {
  frames: number
  bytes: number
  delayMs: number
}

/** An ack goes at once after this many frames or bytes, or a quarter of the window, and otherwise after this delay. */
const ACK_AFTER: Record<'unicast' | SharedLane | 'top' | 'parent' | 'leaf', AckPolicy> = {
  unicast: { frames: 4, bytes: 256 * 1024, delayMs: 5 },
  multicast: { frames: 8, bytes: 16 * 1024, delayMs: 20 },
  gossip: { frames: 256, bytes: 128 * 1024, delayMs: 200 },
  // The acks of the publisher's own children pace its tree.
  top: { frames: 8, bytes: 8 * 1024, delayMs: 20 },
  parent: { frames: 64, bytes: 128 * 1024, delayMs: PARENT_ACK_DELAY_MS },
  leaf: { frames: 64, bytes: 128 * 1024, delayMs: LEAF_ACK_DELAY_MS },
}
/** A steady trickle of single events is acked less often than a burst. */
const TRICKLE_BYTES = 1024
/**
 * What a small frame counts for. An ack costs as much as seven of them, so within one host, where no congestion window
 * waits for it, a held ack covers up to 128, or half of the sender's window.
 */
const SMALL_FRAME = { usual: { frames: 1 / 8, bytes: 256 }, heldOnHost: { frames: 1 / 32, bytes: 512 } }

export type Standing = Pick<Ack, 'done' | 'progress' | 'missing' | 'fault'>

/** Takes one sender's stream, in order. */
export interface Sink {
  /** Called for every status, before anything else. Returns where the stream stands, if this is the first. */
  handleStatus(status: Status): number
  /** The events in (from, to]. `from` is where the last batch or gap ended. */
  handleBatch(from: number, to: number, batch: Uint8Array): void
  /** The route will not send (from, to]. */
  handleGap(from: number, to: number): void
  standing(position: number): Standing
}

/** Puts one sender's frames in order, whichever lanes they came by, and tells the sender what has arrived. */
export class Inbox extends Task {
  /** This node's part in the sender's tree, once it has been offered one. */
  branch: Branch | undefined
  readonly #context: Context
  readonly #peer: Peer
  readonly #stream: Stream
  readonly #sink: Sink
  readonly #window: ReceiveWindow
  readonly #assembler = new Assembler()
  /** Unknown until the first status. */
  #position = -1
  #applied = 0
  #probe = 0
  #countedBytes = 0
  #listening: SharedLane | undefined
  #hears = false
  #closed = false
  /** A gap has been given up that may have ended inside a transaction. */
  #torn = false
  #gapFrom: number | undefined
  /** Acks go back the way that frames came, which is known to work in at least one direction. */
  #way: Way | undefined
  #ackAt = Infinity
  /** When a held ack goes if no more frames come. */
  #pausedAt = Infinity
  /** What the sender allows. */
  #ackDelayMs = 0
  #onHost = false
  #windowBytes = 0
  #unackedFrames = 0
  #unackedBytes = 0

  constructor(context: Context, window: ReceiveWindow, peer: Peer, stream: Stream, sink: Sink) {
    super()
    this.#context = context
    this.#window = window
    this.#peer = peer
    this.#stream = stream
    this.#sink = sink
  }

  handleStatus(status: Status, way: Way): void {
    const start = this.#sink.handleStatus(status)
    if (this.#position < 0) this.#position = start
    this.#applied = Math.max(this.#applied, (status.cutovers.at(-1)?.version ?? 0) + 1)
    this.#probe = status.probe
    this.#ackDelayMs = Math.min(status.ackDelayMs ?? 0, RELAXED_ACK_DELAY_MS)
    this.#onHost = this.#ackDelayMs > 0 && way === 'datagram' && this.#peer.path.datagramBytes >= FULL_DATAGRAM_BYTES
    this.#way = way
    this.#listen(status.invite === 'none' ? undefined : status.invite)
    this.#drain()
    this.abandonGaps(status.floor)
    this.#skipTo(status.floor)
    this.sendAck()
  }

  handlePlacement(placement: Placement, peers: ReadonlyMap<string, Peer>, now: number): void {
    ;(this.branch ??= new Branch(peers)).handlePlacement(placement, now)
  }

  /** Gives up waiting for the sender to fill gaps, and releases what was held behind them. */
  abandonGaps(before = Infinity): void {
    while (this.#position >= 0 && this.#assembler.gapEnd < before) this.#skipTo(this.#assembler.gapEnd)
  }

  /** Returns the number of events in the frame. */
  handleData({ from, to }: Body<'data'>, batch: Uint8Array, carrier: Carrier, now: number): number {
    if (to < from) throw malformed('a frame covers a negative range')
    const events = checkBatch(batch, from, to)
    this.#noteCarrier(carrier)
    if (from === to) return 0

    const inOrder = from <= this.#position && to > this.#position
    if (inOrder) this.#deliver({ from, to, batch })
    else if (to <= this.#position || (!this.#window.full && !this.#assembler.hold({ from, to, batch }))) {
      this.#context.counters.duplicateFrames++
    }
    this.#drain()
    this.#noteArrival(batch.length, carrier, inOrder && this.#assembler.empty, now)
    return events
  }

  handleFragment(body: Body<'fragment'>, bytes: Uint8Array, carrier: Carrier, now: number): number {
    if (body.to <= body.from) throw malformed('a fragment covers no event')
    this.#noteCarrier(carrier)
    // The next record in order is always let in, or a full node could never move again.
    const next = body.from <= this.#position
    const admitted = !this.#window.full || (next && this.#assembler.bytes < 8 * MAX_RECORD_BYTES)
    if (body.to <= this.#position || (admitted && !this.#assembler.holdFragment(body, bytes))) {
      this.#context.counters.duplicateFrames++
    }
    this.#drain()
    this.#noteArrival(bytes.length, carrier, next, now)
    return body.offset === 0 ? 1 : 0
  }

  /** Acks at the end of this turn. */
  sendAck(): void {
    this.#ackAt = 0
    this.#context.agenda.soon(this)
  }

  ackNow(now: number): void {
    this.#ackAt = 0
    this.poll(now)
  }

  close(): void {
    this.#closed = true
    this.#listen(undefined)
    this.#window.heldBytes -= this.#countedBytes
    this.#countedBytes = 0
  }

  poll(now: number): number {
    if (this.#closed) return Infinity
    const dueAt = Math.min(this.#ackAt, this.#pausedAt)
    if (now < dueAt) return dueAt
    const { path } = this.#peer
    const way = this.#way && path.offers(this.#way) ? this.#way : path.choose(now, false)
    const position = Math.max(0, this.#position)
    const body: Ack = {
      stream: this.#stream,
      probe: this.#probe,
      applied: this.#applied,
      position,
      ...this.#sink.standing(position),
      windowBytes: (this.#windowBytes = this.#window.grant(this, this.#unackedBytes > 4 * TRICKLE_BYTES, now)),
      hears: this.#hears ? this.#listening! : 'none',
      ...this.#assembler.report(),
      placed: this.branch?.report(),
    }
    this.#ackAt = this.#pausedAt = Infinity
    this.#unackedFrames = this.#unackedBytes = 0
    if (way) path.send(way, [encodeFrame(this.#context.settings.id, this.#peer.id, { type: 'ack', body })])
    return Infinity
  }

  #skipTo(seq: number): void {
    if (seq > this.#position) {
      this.#gapFrom = this.#position
      this.#position = seq
      this.#torn = true
    }
    this.#drain()
    this.#reportGap()
  }

  /** A gap is reported once its end is known: whoever resumed from inside a transaction would get half of it. */
  #reportGap(): void {
    const from = this.#gapFrom
    this.#gapFrom = undefined
    if (from !== undefined) this.#sink.handleGap(from, this.#position)
  }

  #deliver({ from, to, batch }: Covered): void {
    if (this.#torn) this.#skipTornTransaction(batch)
    this.#reportGap()
    const position = this.#position
    if (position >= to) return
    this.#position = to
    this.#sink.handleBatch(position, to, from < position ? batch.subarray(offsetAfter(batch, position)) : batch)
  }

  /** A record does not say where its transaction began, so the first one after such a gap is made part of the gap. */
  #skipTornTransaction(batch: Uint8Array): void {
    const from = this.#position
    const at = offsetAfter(batch, from)
    if (at === batch.length) return
    this.#torn = false
    if (!(flagsAt(batch, at) & TRANSACTION)) return
    this.#gapFrom ??= from
    this.#position = transactionEndAt(batch, at)
  }

  #drain(): void {
    if (this.#assembler.empty && this.#countedBytes === 0) return
    for (let next = this.#assembler.take(this.#position); next; next = this.#assembler.take(this.#position)) {
      this.#deliver(next)
    }
    if (this.#closed) return
    this.#window.heldBytes += this.#assembler.bytes - this.#countedBytes
    this.#countedBytes = this.#assembler.bytes
  }

  #noteCarrier(carrier: Carrier): void {
    if (!isShared(carrier)) this.#way = carrier
    else if (carrier === 'tree') {
      if (this.branch?.handleHeard()) this.sendAck()
    } else if (carrier === this.#listening && !this.#hears) {
      this.#hears = true
      this.#way = undefined
      this.sendAck()
    }
  }

  #noteArrival(bytes: number, carrier: Carrier, orderly: boolean, now: number): void {
    const after = this.#ackPolicy(carrier)
    const held = this.#ackDelayMs > PAUSE_ACK_DELAY_MS && (after === ACK_AFTER.unicast || after === ACK_AFTER.multicast)
    const ackAt = held ? onGrid(now + this.#ackDelayMs) : now + after.delayMs
    if (held) this.#pausedAt = onGrid(now + PAUSE_ACK_DELAY_MS)
    // Full frames count half, as they do in the sender's window.
    const weight = bytes >= FULL_DATAGRAM_BYTES && after === ACK_AFTER.unicast ? 1 / 2 : 1
    const small = held && this.#onHost && carrier === 'datagram' ? SMALL_FRAME.heldOnHost : SMALL_FRAME.usual
    this.#unackedBytes += Math.max(Math.ceil(bytes * weight), small.bytes)
    this.#unackedFrames +=
      bytes >= TRICKLE_BYTES / 2 || carrier === 'gossip' || carrier === 'tree' ? weight : small.frames
    const due =
      this.#unackedFrames >= after.frames || this.#unackedBytes >= Math.min(after.bytes, this.#windowBytes / 4)
    // The sender of a whole message may be waiting to hear of it.
    if (due || (this.#stream === 'channel' && this.#assembler.empty) || (!orderly && carrier !== 'gossip'))
      this.sendAck()
    else if (ackAt < this.#ackAt) {
      this.#ackAt = ackAt
      this.#context.agenda.soon(this)
    }
  }

  #ackPolicy(carrier: Carrier): AckPolicy {
    if (carrier === 'tree' && this.branch?.onTop) return ACK_AFTER.top
    if (carrier === 'tree') return this.branch?.isParent ? ACK_AFTER.parent : ACK_AFTER.leaf
    return ACK_AFTER[isShared(carrier) ? carrier : 'unicast']
  }

  #listen(lane: SharedLane | undefined): void {
    if (lane === this.#listening) return
    if (this.#listening) this.#context.port.leave(this.#listening, this.#peer.id)
    if (lane) this.#context.port.join(lane, this.#peer.id)
    this.#listening = lane
    this.#hears = false
  }
}
