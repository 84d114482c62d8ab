import type { QueueDelay } from './queue-delay.ts'

/** What is known of a queue is forgotten this long after it was last proved, or after this many losses without it. */
const MEMORY_MS = 30_000
const MAX_UNQUEUED_LOSSES = 3
/** A route backs off when the queue is this full. The rest is room for other flows to start in. */
const TARGET_SHARE = 0.6
/** A back-off has worked if round trips then fall to this share of what they were. */
const DRAINED_SHARE = 0.7
/** A beat is the first power of two, in milliseconds, that is at least this long and this many round trips. */
const MIN_BEAT_MS = 1000
const MIN_BEAT_ROUND_TRIPS = 8
const BACK_OFFS_PER_BEAT = 2
const BUSY_FACTOR = 1.5

/**
 * The queue of a narrow link, which a route has seen overflow. It says when to back off before it overflows again.
 *
 * TCP backs off only on loss, so a route that gave way whenever the queue was long would be left with nothing. It may
 * therefore back off early only if the queue drained the last time. That alone would let several routes take each
 * other for TCP, and keep the queue full for good. So on each beat of the wall clock, which they share, all try again.
 */
export class LinkQueue {
  /** The round trip at which the queue overflows, and the highest that this estimate has been. */
  fullMs: number
  #peakMs: number
  readonly #delay: QueueDelay
  #provedAt: number
  #unqueuedLosses = 0
  #drained = false
  #drainedMs = 0
  #beatAtWallMs = 0
  #beatBackOffs = 0

  constructor(delay: QueueDelay, now: number) {
    this.#delay = delay
    // Part of the round trip may have been a busy process.
    const { baseMs, recentMs, provedMs } = delay
    this.fullMs = this.#peakMs = Math.max(baseMs, provedMs > baseMs ? Math.min(recentMs, provedMs * 2) : recentMs)
    this.#provedAt = now
  }

  /** Random losses drag `fullMs` down, so it takes the peak to tell that the queue is really long. */
  get long(): boolean {
    return this.#delay.recentMs >= this.#peakMs / 2
  }

  /** Whether the newest round trip is longer than the queue could make it, which shows a busy process. */
  get exceeded(): boolean {
    return this.#delay.latestMs > this.fullMs * BUSY_FACTOR
  }

  get targetMs(): number {
    const { baseMs } = this.#delay
    return baseMs + (this.fullMs - baseMs) * TARGET_SHARE
  }

  expired(now: number): boolean {
    return now >= this.#provedAt + MEMORY_MS || this.#unqueuedLosses >= MAX_UNQUEUED_LOSSES
  }

  handleProof(now: number): void {
    this.#provedAt = now
  }

  handleUnqueuedLoss(): void {
    this.#unqueuedLosses++
  }

  handleOverflow(): void {
    const { recentMs, provedMs } = this.#delay
    this.#unqueuedLosses = 0
    // A busy process can only make a round trip longer, so a rise needs proof.
    if (recentMs < this.fullMs) this.fullMs += (recentMs - this.fullMs) / 16
    else if (provedMs > recentMs / 2) this.fullMs += (recentMs - this.fullMs) / 4
    this.#peakMs = Math.max(this.#peakMs, this.fullMs)
    this.handleBackOff()
  }

  handleBackOff(): void {
    this.#drained = false
    this.#drainedMs = Math.min(this.#delay.recentMs, this.fullMs) * DRAINED_SHARE
    this.#beatBackOffs = Math.max(0, this.#beatBackOffs - 1)
  }

  handleRoundTrip(wallMs: number): void {
    this.#drained ||= this.#delay.latestMs <= this.#drainedMs
    const beatMs = 2 ** Math.ceil(Math.log2(Math.max(MIN_BEAT_MS, this.fullMs * MIN_BEAT_ROUND_TRIPS)))
    const beatAtWallMs = wallMs - (wallMs % beatMs)
    if (beatAtWallMs !== this.#beatAtWallMs) this.#beatBackOffs = BACK_OFFS_PER_BEAT
    this.#beatAtWallMs = beatAtWallMs
  }

  /** A window of under two frames cannot be what drained the queue, so it waits for a beat. */
  wantsBackOff(windowFrames: number): boolean {
    const allowed = this.#beatBackOffs > 0 || (this.#drained && windowFrames >= 2)
    return allowed && !this.exceeded && this.#delay.recentMs > this.targetMs
  }
}
