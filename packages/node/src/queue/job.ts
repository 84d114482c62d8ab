import { checkDuration, messageOf } from '../api/checks.ts'
import type { Job } from '../api/queue-types.ts'
import { ReceivedEvent } from '../subscribe/event.ts'
import type { Arrival } from '../subscribe/event.ts'
import type { Lease } from './lease.ts'

/** What a handler is given. Its lease stays out of sight, so that a job logs and compares like an event. */
export class ReceivedJob extends ReceivedEvent implements Job {
  attempt: number
  readonly #lease: Lease

  constructor(arrival: Arrival, attempt: number, lease: Lease) {
    super(arrival, undefined)
    this.attempt = attempt
    this.#lease = lease
  }

  ack(): Promise<void> {
    return this.#lease.settle('ack')
  }

  retry({ delay }: { delay?: number } = {}): Promise<void> {
    checkDuration('delay', delay)
    return this.#lease.settle('retry', 'The handler asked for a retry.', delay)
  }

  reject(reason: unknown = 'The handler rejected it.'): Promise<void> {
    return this.#lease.settle('reject', messageOf(reason))
  }

  touch(): void {
    this.#lease.touch()
  }
}
