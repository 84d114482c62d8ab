import { ShoalError } from '@shoal/protocol'
import { checkDuration, invalidOption } from '../contract/checks.ts'
import type { Clock } from '../contract/host.ts'
import type { WaitOptions } from '../contract/options.ts'
import { onAbort } from './abort.ts'
import { Chain } from './chain.ts'
import type { Signal } from './signal.ts'
import { Timeouts } from './timeouts.ts'

/** Node's timers fire at once if asked for more. */
export const MAX_TIMER_MS = 2 ** 31 - 1

export function closedError(): ShoalError {
  return new ShoalError('CLOSED', 'The node is closed. Create a new one.')
}

export function isCode(error: unknown, ...codes: ShoalError['code'][]): boolean {
  return error instanceof ShoalError && codes.includes(error.code)
}

/** Whether a store's disk refused a read or a write. */
export function isDiskFault(error: unknown): error is ShoalError {
  return isCode(error, 'STORE_FULL', 'STORE_FAILED', 'STORE_DAMAGED')
}

export function checkWait({ timeout, signal }: WaitOptions): void {
  checkDuration('timeout', timeout)
  if (signal === undefined) return
  if (typeof signal?.addEventListener !== 'function') throw invalidOption('signal', 'an AbortSignal', signal)
  if (signal.aborted) throw abortedError(signal)
}

function abortedError(signal: AbortSignal): ShoalError {
  return new ShoalError('ABORTED', 'The wait was aborted by its signal.', { cause: signal.reason })
}

/** Every timer and wait of a node. Closing ends them all, so that nothing keeps the process alive. */
export class Waits {
  closed = false
  readonly #clock: Clock
  readonly #onError: (error: unknown) => void
  readonly #enders = new Chain<() => void>()
  readonly #timeouts: Timeouts

  /** `onError` takes what a timer's task throws. */
  constructor(clock: Clock, onError: (error: unknown) => void) {
    this.#clock = clock
    this.#onError = onError
    this.#timeouts = new Timeouts(clock)
  }

  /** Runs `task` after a delay, unless the returned function is called first, or the node closes. */
  after(delayMs: number, task: () => void): () => void {
    if (this.closed || delayMs === Infinity) return () => {}
    const cancel = (): void => {
      this.#enders.remove(link)
      stop()
    }
    const stop = this.#clock.after(Math.min(delayMs, MAX_TIMER_MS), () => {
      this.#enders.remove(link)
      try {
        task()
      } catch (error) {
        this.#onError(error)
      }
    })
    const link = this.#enders.add(cancel)
    return cancel
  }

  /**
   * Waits for `start` to settle it, or rejects on a timeout, an abort or the node's close. Whatever `start` returns is
   * called when the wait ends, however it ends.
   */
  for<T>(
    options: WaitOptions,
    describeTimeout: () => string,
    start: (resolve: (value: T) => void, reject: (error: unknown) => void) => (() => void) | void,
    whenClosed = closedError,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.closed) throw closedError()
      checkWait(options)
      const { timeout = Infinity, signal } = options
      let ended = false
      let release: (() => void) | void
      const end = (): void => {
        if (ended) return
        ended = true
        if (timer) this.#timeouts.cancel(timer)
        this.#enders.remove(link)
        stopListening?.()
        release?.()
      }
      const fail = (error: unknown): void => {
        reject(error)
        end()
      }
      const onClose = (): void => fail(whenClosed())
      const onTimeout = (): void => fail(new ShoalError('TIMEOUT', describeTimeout()))
      const timer = timeout < Infinity ? this.#timeouts.add(Math.min(timeout, MAX_TIMER_MS), onTimeout) : undefined
      const link = this.#enders.add(onClose)
      const stopListening = signal && onAbort(signal, () => fail(abortedError(signal)))
      try {
        release = start(value => {
          resolve(value)
          end()
        }, fail)
        if (ended) release?.()
      } catch (error) {
        fail(error)
      }
    })
  }

  /** Resolves once `holds` does. It is tried now, and whenever `signal` is raised. */
  until(
    signal: Pick<Signal, 'listen'>,
    holds: () => boolean,
    options: WaitOptions = {},
    describeTimeout = (): string => 'The wait timed out.',
  ): Promise<void> {
    return this.for<void>(options, describeTimeout, resolve =>
      holds() ? resolve() : signal.listen(() => holds() && resolve()),
    )
  }

  /** The same, but it gives up quietly after `timeoutMs`, and says whether the condition holds. */
  async within(timeoutMs: number, signal: Pick<Signal, 'listen'>, holds: () => boolean): Promise<boolean> {
    await this.until(signal, holds, { timeout: Math.max(0, timeoutMs) }).catch(error => {
      if (!isCode(error, 'TIMEOUT')) throw error
    })
    return holds()
  }

  /** Puts a timeout and a signal on a promise. */
  bound<T>(promise: Promise<T>, options: WaitOptions, describeTimeout: () => string): Promise<T> {
    promise.catch(() => {})
    return this.for(options, describeTimeout, (resolve, reject) => void promise.then(resolve, reject))
  }

  /** Rejects with `CLOSED` if the node closes first, which is what ends every background loop. */
  sleep(delayMs: number): Promise<void> {
    return this.for<void>({}, String, resolve => this.after(delayMs, resolve))
  }

  /** Lets the event loop turn. */
  turn(): Promise<void> {
    return this.for<void>({}, String, resolve => this.#clock.defer(resolve))
  }

  close(): void {
    this.closed = true
    this.#timeouts.close()
    for (const link of this.#enders.list()) if (this.#enders.remove(link)) link.value()
  }
}
