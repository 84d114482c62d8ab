import { lengthOf } from '@shoal/protocol/wire'
import type { FrameParts } from '../contract/host.ts'
import { REPLAY_WINDOW } from './replay-window.ts'
import type { Sealer } from './seal.ts'

/** Sealed frames are kept in two generations, each of at most this size. */
const GENERATION_BYTES = 2 * 1024 * 1024
const GENERATION_FRAMES = 1024
/** A prime, so that it does not fall into step with a pattern in the traffic. */
const SAMPLE_EVERY = 17
const KEEP_AFTER_REUSE = 1024

interface Sealed {
  readonly frame: FrameParts
  readonly datagram: Uint8Array[]
  readonly counter: number
  readonly sentTo: string[]
}

/**
 * Seals a frame once, however many peers it goes to.
 *
 * Keeping frames, even a few, slows a sender that has a single peer by up to a third. So only the last one is kept,
 * until a weakly held sample shows that earlier frames are being sent again to other peers.
 */
export class SealCache {
  readonly #sealer: Sealer
  readonly #channel: string
  readonly #onDropped: (datagram: Uint8Array[]) => void
  /** The peer that each sampled frame went to. */
  readonly #sampled = new WeakMap<FrameParts, string>()
  #last: Sealed | undefined
  #recent = new Map<FrameParts, Sealed>()
  #older = new Map<FrameParts, Sealed>()
  #recentBytes = 0
  #toKeep = 0

  /** `onDropped` is given datagrams that will never be handed out again. */
  constructor(sealer: Sealer, channel: string, onDropped: (datagram: Uint8Array[]) => void = () => {}) {
    this.#onDropped = onDropped
    this.#sealer = sealer
    this.#channel = channel
  }

  sealFor(id: string, frame: FrameParts): Uint8Array[] {
    const isLast = this.#last?.frame === frame
    const known = isLast ? this.#last : (this.#recent.get(frame) ?? this.#older.get(frame))
    // A peer would refuse a counter that it has seen, or one that has dropped out of its window.
    if (known && this.#sealer.counter - known.counter < REPLAY_WINDOW / 2 && !known.sentTo.includes(id)) {
      if (!isLast) this.#toKeep = KEEP_AFTER_REUSE
      known.sentTo.push(id)
      return known.datagram
    }
    if (this.#last && this.#recent.get(this.#last.frame) !== this.#last) this.#onDropped(this.#last.datagram)
    const datagram = this.#sealer.seal(this.#channel, frame)
    const { counter } = this.#sealer
    this.#last = { frame, datagram, counter, sentTo: [id] }
    if ((this.#sampled.get(frame) ?? id) !== id) this.#toKeep = KEEP_AFTER_REUSE
    if (this.#toKeep > 0) this.#keep(this.#last)
    else if (counter % SAMPLE_EVERY === 0) this.#sampled.set(frame, id)
    return datagram
  }

  clear(): void {
    this.#last = undefined
    this.#recent.clear()
    this.#older.clear()
    this.#recentBytes = 0
  }

  #keep(sealed: Sealed): void {
    if (this.#recentBytes >= GENERATION_BYTES || this.#recent.size >= GENERATION_FRAMES) {
      for (const { datagram } of this.#older.values()) this.#onDropped(datagram)
      this.#older = this.#recent
      this.#recent = new Map()
      this.#recentBytes = 0
    }
    this.#recent.set(sealed.frame, sealed)
    this.#recentBytes += lengthOf(sealed.datagram)
    this.#toKeep--
  }
}
