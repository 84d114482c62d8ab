import type { Node, PublishOptions } from '@shoal/node'

const MAX_IN_FLIGHT = 8192
const MAX_IN_FLIGHT_BYTES = 16 * 1024 * 1024

export interface Outgoing {
  /** Where it stands in the input. */
  line: number
  subject: string
  data: unknown
  id?: string
}

/** Publishes a run of events in order, many at a time, so that `stored` does not cost a disk sync for each. */
export class Publisher {
  /** How many have been accepted, or with `stored`, confirmed. */
  done = 0
  /** The earliest event that failed. Nothing is sent once there is one. */
  failure: { index: number; line: number; error: unknown } | undefined
  readonly #node: Node
  readonly #options: PublishOptions
  readonly #onFailure: () => void
  #sent = 0
  #inFlight = 0
  #inFlightBytes = 0
  #wake: (() => void) | undefined

  constructor(node: Node, options: PublishOptions, onFailure: () => void) {
    this.#node = node
    this.#options = options
    this.#onFailure = onFailure
  }

  /** Resolves once there is room for another. `bytes` is about how much input this one took. */
  async send({ line, subject, data, id }: Outgoing, bytes: number): Promise<void> {
    if (this.failure) return
    const index = this.#sent++
    this.#inFlight++
    this.#inFlightBytes += bytes
    const settle = (): void => {
      this.#inFlight--
      this.#inFlightBytes -= bytes
      this.#wake?.()
    }
    this.#node.publish(subject, data, id === undefined ? this.#options : { ...this.#options, id }).then(
      () => {
        this.done++
        settle()
      },
      (error: unknown) => {
        if (!this.failure || index < this.failure.index) this.failure = { index, line, error }
        this.#onFailure()
        settle()
      },
    )
    await this.#until(() => this.#inFlight < MAX_IN_FLIGHT && this.#inFlightBytes < MAX_IN_FLIGHT_BYTES)
  }

  settled(): Promise<void> {
    return this.#until(() => this.#inFlight === 0)
  }

  async #until(condition: () => boolean): Promise<void> {
    while (!condition()) await new Promise<void>(resolve => (this.#wake = resolve))
  }
}
