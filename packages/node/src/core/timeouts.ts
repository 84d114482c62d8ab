import type { Clock } from '../contract/host.ts'
import { Chain } from './chain.ts'
import type { Link } from './chain.ts'

/** Not a literal, for the same reason as a chain's link. */
class Timeout {
  readonly at: number
  readonly expire: () => void

  constructor(at: number, expire: () => void) {
    this.at = at
    this.expire = expire
  }
}

/**
 * Timeouts that are nearly always cancelled. Those of one length end in the order in which they began, so they share a
 * timer, which is left to run out. Setting and clearing a timer for each would take a tenth of a request's time.
 */
export class Timeouts {
  readonly #clock: Clock
  readonly #shared = new Chain<Timeout>()
  #sharedMs = 0
  #timerAt = Infinity
  #stopTimer: (() => void) | undefined

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** Returns what `cancel` takes. */
  add(delayMs: number, expire: () => void): Link<Timeout> | (() => void) {
    if (this.#shared.size > 0 && delayMs !== this.#sharedMs) return this.#clock.after(delayMs, expire)
    const at = this.#clock.now() + delayMs
    this.#sharedMs = delayMs
    if (at < this.#timerAt) this.#setTimer(at, delayMs)
    return this.#shared.add(new Timeout(at, expire))
  }

  cancel(timeout: Link<Timeout> | (() => void)): void {
    if (typeof timeout === 'function') timeout()
    else this.#shared.remove(timeout)
  }

  close(): void {
    this.#stopTimer?.()
  }

  #setTimer(at: number, delayMs: number): void {
    this.#stopTimer?.()
    this.#timerAt = at
    this.#stopTimer = this.#clock.after(delayMs, () => this.#expire())
  }

  #expire(): void {
    const now = this.#clock.now()
    this.#timerAt = Infinity
    for (let link = this.#shared.first; link; link = this.#shared.first) {
      const { at, expire } = link.value
      if (at > now) return this.#setTimer(at, at - now)
      this.#shared.remove(link)
      expire()
    }
  }
}
