import { ShoalError } from '@shoal/protocol'
import { seqAt, seqIn, viewOf } from '@shoal/protocol/wire'
import { messageOf } from '../contract/checks.ts'
import { validate } from '../contract/event-type.ts'
import type { EventType } from '../contract/event-type.ts'
import type { Handler } from '../contract/types.ts'
import type { Core } from '../core/core.ts'
import type { Requests } from '../publish/requests.ts'
import { ReceivedEvent } from './event.ts'
import type { Arrival } from './event.ts'
import type { Pull } from './pull.ts'
import type { Reader, Taker } from './reader.ts'

const FIRST_RETRY_MS = 100
const MAX_RETRY_MS = 30_000

/** Decodes a reader's events, checks them against their type, and hands them to a handler or a loop. */
export class Delivery implements Taker {
  /** Whether the handler is on the stack now, so that a close called from it does not wait for it. */
  inHandler = false
  /** An event that was offered to a loop that ended without it. */
  untaken: Arrival | undefined
  readonly #core: Core
  readonly #requests: Requests
  readonly #reader: Reader
  readonly #target: Handler | Pull<ReceivedEvent>
  readonly #type: EventType | undefined
  readonly #durable: boolean

  constructor(
    core: Core,
    requests: Requests,
    reader: Reader,
    target: Handler | Pull<ReceivedEvent>,
    type: EventType | undefined,
  ) {
    this.#core = core
    this.#requests = requests
    this.#reader = reader
    this.#target = target
    this.#type = type
    this.#durable = reader.options.durable !== undefined
  }

  take(arrival: Arrival, attempt = 1): Promise<void> | void {
    let event: ReceivedEvent | undefined
    try {
      // A durable's event may be tried again, so its handler gets a copy.
      event = new ReceivedEvent(this.#durable ? { ...arrival, shared: true } : arrival, this.#requests)
      return this.#type ? this.#check(this.#type, arrival, event, attempt) : this.#hand(arrival, event, attempt)
    } catch (error) {
      this.#refuse(arrival, event, error)
    }
  }

  #check(type: EventType, arrival: Arrival, event: ReceivedEvent, attempt: number): Promise<void> | void {
    const checked = validate(type, event.data, data => this.#hand(arrival, Object.assign(event, { data }), attempt))
    if (checked instanceof Promise)
      return checked.then(
        () => {},
        (error: unknown) => this.#refuse(arrival, event, error),
      )
  }

  /** This and `take` hold no closure, which would cost every event an allocation. */
  #hand(arrival: Arrival, event: ReceivedEvent, attempt: number): Promise<void> | void {
    const target = this.#target
    const { counters } = this.#core
    if (attempt === 1) {
      counters.delivered++
      if (arrival.replayed) counters.replayed++
    }
    if (typeof target !== 'function') {
      const taken = target.offer(event)
      return typeof taken === 'boolean' ? this.#offered(arrival, taken) : this.#awaitLoop(arrival, taken)
    }

    let result: unknown
    this.inHandler = true
    try {
      result = target(event)
    } catch (error) {
      return this.#failed(arrival, event, attempt, error)
    } finally {
      this.inHandler = false
    }
    if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return this.#finish(arrival)
    return this.#awaitHandler(arrival, event, attempt, result)
  }

  #awaitLoop(arrival: Arrival, taken: Promise<boolean>): Promise<void> {
    return taken.then(result => this.#offered(arrival, result))
  }

  #awaitHandler(arrival: Arrival, event: ReceivedEvent, attempt: number, result: unknown): Promise<void> {
    return Promise.resolve(result).then(
      () => this.#finish(arrival),
      (error: unknown) => this.#failed(arrival, event, attempt, error),
    )
  }

  #offered(arrival: Arrival, taken: boolean): void {
    if (taken) this.#finish(arrival)
    else this.untaken = arrival
  }

  #finish({ publisher, batch, at }: Arrival): void {
    this.#reader.progress?.finish(publisher, seqIn(viewOf(batch), at))
  }

  #failed(arrival: Arrival, event: ReceivedEvent, attempt: number, error: unknown): Promise<void> | void {
    const { reporter, waits, counters } = this.#core
    const reader = this.#reader
    if (ReceivedEvent.fail(event, error)) counters.handlerErrors++
    else reporter.handlerFailed(event.subject, error)
    if (!this.#durable) return this.#finish(arrival)

    const delayMs = Math.min(MAX_RETRY_MS, FIRST_RETRY_MS * 2 ** (attempt - 1))
    return waits
      .within(delayMs, reader.changed, () => reader.closed)
      .then(
        closed => (closed ? undefined : this.take(arrival, attempt + 1)),
        () => {},
      )
  }

  /** Trying an invalid event again could never help, so it counts as done. */
  #refuse(arrival: Arrival, event: ReceivedEvent | undefined, cause: unknown): void {
    const where = `Event ${seqAt(arrival.batch, arrival.at)} of publisher ${arrival.publisher} was not delivered`
    const error = new ShoalError('INVALID_EVENT', `${where}. ${messageOf(cause)}`, { cause })
    if (event) ReceivedEvent.fail(event, error)
    this.#core.reporter.emit('error', error)
    this.#finish(arrival)
  }
}
