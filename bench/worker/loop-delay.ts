/** Stands for a handler that computes, and measures how long the event loop is held meanwhile. */
export class LoopDelay {
  /** The longest wait between two turns, less one handler's work, once `count` events have been handled. */
  readonly addedMs: Promise<number>
  readonly #workMs: number
  #left: number
  #longestMs = 0
  #turnedAt = performance.now()

  constructor(count: number, workMs: number) {
    this.#left = count
    this.#workMs = workMs
    this.addedMs = new Promise(resolve => {
      const timer = setInterval(() => {
        const now = performance.now()
        this.#longestMs = Math.max(this.#longestMs, now - this.#turnedAt)
        this.#turnedAt = now
        if (this.#left > 0) return
        clearInterval(timer)
        resolve(this.#longestMs - workMs)
      }, 1)
    })
  }

  readonly work = (): void => {
    this.#left--
    if (this.#workMs > 0) for (const end = performance.now() + this.#workMs; performance.now() < end;);
  }

  /** Forgets the delays so far, which were those of setting up. */
  reset(): void {
    this.#longestMs = 0
    this.#turnedAt = performance.now()
  }
}
