import { Fifo } from '@shoal/protocol'
import type { Clock } from '../contract/host.ts'

/** A node's handlers run for about this long in one turn of the event loop. */
const SLICE_MS = 5
/** Reading the clock costs as much as a sixth of a delivery, so it is skipped while calls are this quick. */
const QUICK_CALL_MS = 0.01
const MAX_RUN_CALLS = 8

/** Shares the event loop with the rest of the process: a backlog is worked off in slices, with a turn between them. */
export class TimeSlice {
  readonly #clock: Clock
  readonly #onError: (error: unknown) => void
  readonly #waiting = new Fifo<() => void>()
  #endsAt = Infinity
  #readAt = 0
  #runCalls = 1
  #callsLeft = 0

  constructor(clock: Clock, onError: (error: unknown) => void) {
    this.#clock = clock
    this.#onError = onError
  }

  /** Whether one more handler may be called in this turn. */
  admits(): boolean {
    return this.#callsLeft-- > 0 || this.#readClock()
  }

  /** For a caller that was not admitted. Those that wait take turns. */
  next(resume: () => void): void {
    this.#waiting.push(resume)
  }

  #readClock(): boolean {
    const now = this.#clock.now()
    const first = this.#endsAt === Infinity
    if (first) {
      this.#endsAt = now + SLICE_MS
      this.#clock.defer(this.#turn)
    }
    const admitted = now < this.#endsAt
    const quick = admitted && !first && now - this.#readAt < this.#runCalls * QUICK_CALL_MS
    this.#runCalls = quick ? Math.min(2 * this.#runCalls, MAX_RUN_CALLS) : 1
    this.#callsLeft = this.#runCalls - 1
    this.#readAt = now
    return admitted
  }

  readonly #turn = (): void => {
    this.#endsAt = Infinity
    this.#callsLeft = 0
    for (let left = this.#waiting.length; left > 0 && this.#clock.now() < this.#endsAt; left--) {
      try {
        this.#waiting.shift()!()
      } catch (error) {
        this.#onError(error)
      }
    }
  }
}
