/** How long a tree keeps to links after the last sign that it needs them. */
const HOLD_MS = 30_000
/** Hops are lossy if this many frames are lost within one period, and they are this share of all. */
const MIN_LOSSES = 8
const MIN_LOSS_SHARE = 0.003
const PERIOD_MS = 2000

/**
 * Decides whether a tree's hops go over links. Datagrams need no connections, but a parent neither repairs nor paces
 * them: one lost near the top costs the publisher a repair for every peer below. TCP does both, hop by hop.
 */
export class TreeLinks {
  #until = -Infinity
  #frames = 0
  #losses = 0
  #periodEndsAt = 0

  wanted(now: number): boolean {
    return now < this.#until
  }

  /** The stream is heavy, or has filled a window. */
  handleBulk(now: number): void {
    this.#until = now + HOLD_MS
  }

  /** Counts the frames that one hop has carried or lost. */
  count(frames: number, losses: number, now: number): void {
    if (now >= this.#periodEndsAt) {
      if (this.#losses >= Math.max(MIN_LOSSES, this.#frames * MIN_LOSS_SHARE)) this.#until = now + HOLD_MS
      this.#frames = this.#losses = 0
      this.#periodEndsAt = now + PERIOD_MS
    }
    this.#frames += frames
    this.#losses += losses
  }
}
