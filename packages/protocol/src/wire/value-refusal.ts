import { ShoalError } from '../error.ts'
import { quote } from '../quote.ts'
import { MAX_ENCODED_BYTES } from './value-format.ts'

const MAX_SHOWN_STEPS = 12

/** Why a value cannot be encoded. It gathers the path as it unwinds, so that encoding need not keep one. */
export class Refusal {
  readonly #cause: string | undefined
  readonly #steps: { container: object; key: string | number }[] = []

  /** `cause` finishes a sentence about the value. With none, the value is too large. */
  constructor(cause?: string) {
    this.#cause = cause
  }

  /** Notes a step, if `thrown` is a refusal, and returns it to be thrown on. */
  static through(thrown: unknown, container: object, key: string | number): unknown {
    if (thrown instanceof Refusal) thrown.#steps.unshift({ container, key })
    return thrown
  }

  toError(): ShoalError {
    // A cycle shows itself as too deep or too large.
    const containers = this.#steps.map(step => step.container)
    const repeat = containers.findIndex((container, i) => containers.indexOf(container) < i)
    if (repeat >= 0) {
      const target = this.#path(containers.indexOf(containers[repeat]))
      return new ShoalError('INVALID_DATA', `${this.#path(repeat)} refers back to ${target}. Remove the cycle.`)
    }
    if (this.#cause === undefined) {
      const size = `${MAX_ENCODED_BYTES / 2 ** 20} MiB`
      return new ShoalError('TOO_LARGE', `The data takes more than ${size}, and an event holds 8 MiB. Split it up.`)
    }
    return new ShoalError('INVALID_DATA', `${this.#path(containers.length)} ${this.#cause}.`)
  }

  #path(length: number): string {
    const steps = this.#steps.slice(0, Math.min(length, MAX_SHOWN_STEPS)).map(({ key }) => {
      if (typeof key === 'number') return `[${key}]`
      return /^[A-Za-z_$][\w$]{0,63}$/.test(key) ? `.${key}` : `[${quote(key)}]`
    })
    return `data${steps.join('')}${length > MAX_SHOWN_STEPS ? '...' : ''}`
  }
}
