import { checkDuration, checkOptions, invalidOption, messageOf } from '../api/checks.ts'
import type { Job } from '../api/queue-types.ts'
import type { Requests } from '../publish/requests.ts'
import { ReceivedEvent } from '../subscribe/event.ts'
import type { Arrival } from '../subscribe/event.ts'
import type { Lease } from './lease.ts'

const RETRY_OPTIONS = new Set(['delay'])

/** What a handler is given. Its lease stays out of sight, so that a job logs and compares like an event. */
export class ReceivedJob extends ReceivedEvent implements Job {
  attempt: number
  readonly #lease: Lease

  constructor(arrival: Arrival, requests: Requests, attempt: number, lease: Lease) {
    super(arrival, requests)
    this.attempt = attempt
    this.#lease = lease
  }

  ack(): Promise<void> {
    return this.#lease.settle('ack')
  }

  retry(options: { delay?: number } = {}): Promise<void> {
    checkOptions('retry', options, RETRY_OPTIONS)
    const { delay } = options
    checkDuration('delay', delay)
    if (delay === Infinity) throw invalidOption('delay', 'finite', delay)
    return this.#lease.settle('retry', 'The handler asked for a retry.', delay)
  }

  reject(reason: unknown = 'The handler rejected it.'): Promise<void> {
    return this.#lease.settle('reject', messageOf(reason))
  }

  touch(): void {
    this.#lease.touch()
  }
}
