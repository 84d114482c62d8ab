import { bufferCost } from '../lane.ts'
import type { SharedLane } from '../lane.ts'
import type { Ack, Way } from '../wire/frame.ts'
import type { Piece } from './framer.ts'

/** How one frame reaches many peers. */
export type Sharing = SharedLane | 'tree'
export type Carrier = Way | Sharing

export function isShared(carrier: Carrier): carrier is Sharing {
  return carrier === 'gossip' || carrier === 'multicast' || carrier === 'tree'
}

/** Whether the route itself must keep from overloading the path, as TCP does for a link. */
export function congestible(carrier: Carrier): boolean {
  return carrier === 'datagram' || carrier === 'multicast'
}

/** What a frame counts for in its route's window. */
export function costOn(way: Way, bytes: number): number {
  return way === 'datagram' ? bufferCost(bytes) : Math.max(bytes, 1024)
}

/** A datagram is taken for lost once this many later ones have arrived. */
const REORDER_FRAMES = 3

export interface Sent {
  piece: Piece
  carrier: Carrier
  bytes: number
  sentAt: number
  /** Its place among all that the route has sent, probes included. */
  order: number
  /** For a broadcast frame: reports its loss, and says whether it has been broadcast again. */
  repeat?: () => boolean
}

export interface Landing {
  acked: Sent[]
  lost: Sent[]
}

/**
 * The frames of one route that have been sent and not confirmed. Silence never condemns a frame, only an ack for
 * something sent later: a frozen peer is sent probes, not repairs.
 */
export class Flight {
  readonly bytes: Record<Carrier, number> = { datagram: 0, link: 0, relay: 0, gossip: 0, multicast: 0, tree: 0 }
  #frames: Sent[] = []
  #order = 0
  /** The latest order known to have arrived, on each carrier and on any. */
  readonly #arrived: Record<Carrier, number> = { datagram: 0, link: 0, relay: 0, gossip: 0, multicast: 0, tree: 0 }
  #latest = 0

  get oldest(): Sent | undefined {
    return this.#frames[0]
  }

  get newest(): Sent | undefined {
    return this.#frames.at(-1)
  }

  oldestOn(carrier: Carrier): Sent | undefined {
    return this.bytes[carrier] > 0 ? this.#frames.find(frame => frame.carrier === carrier) : undefined
  }

  /** Where the earliest frame in the stream begins. */
  get lowest(): number {
    return this.#frames.reduce((lowest, { piece }) => Math.min(lowest, piece.from), Infinity)
  }

  nextOrder(): number {
    return ++this.#order
  }

  add(piece: Piece, carrier: Carrier, bytes: number, sentAt: number, repeat?: () => boolean): void {
    this.#frames.push({ piece, carrier, bytes, sentAt, order: this.nextOrder(), repeat })
    this.bytes[carrier] += bytes
  }

  markArrived(carrier: Carrier, order: number): void {
    this.#arrived[carrier] = Math.max(this.#arrived[carrier], order)
    this.#latest = Math.max(this.#latest, order)
  }

  /** Whether something sent later on the same carrier has arrived. */
  overtakenOnCarrier({ carrier, order }: Sent): boolean {
    return this.#arrived[carrier] > order
  }

  handleAck(ack: Ack, rttMs: number, riding: boolean, now: number): Landing {
    const acked = this.#remove(({ piece }) => confirms(ack, piece))
    // A repair may be confirmed by a late first copy, which says nothing about what was sent in between.
    for (const { piece, carrier, order } of acked) if (piece.tries === 0) this.markArrived(carrier, order)
    const overtaken = this.#frames.length > 0 && this.#frames[0].order < this.#latest
    return { acked, lost: overtaken ? this.#remove(frame => this.#isLost(frame, rttMs, riding, now)) : [] }
  }

  /** Gives up on every frame of one carrier. */
  recall(carrier: Carrier): Sent[] {
    return this.#remove(frame => frame.carrier === carrier)
  }

  #isLost({ carrier, order, sentAt }: Sent, rttMs: number, riding: boolean, now: number): boolean {
    if (order >= this.#latest) return false
    const passedBy = this.#arrived[carrier] - order
    const ageMs = now - sentAt
    if (carrier === 'datagram' || carrier === 'multicast') {
      return passedBy >= REORDER_FRAMES || ageMs > (passedBy > 0 ? rttMs * 1.25 : rttMs * 2 + 20)
    }
    // A tree keeps order, but anything direct overtakes it. For its riders, the tree judges what is merely late.
    if (carrier === 'tree') return passedBy > 0 ? ageMs > rttMs * 1.25 : !riding && ageMs > rttMs * 3 + 20
    // Gossip takes several hops and reorders freely. A link may be slow behind its own buffers.
    if (carrier === 'gossip') return ageMs > Math.max(500, rttMs * 6)
    return ageMs > (passedBy > 0 ? Math.max(20, rttMs * 2) : Math.max(1000, rttMs * 4))
  }

  #remove(test: (frame: Sent) => boolean): Sent[] {
    const removed: Sent[] = []
    const kept: Sent[] = []
    for (const frame of this.#frames) (test(frame) ? removed : kept).push(frame)
    for (const { carrier, bytes } of removed) this.bytes[carrier] -= bytes
    this.#frames = kept
    return removed
  }
}

function confirms(ack: Ack, piece: Piece): boolean {
  if (piece.to <= ack.position) return true
  const from = Math.max(piece.from, ack.position)
  for (const held of ack.held) if (held.from <= from && piece.to <= held.to) return true
  if (piece.end === 0) return false
  return ack.partial.some(part => part.seq === piece.to && part.from <= piece.offset && piece.end <= part.to)
}
