/** Smaller changes are the jitter of reading two clocks. */
const STEP_MS = 1000
/** As long as a peer is remembered, and so may turn out to have subscribed. */
const MEMORY_MS = 5 * 60_000

/**
 * A subscriber that is heard of late asks stores for the events since a time on this node's wall clock. After the clock
 * has stepped forward, that time must be by the clock as it was, or events from before the step would be left out.
 */
export class WallFloor {
  #offsetMs = Infinity
  #seenAt = -Infinity

  /** Takes the wall clock less the monotonic one, and returns the least that it has lately been. */
  follow(offsetMs: number, now: number): number {
    if (offsetMs < this.#offsetMs + STEP_MS || now - this.#seenAt > MEMORY_MS) {
      this.#offsetMs = offsetMs
      this.#seenAt = now
    }
    return this.#offsetMs
  }
}
