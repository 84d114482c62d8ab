import { FULL_DATAGRAM_BYTES, bufferCost } from '../lane.ts'

/** A round trip shows a queue when it is this much, and a quarter, above the base. */
const SLACK_MS = 2
/** Full datagrams stay on one host, where reading a window of them takes about this long. */
const SAME_HOST_SLACK_MS = 10
const SAME_HOST_FRAME_COST = bufferCost(FULL_DATAGRAM_BYTES)
/** Round trips that stay level for this long are a longer path: a queue would rise and fall with the windows. */
const LEVEL_PERIOD_MS = 10_000
const LEVEL_SAMPLES = 16

/**
 * What a route's round trips say about a queue on its link.
 *
 * A round trip is also long when either process is busy, or the receiver delays its ack. The two look different: a
 * link that works through a queue keeps acks coming, while a busy process is silent and then acks everything at once.
 * So a long round trip only shows a queue. It proves one if it is still long without its longest silence.
 */
export class QueueDelay {
  /** The round trip with no queue: the shortest seen, until the path gets longer. */
  baseMs = Infinity
  /** When the newest frame that was timed had been sent. */
  sentAt = -Infinity
  latestMs = 0
  #previousMs = 0
  #period = { endsAt: 0, shortestMs: Infinity, totalMs: 0, count: 0 }
  #ackedAt = -Infinity
  /** The longest wait for an ack during the newest round trip. */
  #silenceMs = 0
  #silenceEndedAt = -Infinity

  /** The shorter of the last two round trips, as one alone may be jitter. */
  get recentMs(): number {
    return Math.min(this.latestMs, this.#previousMs)
  }

  /** What is left of `recentMs` if its longest silence was a busy process. */
  get provedMs(): number {
    return this.recentMs - this.#silenceMs
  }

  /** The longest round trip that is taken for an empty queue. */
  emptyMs(frameBytes: number): number {
    return this.baseMs * 1.25 + (frameBytes >= SAME_HOST_FRAME_COST ? SAME_HOST_SLACK_MS : SLACK_MS)
  }

  add(sentAt: number, now: number): void {
    this.sentAt = sentAt
    this.#previousMs = this.latestMs
    this.latestMs = now - sentAt
    this.#updateBase(now)

    const silenceMs = now - Math.max(this.#ackedAt, sentAt)
    this.#ackedAt = now
    if (silenceMs < this.#silenceMs && this.#silenceEndedAt > sentAt) return
    this.#silenceMs = silenceMs
    this.#silenceEndedAt = now
  }

  /** A probe goes ahead of a route's first frames, so it can show the base before any of them has queued. */
  addProbe(roundTripMs: number): void {
    this.baseMs = Math.min(this.baseMs, roundTripMs)
  }

  #updateBase(now: number): void {
    if (now >= this.#period.endsAt) {
      const { shortestMs, totalMs, count } = this.#period
      if (count >= LEVEL_SAMPLES && totalMs / count <= shortestMs * 1.1 + SLACK_MS) this.baseMs = shortestMs
      this.#period = { endsAt: now + LEVEL_PERIOD_MS, shortestMs: Infinity, totalMs: 0, count: 0 }
    }
    this.#period.shortestMs = Math.min(this.#period.shortestMs, this.latestMs)
    this.#period.totalMs += this.latestMs
    this.#period.count++
    this.baseMs = Math.min(this.baseMs, this.latestMs)
  }
}
