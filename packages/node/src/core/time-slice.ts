import { Fifo } from '@shoal/protocol'
import type { Clock } from '../contract/host.ts'

/** In one turn of the event loop a backlog gets about this long, and new input as long again. */
const SLICE_MS = 4
/** Reading the clock costs as much as a sixth of a delivery, so it is skipped while calls are this quick. */
const QUICK_CALL_MS = 0.01
const MAX_RUN_CALLS = 8
/** Senders' windows keep held input well under this. Past it, the oldest is taken at once. */
const MAX_HELD_BYTES = 64 * 1024 * 1024
const INPUT_COST_BYTES = 256

/**
 * Shares the event loop with the rest of the process: handlers run in slices, with a turn between them. Once a slice
 * is spent, input from the network is held too. Its acks wait with it, so senders slow down to this node's pace.
 */
export class TimeSlice {
  readonly #clock: Clock
  readonly #onError: (error: unknown) => void
  readonly #waiting = new Fifo<() => void>()
  readonly #held = new Fifo<{ take(): void; costBytes: number }>()
  #heldBytes = 0
  #spent = false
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

  /** Takes input now, or else in a later turn and in order. */
  input(take: () => void, bytes = 0): void {
    if (!this.#spent && this.#held.length === 0) return this.#run(take)
    this.#held.push({ take, costBytes: bytes + INPUT_COST_BYTES })
    this.#heldBytes += bytes + INPUT_COST_BYTES
    while (this.#heldBytes > MAX_HELD_BYTES) this.#takeHeld()
  }

  #readClock(): boolean {
    const now = this.#clock.now()
    const first = this.#endsAt === Infinity
    if (first) this.#begin(now)
    this.#spent = now >= this.#endsAt
    const quick = !this.#spent && !first && now - this.#readAt < this.#runCalls * QUICK_CALL_MS
    this.#runCalls = quick ? Math.min(2 * this.#runCalls, MAX_RUN_CALLS) : 1
    this.#callsLeft = this.#runCalls - 1
    this.#readAt = now
    return !this.#spent
  }

  #begin(now: number): void {
    if (this.#endsAt === Infinity) this.#clock.defer(this.#turn)
    this.#endsAt = now + SLICE_MS
    this.#spent = false
  }

  readonly #turn = (): void => {
    this.#endsAt = Infinity
    this.#spent = false
    this.#callsLeft = 0
    if (this.#waiting.length > 0) this.#begin(this.#clock.now())
    for (let left = this.#waiting.length; left > 0 && this.#clock.now() < this.#endsAt; left--)
      this.#run(this.#waiting.shift()!)
    if (this.#held.length > 0) this.#begin(this.#clock.now())
    while (this.#held.length > 0 && this.#clock.now() < this.#endsAt) this.#takeHeld()
  }

  #takeHeld(): void {
    const { take, costBytes } = this.#held.shift()!
    this.#heldBytes -= costBytes
    this.#run(take)
  }

  #run(task: () => void): void {
    try {
      task()
    } catch (error) {
      this.#onError(error)
    }
  }
}
