import { Task } from '../agenda.ts'
import type { Peer } from '../membership/peer.ts'
import type { RecoveryMethods } from './calls.ts'
import type { Call, RecoveryContext } from './context.ts'

/** How long recovery waits before it asks again. */
export const RETRY_MS = 200
const MAX_ERROR_DELAY_MS = 2000

/**
 * Runs one part of the machine whenever an answer, room or its time comes. `advance` looks at the part's state and
 * goes as far as it can, so it is safe to run at any moment. If it throws, it is run again after a delay.
 */
export class Activity extends Task {
  readonly context: RecoveryContext
  readonly #advance: () => void
  #state: 'waiting' | 'running' | 'asleep' | 'stopped' = 'waiting'
  #wakeAt = Infinity
  #errors = 0

  constructor(context: RecoveryContext, advance: () => void) {
    super()
    this.context = context
    this.#advance = advance
  }

  run(): void {
    if (this.#state === 'running') return this.wake()
    if (this.#state !== 'waiting') return
    this.#state = 'running'
    try {
      this.#advance()
      this.#errors = 0
    } catch (error) {
      if (this.#errors === 0) this.context.fail(error)
      this.sleep(Math.min(MAX_ERROR_DELAY_MS, 100 * 2 ** this.#errors++))
    }
    if (this.#state === 'running') this.#state = 'waiting'
  }

  /** Runs at the end of this turn, unless it is asleep. */
  wake(): void {
    if (this.#state === 'asleep') return
    this.#wakeAt = -Infinity
    this.context.agenda.soon(this)
  }

  /** Nothing runs it until the delay is over. Returns undefined, for the caller to return. */
  sleep(delayMs: number): undefined {
    if (this.#state !== 'stopped') this.#state = 'asleep'
    this.#wakeAt = this.context.now + delayMs
    this.context.agenda.soon(this)
  }

  stop(): void {
    this.#state = 'stopped'
  }

  call<Name extends keyof RecoveryMethods>(peer: Peer, name: Name, args: Call<Name>['args']): Call<Name> {
    const call: Call<Name> = {
      peer,
      name,
      args,
      pending: true,
      settle: answer => {
        call.pending = false
        call.answer = answer
        this.run()
      },
    }
    this.context.send(call)
    return call
  }

  poll(now: number): number {
    if (now < this.#wakeAt) return this.#wakeAt
    this.#wakeAt = Infinity
    if (this.#state === 'asleep') this.#state = 'waiting'
    this.run()
    return Infinity
  }
}
