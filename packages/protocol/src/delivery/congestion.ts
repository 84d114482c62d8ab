import { LinkQueue } from './link-queue.ts'
import { QueueDelay } from './queue-delay.ts'

const INITIAL_FRAMES = 32
const MAX_WINDOW_BYTES = 4 * 1024 * 1024
/** The least window after a loss that came with no sign of a queue. */
const RANDOM_LOSS_FRAMES = 8
/** The least window at a short queue. Below it TCP mostly waits for timeouts, so at a queue it also grows slowly. */
const SMALL_FRAMES = 4
/**
 * The least window at a long queue, which holds its own beside TCP. As loss rises it falls to a frame in four round
 * trips, so that many routes fit a queue of a few packets.
 */
const QUEUE_FRAMES = 3
const MIN_FRAMES = 1 / 4
const MIN_FRAMES_LOSS_SHARE = 0.2
/** From this share of frames lost, a small window backs off early without proof of a queue. */
const CROWDED_LOSS_SHARE = 0.05
/** The share of frames lost is a mean over about this many, which starts as if a few had arrived. */
const LOSS_SAMPLE_FRAMES = 128
const FIRST_LOSS_SAMPLE_FRAMES = 16
/**
 * A route that others crowd out gets too few acks to prove a queue. Heavy loss is proof enough if round trips show one,
 * beyond a delayed ack. The loss of most frames is proof by itself.
 */
const HEAVY_LOSS_SHARE = 0.3
const OVERLOAD_LOSS_SHARE = 0.55
const ACK_DELAY_MS = 5
/** The window while the base is measured again, and the least and most losses at the floor between two such times. */
const DRAIN_FRAMES = 2
const FIRST_DRAIN_LOSSES = 4
const MAX_DRAIN_LOSSES = 256
/** The measuring is given up after four round trips, but no sooner than this. */
const MIN_DRAIN_LIMIT_MS = 1000

/**
 * How many bytes of datagrams a route may have in flight. It follows TCP Reno: double each round trip until the first
 * loss, then add a frame each round trip and halve on loss. From there it depends on what the loss looked like.
 *
 * - With no sign of a queue, the link drops at random, and a floor under the window keeps the stream moving.
 * - At a queue, the link is narrow. Reno alone would keep a small queue so full that most of a TCP flow's retries were
 *   dropped, and TCP doubles its timeout for each. So the floor is lower, and the window also
 *   halves before the queue is full.
 */
export class Congestion {
  /** With a window of less than a frame, no frame may be sent before this time. */
  resumeAt = 0
  readonly #delay = new QueueDelay()
  #queue: LinkQueue | undefined
  #frames = INITIAL_FRAMES
  #threshold = Infinity
  #reducedAt = -Infinity
  #frameBytes = 0
  #limitBytes = MAX_WINDOW_BYTES
  #lossShare = 0
  #lossSampleFrames = FIRST_LOSS_SAMPLE_FRAMES
  #floorLosses = 0
  #drainAfterLosses = FIRST_DRAIN_LOSSES
  #drainingSince = Infinity

  /** Whether the path has been seen to overflow a queue. */
  get narrow(): boolean {
    return this.#queue !== undefined
  }

  windowBytes(frameBytes: number, receiverBytes: number): number {
    this.#frameBytes = frameBytes
    this.#limitBytes = Math.min(receiverBytes, MAX_WINDOW_BYTES)
    return Math.min((this.#drainingSince === Infinity ? this.#frames : DRAIN_FRAMES) * frameBytes, this.#limitBytes)
  }

  handleProbe(roundTripMs: number): void {
    this.#delay.addProbe(roundTripMs)
  }

  handleRoundTrip(sentAt: number, now: number, wallMs: number): void {
    this.#delay.add(sentAt, now)
    if (sentAt > this.#drainingSince) this.#drainingSince = Infinity
    this.#knownQueue(now)?.handleRoundTrip(wallMs)
  }

  /** `windowFull` says that the window has held the route back. An unused window proves nothing about the path. */
  handleAcked(frames: number, windowFull: boolean, now: number): void {
    this.#count(frames, 0)
    // Repairs give no round trips, and a route may have nothing else to send.
    if (now > this.#drainingSince + Math.max(MIN_DRAIN_LIMIT_MS, 4 * this.#delay.recentMs))
      this.#drainingSince = Infinity
    if (!windowFull || frames === 0) return
    const queue = this.#knownQueue(now)
    if (queue) this.#followQueue(queue, frames, now)
    else this.#frames += this.#frames < this.#threshold ? frames : frames / Math.max(1, this.#frames)
  }

  handleLoss(sentAt: number, now: number): void {
    this.#count(0, 1)
    // Frames sent before the last reduction were lost to the same congestion.
    if (sentAt <= this.#reducedAt) return
    const { recentMs, provedMs } = this.#delay
    const emptyMs = this.#delay.emptyMs(this.#frameBytes)
    const overloaded = this.#lossShare > OVERLOAD_LOSS_SHARE
    const heavy = this.#lossShare > HEAVY_LOSS_SHARE && recentMs > emptyMs + ACK_DELAY_MS
    let queue = this.#knownQueue(now)
    if (provedMs > emptyMs || heavy || overloaded) {
      queue = this.#queue ??= new LinkQueue(this.#delay, now)
      queue.handleProof(now)
    }

    if (queue && (recentMs > emptyMs || overloaded)) {
      queue.handleOverflow()
      this.#reduce((1 - this.#lossShare) / 2, (queue.long && !queue.exceeded) || overloaded, now)
    } else {
      queue?.handleUnqueuedLoss()
      this.#reduceToFloor(now)
    }
  }

  #knownQueue(now: number): LinkQueue | undefined {
    if (this.#queue?.expired(now)) this.#queue = undefined
    return this.#queue
  }

  #count(acked: number, lost: number): void {
    this.#lossShare = (this.#lossShare * this.#lossSampleFrames + lost) / (this.#lossSampleFrames + acked + lost)
    this.#lossSampleFrames = Math.min(LOSS_SAMPLE_FRAMES, this.#lossSampleFrames + acked + lost)
  }

  #followQueue(queue: LinkQueue, acked: number, now: number): void {
    const { sentAt, recentMs, provedMs } = this.#delay
    const emptyMs = this.#delay.emptyMs(this.#frameBytes)
    // Frames sent before the last reduction say nothing of the window that it left.
    if (sentAt > this.#reducedAt) {
      const proved = provedMs > Math.max(emptyMs, queue.targetMs / 2)
      // A small window among others has long silences of its own, so loss stands in for proof.
      const queued =
        proved || (recentMs > emptyMs && this.#frames <= SMALL_FRAMES && this.#lossShare > CROWDED_LOSS_SHARE)
      if (queued && queue.wantsBackOff(this.#frames)) {
        if (proved) queue.handleProof(now)
        queue.handleBackOff()
        // On a long path, halving would take away more than the queue and leave the link idle.
        this.#reduce(Math.max(1 / 2, emptyMs / recentMs), queue.long, now)
      } else this.#frames += (acked * Math.min(1, Math.sqrt(this.#frames / SMALL_FRAMES))) / Math.max(1, this.#frames)
    }
    if (this.#frames < 1) this.resumeAt = now + Math.min(recentMs, queue.fullMs) * (1 / this.#frames - 1)
  }

  #reduce(factor: number, longQueue: boolean, now: number): void {
    const floor = longQueue
      ? Math.max(MIN_FRAMES, QUEUE_FRAMES * (1 - this.#lossShare / MIN_FRAMES_LOSS_SHARE))
      : SMALL_FRAMES
    // The window may have grown far past what the receiver lets the route use.
    const frames = Math.min(this.#frames, this.#limitBytes / this.#frameBytes)
    this.#reducedAt = now
    this.#frames = this.#threshold = Math.max(Math.min(floor, frames), frames * factor)
  }

  /**
   * A route that began behind a queue has too long a base, so it takes overflow for random loss, and its floor may be
   * what keeps that queue full. Now and then, a round trip with next to nothing in flight shows the true base.
   */
  #reduceToFloor(now: number): void {
    this.#reducedAt = now
    this.#frames = this.#threshold = Math.max(Math.min(RANDOM_LOSS_FRAMES, this.#frames), this.#frames / 2)
    if (this.#frames !== RANDOM_LOSS_FRAMES || this.#delay.baseMs < ACK_DELAY_MS) return
    if (++this.#floorLosses < this.#drainAfterLosses) return
    this.#floorLosses = 0
    this.#drainAfterLosses = Math.min(MAX_DRAIN_LOSSES, this.#drainAfterLosses * 4)
    this.#drainingSince = now
  }
}
