import { seqAt, timeAt } from '@shoal/protocol/wire'
import { checkDuration, checkOptions, invalidOption, messageOf } from '../contract/checks.ts'
import type { Job } from '../contract/queue-types.ts'
import type { Responder } from '../publish/responder.ts'
import { ReceivedEvent, dataOf } from '../subscribe/event.ts'
import type { Arrival } from '../subscribe/event.ts'
import type { Lease } from './lease.ts'

const RETRY_OPTIONS = new Set(['delay'])

/** What a handler is given. Its lease stays out of sight, so that a job logs and compares like an event. */
export class ReceivedJob extends ReceivedEvent implements Job {
  attempt: number
  readonly #lease: Lease

  constructor(arrival: Arrival, responder: Responder, attempt: number, lease: Lease) {
    super(arrival, dataOf(arrival), seqAt(arrival.batch, arrival.at), timeAt(arrival.batch, arrival.at))
    ReceivedEvent.complete(this, arrival, responder)
    this.attempt = attempt
    this.#lease = lease
  }

  // Getters, so that a handler may destructure its job.
  get ack(): Job['ack'] {
    return () => this.#lease.settle('ack')
  }

  get retry(): Job['retry'] {
    return (options = {}) => {
      checkOptions('retry', options, RETRY_OPTIONS)
      const { delay } = options
      checkDuration('delay', delay)
      if (delay === Infinity) throw invalidOption('delay', 'finite', delay)
      return this.#lease.settle('retry', 'The handler asked for a retry.', delay)
    }
  }

  get reject(): Job['reject'] {
    return (reason = 'The handler rejected it.') => this.#lease.settle('reject', messageOf(reason))
  }

  get touch(): Job['touch'] {
    return () => this.#lease.touch()
  }
}
