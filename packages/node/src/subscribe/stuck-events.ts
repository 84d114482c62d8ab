import type { StuckEvent } from '../contract/reports.ts'
import type { Event } from '../contract/types.ts'

const HUNG_MS = 60_000
/** What a watched call resolves to if it is skipped. */
export const HUNG = Symbol(`The handler has not returned for over ${HUNG_MS / 1000} s.`)

/** An event that holds a durable up. */
export interface Stuck {
  report: StuckEvent
  /** Gives it up. A retry that is running must fail first. */
  skip(): void
}

interface Running {
  durable: string
  event: Event
  startedAt: number
  resolve(outcome: unknown): void
}

/** The events that a node's durables keep failing at, and those whose handlers do not return. */
export class StuckEvents {
  readonly #now: () => number
  readonly #failing = new Set<Stuck>()
  readonly #running = new Set<Running>()

  constructor(now: () => number) {
    this.#now = now
  }

  add(entry: Stuck): void {
    this.#failing.add(entry)
  }

  delete(entry: Stuck): void {
    this.#failing.delete(entry)
  }

  /** Settles as the handler's `result` does, unless the call is skipped first. */
  watch(durable: string, event: Event, result: unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const running = { durable, event, startedAt: this.#now(), resolve }
      this.#running.add(running)
      Promise.resolve(result).then(
        outcome => (this.#running.delete(running), resolve(outcome)),
        (error: unknown) => (this.#running.delete(running), reject(error)),
      )
    })
  }

  list(): Stuck[] {
    const since = this.#now() - HUNG_MS
    const hung = [...this.#running].filter(({ startedAt }) => startedAt <= since).map(each => this.#describe(each))
    return [...this.#failing, ...hung]
  }

  #describe(running: Running): Stuck {
    const { subject, publisher, seq } = running.event
    return {
      report: { durable: running.durable, subject, publisher, seq, error: HUNG.description!, attempts: 0 },
      skip: () => (this.#running.delete(running), running.resolve(HUNG)),
    }
  }
}
