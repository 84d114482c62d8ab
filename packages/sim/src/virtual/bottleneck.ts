/** A first-in, first-out queue in front of a limited bandwidth. */
export class Bottleneck {
  #freeAtMs = 0

  /** Bytes that have entered and not yet left. */
  backlogBytes(nowMs: number, bandwidth: number): number {
    return this.#freeAtMs > nowMs ? ((this.#freeAtMs - nowMs) * bandwidth) / 1000 : 0
  }

  /** Returns the time at which the last of the bytes has passed. */
  pass(nowMs: number, bytes: number, bandwidth: number): number {
    this.#freeAtMs = Math.max(this.#freeAtMs, nowMs) + (bytes * 1000) / bandwidth
    return this.#freeAtMs
  }
}
