const INITIAL_MS = 100
/** A longer sample is a stall at one end, not the path. */
const MAX_SAMPLE_MS = 2000
/** Room for a delayed ack and a busy event loop. */
const SLACK_MS = 20

/**
 * How long a peer takes to answer. Late answers must count, or a busy peer is sent ever more probes and falls further
 * behind. The estimate also falls fast, so that one stall does not slow every timer for long.
 */
export class RoundTrip {
  ms = INITIAL_MS
  measured = false
  #spreadMs = INITIAL_MS / 4

  get timeoutMs(): number {
    return this.ms + 4 * this.#spreadMs + SLACK_MS
  }

  add(sampleMs: number): void {
    sampleMs = Math.max(0, Math.min(sampleMs, MAX_SAMPLE_MS))
    if (!this.measured || sampleMs < this.ms / 4) {
      this.ms = this.measured ? this.ms / 4 : sampleMs
      this.#spreadMs = this.ms / 4
      this.measured = true
      return
    }
    this.#spreadMs += (Math.abs(sampleMs - this.ms) - this.#spreadMs) / 4
    this.ms += (sampleMs - this.ms) / 8
  }

  /** For a sample that may include a wait at the peer: it can only show that the estimate is too high. */
  addBound(sampleMs: number): void {
    if (sampleMs < this.ms) this.add(sampleMs)
  }
}
