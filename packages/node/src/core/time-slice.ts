import { Fifo } from '@shoal/protocol'
import type { Clock } from '../contract/host.ts'

/** In one turn of the event loop a backlog gets about this long, and new input as long again. */
const SLICE_MS = 3
/** Reading the clock costs as much as a sixth of a delivery, so it is skipped while calls are this quick. */
const QUICK_CALL_MS = 0.01
const MAX_RUN_CALLS = 8
/**
 * Quick calls go on for this long once the slice is found spent, as finishing their batch is cheaper than queueing its
 * events. It counts from then, as the process may only have been paused.
 */
const GRACE_MS = 0.5
/** Senders' windows keep held input well under this. Past it, the oldest is taken at once. */
const MAX_HELD_BYTES = 64 * 1024 * 1024
const INPUT_COST_BYTES = 256

/**
 * Shares the event loop with the rest of the process: handlers run in slices, with a turn between them. Once a slice is
 * spent, input from the network is held, in order. Its acks wait with it, so senders slow down to this node's pace.
 * Calls that were due meanwhile are made first, so handlers keep their order among each other. A subscription that
 * proves slow falls behind alone, and takes turns with the others that have.
 */
export class TimeSlice {
  readonly #clock: Clock
  readonly #onError: (error: unknown) => void
  readonly #waiting = new Fifo<() => void>()
  /** Calls that are due, then the rest of the input that has been begun, and then the input that has not. */
  readonly #due = new Fifo<() => void>()
  readonly #rest = new Fifo<() => void>()
  readonly #held = new Fifo<{ take(): void; costBytes: number }>()
  #heldBytes = 0
  #spent = false
  #endsAt = Infinity
  #graceEndsAt = 0
  #readAt = 0
  #runCalls = 1
  #callsLeft = 0

  constructor(clock: Clock, onError: (error: unknown) => void) {
    this.#clock = clock
    this.#onError = onError
  }

  /** Whether the rest of some input must go to `defer`. */
  get defers(): boolean {
    return this.#spent || this.#due.length + this.#rest.length > 0
  }

  /** Whether the last calls were quick. */
  get quick(): boolean {
    return this.#runCalls === MAX_RUN_CALLS
  }

  /** Whether one more handler may be called in this turn for a backlog. */
  admits(): boolean {
    return this.#callsLeft-- > 0 || this.charge()
  }

  /** The same for an event that has just come. If not, its call must go to `inOrder`. */
  admitsInput(): boolean {
    return this.#due.length === 0 && this.admits()
  }

  inOrder(call: () => void): void {
    this.#due.push(call)
  }

  /** Reads the clock, and returns whether another call may be made. */
  charge(): boolean {
    const now = this.#clock.now()
    const first = this.#endsAt === Infinity
    if (first) this.#begin(now)
    const graced = !this.#spent && this.quick
    if (!this.#spent) this.#graceEndsAt = now + GRACE_MS
    this.#spent = now >= this.#endsAt
    const quick = !first && now < this.#graceEndsAt && now - this.#readAt < this.#runCalls * QUICK_CALL_MS
    this.#runCalls = quick ? Math.min(2 * this.#runCalls, MAX_RUN_CALLS) : 1
    this.#callsLeft = this.#runCalls - 1
    this.#readAt = now
    return !this.#spent || quick || graced
  }

  /** For a caller that was not admitted. Those that wait take turns. */
  next(resume: () => void): void {
    this.#waiting.push(resume)
  }

  /** For a loop: resolves in a later turn if the slice is spent. */
  share(): Promise<void> | undefined {
    return this.admits() ? undefined : new Promise(resolve => this.next(resolve))
  }

  defer(rest: () => void): void {
    this.#rest.push(rest)
  }

  /** Takes input now, or else in a later turn and in order. */
  input(take: () => void, bytes = 0): void {
    if (!this.defers && this.#held.length === 0) return this.#run(take)
    this.#held.push({ take, costBytes: bytes + INPUT_COST_BYTES })
    this.#heldBytes += bytes + INPUT_COST_BYTES
    while (this.#heldBytes > MAX_HELD_BYTES) this.#takeNext()
  }

  #begin(now: number): void {
    if (this.#endsAt === Infinity) this.#clock.defer(this.#turn)
    this.#endsAt = now + SLICE_MS
    this.#readAt = now
    this.#spent = false
    this.#callsLeft = 0
  }

  readonly #turn = (): void => {
    this.#endsAt = Infinity
    this.#spent = false
    this.#callsLeft = 0
    if (this.#waiting.length > 0) this.#begin(this.#clock.now())
    for (let left = this.#waiting.length; left > 0 && this.#clock.now() < this.#endsAt; left--)
      this.#run(this.#waiting.shift()!)
    if (this.#hasInput) this.#begin(this.#clock.now())
    while (this.#hasInput && this.#clock.now() < this.#endsAt) this.#takeNext()
  }

  get #hasInput(): boolean {
    return this.#due.length + this.#rest.length + this.#held.length > 0
  }

  #takeNext(): void {
    if (this.#due.length > 0) return this.#run(this.#due.shift()!)
    if (this.#rest.length > 0) return this.#run(this.#rest.shift()!)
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
