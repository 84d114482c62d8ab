/** A sender has one counter for all its peers, so the numbers that one receiver sees lie far apart. */
export const REPLAY_WINDOW = 16_384

/** Remembers which of a sender's latest counters have been seen. Anything older counts as seen. */
export class ReplayWindow {
  /** A ring of bits, one for each counter in (highest - REPLAY_WINDOW, highest]. */
  readonly #seen = new Uint32Array(REPLAY_WINDOW / 32)
  readonly #floor: number
  #highest: number

  /** Counters up to and including `floor` count as seen. */
  constructor(floor: number) {
    this.#floor = floor
    this.#highest = floor
  }

  get highest(): number {
    return this.#highest
  }

  isFresh(counter: number): boolean {
    if (counter > this.#highest) return true
    if (counter <= this.#floor || counter <= this.#highest - REPLAY_WINDOW) return false
    const bit = counter % REPLAY_WINDOW
    return (this.#seen[bit >>> 5] & (1 << bit)) === 0
  }

  /** Call only for an authentic datagram, or a forged counter could push the window past every true one. */
  mark(counter: number): void {
    if (counter - this.#highest >= REPLAY_WINDOW) this.#seen.fill(0)
    else {
      for (let skipped = this.#highest + 1; skipped < counter; skipped++) {
        const bit = skipped % REPLAY_WINDOW
        this.#seen[bit >>> 5] &= ~(1 << bit)
      }
    }
    if (counter > this.#highest) this.#highest = counter
    const bit = counter % REPLAY_WINDOW
    this.#seen[bit >>> 5] |= 1 << bit
  }
}
