const MIN_BYTES = 8 * 1024
const FIRST_BYTES = 24 * 1024
const MAX_BYTES = 1024 * 1024
/** A queue of this length, ack delay included, is one too many. */
const MAX_QUEUE_MS = 70
const BACK_OFF = 0.7

/**
 * How much a tree may have in flight to each of the publisher's own children. A frame dropped on the publisher's
 * uplink is missed by a tenth of the tree, so the window follows delay and backs off before a loss. Each round trip
 * takes the least delay of any child, as one slow child says nothing of the uplink.
 */
export class UplinkWindow {
  #bytes = FIRST_BYTES
  #growth = 2
  #limited = false
  #leastQueueMs = Infinity
  #roundBeganAt = 0
  /** Delay that the least window did not take away: the paths have grown longer, or this process is busy. */
  #otherDelayMs = 0

  admits(inFlightBytes: number): boolean {
    this.#limited ||= inFlightBytes >= this.#bytes
    return inFlightBytes < this.#bytes
  }

  /** A child has confirmed a frame, `queueMs` later than its shortest round trip. */
  handleConfirmed(sentAt: number, queueMs: number, now: number): void {
    this.#leastQueueMs = Math.min(this.#leastQueueMs, queueMs)
    if (sentAt <= this.#roundBeganAt) return
    if (this.#bytes === MIN_BYTES || this.#leastQueueMs < this.#otherDelayMs)
      this.#otherDelayMs = Math.max(0, this.#leastQueueMs)
    if (this.#leastQueueMs > this.#otherDelayMs + MAX_QUEUE_MS) {
      this.#bytes = Math.max(MIN_BYTES, this.#bytes * BACK_OFF)
      this.#growth = 1.2
    } else if (this.#limited) this.#bytes = Math.min(MAX_BYTES, this.#bytes * this.#growth)
    this.#limited = false
    this.#leastQueueMs = Infinity
    this.#roundBeganAt = now
  }
}
