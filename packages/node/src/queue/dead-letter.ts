import { seqAt, timeAt } from '@shoal/protocol/wire'
import type { WaitOptions } from '../contract/options.ts'
import type { DeadLetter } from '../contract/queue-types.ts'
import type { LetterPage } from '../core/queue-methods.ts'
import { ReceivedEvent, dataOf } from '../subscribe/event.ts'
import type { Arrival } from '../subscribe/event.ts'

type Settle = (action: 'redrive' | 'drop', options: WaitOptions) => Promise<boolean>

export class ReceivedLetter extends ReceivedEvent implements DeadLetter {
  attempt: number
  error: string
  declare expired?: boolean
  readonly #settle: Settle

  constructor(arrival: Arrival, { attempt, error, expired }: LetterPage['letters'][number], settle: Settle) {
    super(arrival, dataOf(arrival, true), seqAt(arrival.batch, arrival.at), timeAt(arrival.batch, arrival.at))
    ReceivedEvent.complete(this, arrival)
    this.attempt = attempt
    this.error = error
    if (expired) this.expired = true
    this.#settle = settle
  }

  // Getters, so that a letter may be destructured.
  get redrive(): DeadLetter['redrive'] {
    return (options = {}) => this.#settle('redrive', options)
  }

  get drop(): DeadLetter['drop'] {
    return (options = {}) => this.#settle('drop', options)
  }
}
