import type { Extras } from '@shoal/protocol/wire'
import { ifAnswered } from '../core/calls.ts'
import type { Core } from '../core/core.ts'

const MAX_CALLERS = 4096
/** Two monotonic clocks may drift apart by this share of the time that passes. */
const DRIFT = 0.0002
/** A request waits for the reading until it has surely expired, but no longer than a silent caller takes to be given up. */
const MAX_ASK_MS = 5000
/** A request that looks this old by the wall clocks has its caller's clock read, unless that was done lately. */
const DOUBTFUL_AGE_MS = 250
const TRUST_MS = 60_000

interface CallerClock {
  /** The caller's clock is at least this far ahead of this node's. */
  offsetMs: number
  sampledAt: number
  /** When it was last asked for the time, and what it said. */
  askedAt: number
  readMs: number
  asking?: Promise<void>
}

/** When a request was made, and how long its caller waits. */
export type Deadline = NonNullable<Extras['deadline']>

/**
 * Puts callers' deadlines on this node's clock. Each request carries its caller's monotonic time, and the quickest to
 * arrive bounds the offset between the two clocks. The bound errs late, so no request is taken for expired that is
 * not. Only a caller's clock that has stood still could mislead it, so it is read before a request is given up.
 */
export class CallerClocks {
  readonly #core: Core
  readonly #clocks = new Map<string, CallerClock>()

  constructor(core: Core) {
    this.#core = core
    core.calls.serve('clock', () => ({ nowMs: core.now() }))
  }

  localTimeOf(caller: string, [sentAtMs, timeoutMs]: Deadline, arrivedAt: number): number {
    if (caller === this.#core.host.id) return sentAtMs + timeoutMs
    let clock = this.#clocks.get(caller)
    if (!clock) {
      if (this.#clocks.size >= MAX_CALLERS) this.#clocks.delete(this.#clocks.keys().next().value!)
      clock = { offsetMs: -Infinity, sampledAt: arrivedAt, askedAt: -Infinity, readMs: -Infinity }
      this.#clocks.set(caller, clock)
    }
    const driftMs = Math.max(0, arrivedAt - clock.sampledAt) * DRIFT
    clock.offsetMs = Math.max(clock.offsetMs - driftMs, sentAtMs - arrivedAt)
    clock.sampledAt = Math.max(clock.sampledAt, arrivedAt)
    return sentAtMs + timeoutMs - clock.offsetMs
  }

  /**
   * Reads the caller's clock, if the request may have been long on its way. `wallAgeMs` decides nothing: it only
   * raises the doubt for a caller whose requests have all come late.
   */
  verify(caller: string, [sentAtMs, timeoutMs]: Deadline, arrivedAt: number, wallAgeMs: number): Promise<void> | void {
    const core = this.#core
    const clock = this.#clocks.get(caller)
    const now = core.now()
    if (!clock || now >= arrivedAt + timeoutMs || sentAtMs <= clock.readMs || arrivedAt <= clock.askedAt) return
    const expired = now + clock.offsetMs >= sentAtMs + timeoutMs
    const doubtful = Math.abs(wallAgeMs) >= Math.min(DOUBTFUL_AGE_MS, timeoutMs) && now - clock.askedAt > TRUST_MS
    const peer = expired || doubtful ? core.peer(caller) : undefined
    if (!peer) return
    const timeout = Math.min(MAX_ASK_MS, Math.ceil(arrivedAt + timeoutMs - now))
    return (clock.asking ??= ifAnswered(core.calls.ask(peer, 'clock', {}, { timeout })).then(answer => {
      clock.asking = undefined
      clock.askedAt = core.now()
      if (!answer) return
      clock.readMs = answer.nowMs
      clock.offsetMs = Math.min(answer.nowMs - now, Math.max(clock.offsetMs, answer.nowMs - core.now()))
    }))
  }
}
