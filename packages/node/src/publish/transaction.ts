import { ShoalError } from '@shoal/protocol'
import { checkPattern, matches } from '@shoal/protocol/subject'
import { quote } from '@shoal/protocol/text'
import { MAX_TRANSACTION_BYTES, RETRACT } from '@shoal/protocol/wire'
import { checkFunction, checkOptions, invalidOption, optionNames } from '../contract/checks.ts'
import { isEventType, subjectFor, validate } from '../contract/event-type.ts'
import type { EventType } from '../contract/event-type.ts'
import type { Transaction, TransactionOptions, TransactionPublishOptions } from '../contract/types.ts'
import { prepare } from './drafts.ts'
import type { Outgoing } from './drafts.ts'
import { transactionTooLarge } from './publisher.ts'
import type { Publisher } from './publisher.ts'

const TRANSACTION_OPTIONS = optionNames('stored')
const EVENT_OPTIONS = new Set(['headers', 'key', 'priority', 'retain', 'mandatory', 'id', 'delay', 'at', 'ttl'])
const RECORD_BYTES = 24

/** Collects a transaction's events. None reaches the log before all do. */
class Builder implements Transaction {
  readonly events: (Outgoing | Promise<Outgoing>)[] = []
  open = true
  readonly #publisher: Publisher
  #bytes = 0

  constructor(publisher: Publisher) {
    this.#publisher = publisher
  }

  publish(target: string | EventType, data?: unknown, options: TransactionPublishOptions = {}): void {
    checkOptions('A publish in a transaction', options, EVENT_OPTIONS)
    this.#checkOpen()
    const event = isEventType(target)
      ? validate(target, data, output => this.#prepare(subjectFor(target, output), data, options))
      : this.#prepare(target, data, options)
    // It is awaited only if the transaction gets that far.
    if (event instanceof Promise) event.catch(() => {})
    this.events.push(event)
  }

  retract(subject: string): void {
    this.#checkOpen()
    this.events.push({ ...this.#prepare(subject, undefined, {}), flags: RETRACT })
  }

  #prepare(subject: string, data: unknown, options: TransactionPublishOptions): Outgoing {
    const event = prepare(this.#publisher.topic(subject), data, options)
    this.#bytes += event.payload.length + event.topic.bytes.length + RECORD_BYTES
    if (this.#bytes > MAX_TRANSACTION_BYTES) throw transactionTooLarge()
    return event
  }

  #checkOpen(): void {
    if (!this.open) throw new ShoalError('CLOSED', 'This transaction has ended. Publish before its function returns.')
  }
}

/** A function that is not async commits within the call, so it keeps its place among other publishes. */
export async function transact(
  publisher: Publisher,
  build: (transaction: Transaction) => unknown,
  options: TransactionOptions = {},
): Promise<void> {
  checkFunction('the first argument of transaction', build)
  checkOptions('transaction', options, TRANSACTION_OPTIONS)
  const builder = new Builder(publisher)
  try {
    const built = build(builder)
    if (typeof (built as PromiseLike<unknown> | undefined)?.then === 'function') await built
  } finally {
    builder.open = false
  }
  const { events } = builder
  return publisher.submit(
    events.some(event => event instanceof Promise) ? await Promise.all(events) : (events as Outgoing[]),
    options,
  )
}

export function publishSnapshot(
  publisher: Publisher,
  pattern: string,
  entries: Iterable<readonly [string, unknown]>,
  options?: TransactionOptions,
): Promise<void> {
  const build = (transaction: Transaction): void => {
    checkPattern(pattern)
    if (typeof entries?.[Symbol.iterator] !== 'function')
      throw invalidOption('entries', 'a list or Map of [subject, data] pairs', entries)
    const stale = new Set(
      [...publisher.retained.subjects(), ...publisher.waiting.subjects()].filter(subject => matches(pattern, subject)),
    )
    for (const entry of entries) {
      if (!Array.isArray(entry)) throw invalidOption('an entry', 'a [subject, data] pair', entry)
      const [subject, data] = entry
      transaction.publish(subject, data, { retain: true })
      if (!matches(pattern, subject))
        throw new ShoalError(
          'INVALID_SUBJECT',
          `The entry ${quote(subject)} is outside the snapshot's pattern, ${quote(pattern)}.`,
        )
      stale.delete(subject)
    }
    for (const subject of stale) transaction.retract(subject)
  }
  return transact(publisher, build, options)
}
