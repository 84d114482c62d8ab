import type { FrameParts } from '../api/host.ts'
import { REPLAY_WINDOW } from './replay-window.ts'
import { lengthOf, type Sealer } from './seal.ts'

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
 * Keeping every frame cost a sender with one peer a third of its rate, in memory that was no longer reused warm. So
 * only the last frame and a sample of the others are kept, until a kept one is asked for again.
 */
export class SealCache {
  readonly #sealer: Sealer
  readonly #channel: string
  #last: Sealed | undefined
  #recent = new Map<FrameParts, Sealed>()
  #older = new Map<FrameParts, Sealed>()
  #recentBytes = 0
  #toKeep = 0

  constructor(sealer: Sealer, channel: string) {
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
    const datagram = this.#sealer.seal(this.#channel, frame)
    const { counter } = this.#sealer
    this.#last = { frame, datagram, counter, sentTo: [id] }
    if (this.#toKeep > 0 || counter % SAMPLE_EVERY === 0) this.#keep(this.#last)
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
      this.#older = this.#recent
      this.#recent = new Map()
      this.#recentBytes = 0
    }
    this.#recent.set(sealed.frame, sealed)
    this.#recentBytes += lengthOf(sealed.datagram)
    if (this.#toKeep > 0) this.#toKeep--
  }
}
