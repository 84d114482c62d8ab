const INITIAL_FRAMES = 32
/** The least window after a loss at a full queue, and after one that came with no sign of a queue. */
const MIN_FRAMES = 2
const RANDOM_LOSS_FRAMES = 8
/** A round trip shows a queue when it is this much, and a quarter, above the shortest. */
const QUEUE_SLACK_MS = 10
const MAX_WINDOW_BYTES = 4 * 1024 * 1024

/**
 * How many bytes of datagrams a route may have in flight. It follows TCP Reno, so that the two share a narrow link:
 * double each round trip until the first loss, then add a frame each round trip and halve on loss. A higher floor
 * keeps a stream moving on a link that drops at random. It gives way where round trips show a queue, since on a narrow
 * link those few frames would fill the queue and leave TCP no room.
 */
export class Congestion {
  #frames = INITIAL_FRAMES
  #threshold = Infinity
  #reducedAt = -Infinity
  #shortestMs = Infinity
  /** When the newest round trip ended, if it showed a queue. */
  #queuedAt = -Infinity

  windowBytes(frameBytes: number): number {
    return Math.min(this.#frames * frameBytes, MAX_WINDOW_BYTES)
  }

  /** Call only while the window is what holds the route back: an unused window proves nothing about the path. */
  handleAcked(frames: number): void {
    this.#frames += this.#frames < this.#threshold ? frames : frames / this.#frames
  }

  handleRoundTrip(sentAt: number, now: number): void {
    this.#shortestMs = Math.min(this.#shortestMs, now - sentAt)
    this.#queuedAt = now - sentAt > this.#shortestMs * 1.25 + QUEUE_SLACK_MS ? now : -Infinity
  }

  handleLoss(sentAt: number, now: number): void {
    // Frames sent before the last reduction were lost to the same congestion.
    if (sentAt <= this.#reducedAt) return
    this.#reducedAt = now
    const floor = this.#queuedAt > sentAt ? MIN_FRAMES : Math.min(RANDOM_LOSS_FRAMES, this.#frames)
    this.#frames = this.#threshold = Math.max(floor, this.#frames / 2)
  }
}
