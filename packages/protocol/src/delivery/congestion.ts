const INITIAL_FRAMES = 32
const MIN_FRAMES = 8
const MAX_WINDOW_BYTES = 4 * 1024 * 1024

/**
 * How many bytes of datagrams a route may have in flight. It follows TCP Reno, so that the two share a narrow link:
 * double each round trip until the first loss, then add a frame each round trip and halve on loss. The floor keeps a
 * stream moving on a link that drops at random.
 */
export class Congestion {
  #frames = INITIAL_FRAMES
  #threshold = Infinity
  #reducedAt = -Infinity

  windowBytes(frameBytes: number): number {
    return Math.min(this.#frames * frameBytes, MAX_WINDOW_BYTES)
  }

  /** Call only while the window is what holds the route back: an unused window proves nothing about the path. */
  handleAcked(frames: number): void {
    this.#frames += this.#frames < this.#threshold ? frames : frames / this.#frames
  }

  handleLoss(sentAt: number, now: number): void {
    // Frames sent before the last reduction were lost to the same congestion.
    if (sentAt <= this.#reducedAt) return
    this.#reducedAt = now
    this.#frames = this.#threshold = Math.max(MIN_FRAMES, this.#frames / 2)
  }
}
