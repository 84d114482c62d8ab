import type { Waits } from '@shoal/node/runtime'

/** Smaller groups are written at once: their callers gain more from a quick answer than from fewer syncs. */
const MIN_GROUP_EVENTS = 64
const MAX_WAIT_MS = 2

/**
 * Holds a write back, briefly, for the publishers that the last one has just released. Otherwise those who each wait
 * for a sync split into two groups that take turns at the disk, and every one of them waits for two.
 */
export class GroupCommit {
  readonly #waits: Pick<Waits, 'after'>
  readonly #onTimeout: () => void
  #waitingEvents = 0
  #writingEvents = 0
  #expectedEvents = 0
  #stopTimer: (() => void) | undefined

  constructor(waits: Pick<Waits, 'after'>, onTimeout: () => void) {
    this.#waits = waits
    this.#onTimeout = onTimeout
  }

  get complete(): boolean {
    return this.#waitingEvents >= this.#expectedEvents
  }

  handleArrival(events: number): void {
    this.#waitingEvents += events
  }

  handleWriting(): void {
    this.#stopTimer?.()
    this.#writingEvents = this.#waitingEvents
    this.#waitingEvents = this.#expectedEvents = 0
  }

  handleSynced(): void {
    if (this.#writingEvents < MIN_GROUP_EVENTS) return
    this.#expectedEvents = this.#waitingEvents + this.#writingEvents
    this.#stopTimer = this.#waits.after(MAX_WAIT_MS, () => {
      this.#expectedEvents = 0
      this.#onTimeout()
    })
  }
}
