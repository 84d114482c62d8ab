import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { seqAt, seqIn, viewOf } from '@shoal/protocol/wire'
import { messageOf } from '../contract/checks.ts'
import { validate } from '../contract/event-type.ts'
import type { EventType } from '../contract/event-type.ts'
import type { Handler } from '../contract/types.ts'
import type { Core } from '../core/core.ts'
import { Scope } from '../core/scope.ts'
import type { Incoming, Responder } from '../publish/responder.ts'
import { ReceivedEvent } from './event.ts'
import type { Arrival } from './event.ts'
import { Pool } from './pool.ts'
import type { Pull } from './pull.ts'
import type { Reader, Taker } from './reader.ts'
import { RecentIds } from './recent-ids.ts'
import { HUNG } from './stuck-events.ts'
import type { StuckEvents } from './stuck-events.ts'
import { isPending } from './run.ts'
import type { Run } from './run.ts'

const FIRST_RETRY_MS = 100
const MAX_RETRY_MS = 30_000

export interface DeliveryServices {
  core: Core
  responder: Responder
  stuck: StuckEvents
}

/** Says that an event is done. Without one, the reader's cursor moves at once. */
type Done = (() => void) | undefined

/** Decodes a reader's events, checks them against their type, and hands them to a handler or a loop. */
export class Delivery implements Taker {
  /** What the reader hands its events to: this, or a pool before it. */
  readonly taker: Taker
  readonly pool: Pool | undefined
  /** Whether the handler is on the stack now, so that a close called from it does not wait for it. */
  inHandler = false
  /** Events that it had when the subscription began to close, and did not hand over. */
  readonly untaken: Arrival[] = []
  /** The last request that was handed over. */
  lastRequest: Incoming | undefined
  readonly takeRun: Taker['takeRun']
  readonly #services: DeliveryServices
  readonly #reader: Reader
  readonly #target: Handler | Pull<ReceivedEvent>
  readonly #type: EventType | undefined
  readonly #scope = new Scope()
  /** A durable's event may be tried again, so its handler gets a copy too. */
  readonly #copy: boolean
  #ids: RecentIds | undefined

  constructor(services: DeliveryServices, reader: Reader, target: Handler | Pull<ReceivedEvent>, type?: EventType) {
    const { concurrency = 1, copy = false } = reader.options
    this.#services = services
    this.#reader = reader
    this.#target = target
    this.#type = type
    this.#copy = copy || reader.durable
    if (concurrency > 1) {
      const run = (arrival: Arrival, done: Done): Promise<void> | void => this.take(arrival, done)
      reader.pool = this.pool = new Pool(reader, services.core.slice, concurrency, run, each => this.#finish(each))
    }
    this.taker = this.pool ?? this
    if (typeof target === 'function' && !type) this.takeRun = run => this.#scope.run(this.#handRun, this, run, target)
  }

  /** The calls from here to the handler hold no closure, which would cost every event an allocation. */
  take(arrival: Arrival, done?: Done): Promise<void> | void {
    let event: ReceivedEvent
    try {
      event = ReceivedEvent.from(arrival, this.#services.responder, this.#copy)
    } catch (error) {
      return this.#refuse(arrival, undefined, done, error)
    }
    if (
      event.id !== undefined &&
      this.#reader.options.dedupe !== false &&
      (this.#ids ??= new RecentIds()).isRepeat(event.id, event)
    ) {
      this.#services.core.counters.repeatedIds++
      return this.#finish(arrival, done)
    }
    if (event.reply !== undefined) return this.#takeRequest(arrival, event, done)
    return this.#scope.run(this.#begin, this, arrival, event, done)
  }

  #handRun(run: Run, handler: Handler): Promise<void> | void {
    let outcome
    this.inHandler = true
    try {
      outcome = run.hand(this.#services.core, this.#reader, handler, this.#scope, this.#copy || run.shared)
    } finally {
      this.inHandler = false
    }
    if (!outcome) return
    const { event, threw, result } = outcome
    const pending = threw
      ? this.#failed(run, event, undefined, result)
      : this.#awaitHandler(run, event, undefined, result)
    if (!pending) this.#reader.handled++
    return pending
  }

  /** A subscription with a cursor is a record of all that was published, so it gets expired requests too. */
  #takeRequest(arrival: Arrival, event: ReceivedEvent, done: Done): Promise<void> | void {
    const request = ReceivedEvent.requestOf(event)!
    const verified = this.#reader.progress ? undefined : request.verify(event.time)
    return verified ? this.#awaitVerified(verified, arrival, event, done) : this.#beginRequest(arrival, event, done)
  }

  #awaitVerified(verified: Promise<void>, arrival: Arrival, event: ReceivedEvent, done: Done): Promise<void> {
    return verified.then(
      () => (this.#reader.taking ? this.#beginRequest(arrival, event, done) : void this.untaken.push(arrival)),
      () => {},
    )
  }

  #beginRequest(arrival: Arrival, event: ReceivedEvent, done: Done): Promise<void> | void {
    const request = ReceivedEvent.requestOf(event)!
    if (!this.#reader.progress && request.expired) {
      this.#services.core.counters.expiredRequests++
      return this.#finish(arrival, done)
    }
    if (!arrival.replayed) this.#services.responder.hold((this.lastRequest = request))
    return this.#scope.run(this.#begin, this, arrival, event, done)
  }

  #begin(arrival: Arrival, event: ReceivedEvent, done: Done): Promise<void> | void {
    return this.#type ? this.#check(this.#type, arrival, event, done) : this.#hand(arrival, event, done)
  }

  #check(type: EventType, arrival: Arrival, event: ReceivedEvent, done: Done): Promise<void> | void {
    const refuse = (error: unknown): void => this.#refuse(arrival, event, done, error)
    try {
      const checked = validate(type, event.data, data => this.#hand(arrival, Object.assign(event, { data }), done))
      if (checked instanceof Promise) return checked.then(() => {}, refuse)
    } catch (error) {
      refuse(error)
    }
  }

  #hand(arrival: Arrival, event: ReceivedEvent, done: Done): Promise<void> | void {
    const target = this.#target
    const { counters } = this.#services.core
    counters.delivered++
    if (arrival.replayed) counters.replayed++
    if (typeof target !== 'function') {
      const taken = target.offer(event)
      return typeof taken === 'boolean' ? this.#offered(arrival, taken) : this.#awaitLoop(arrival, taken)
    }

    let result: unknown
    try {
      result = this.#call(target, event)
    } catch (error) {
      return this.#failed(arrival, event, done, error)
    }
    return isPending(result) ? this.#awaitHandler(arrival, event, done, result) : this.#finish(arrival, done)
  }

  #call(handler: Handler, event: ReceivedEvent): unknown {
    this.inHandler = true
    try {
      return handler(event)
    } finally {
      this.inHandler = false
    }
  }

  #awaitLoop(arrival: Arrival, taken: Promise<boolean>): Promise<void> {
    return taken.then(result => this.#offered(arrival, result))
  }

  #awaitHandler(arrival: Arrival, event: ReceivedEvent, done: Done, result: unknown): Promise<void> {
    const { durable } = this.#reader.options
    const watched = durable === undefined ? Promise.resolve(result) : this.#services.stuck.watch(durable, event, result)
    return watched.then(
      outcome =>
        outcome === HUNG
          ? this.#giveUp(arrival, event, done, 'was told to skip', 1, new Error(HUNG.description))
          : this.#finish(arrival, done),
      (error: unknown) => this.#failed(arrival, event, done, error),
    )
  }

  #offered(arrival: Arrival, taken: boolean): void {
    if (taken) this.#finish(arrival)
    else this.untaken.push(arrival)
  }

  #finish({ publisher, batch, at }: Arrival, done?: Done): void {
    if (done) done()
    else this.#reader.progress?.finish(publisher, seqIn(viewOf(batch), at))
  }

  #failed(arrival: Arrival, event: ReceivedEvent, done: Done, error: unknown): Promise<void> | void {
    if (this.#reader.durable) return this.#retry(arrival, event, done, error).catch(() => {})
    this.#report(event, error)
    this.#finish(arrival, done)
  }

  #report(event: ReceivedEvent, error: unknown): void {
    const { reporter, counters } = this.#services.core
    counters.handlerErrors++
    if (!ReceivedEvent.requestOf(event)?.fail(error)) reporter.handlerFailed(event.subject, error)
  }

  /** Tries a durable's event again until it is done or given up, or the subscription closes. */
  async #retry(arrival: Arrival, event: ReceivedEvent, done: Done, error: unknown): Promise<void> {
    const { core, stuck, responder } = this.#services
    const reader = this.#reader
    const { durable, maxAttempts = Infinity } = reader.options
    const { subject, publisher, seq } = event
    const report = { durable: durable!, subject, publisher, seq, error: '', attempts: 1 }
    let skipped = false
    const entry = { report, skip: () => ((skipped = true), reader.changed.raise()) }
    const again = async (fresh: ReceivedEvent): Promise<unknown> => {
      const call = (data: unknown): unknown => this.#call(this.#target as Handler, Object.assign(fresh, { data }))
      return this.#type ? validate(this.#type, fresh.data, call) : call(fresh.data)
    }
    stuck.add(entry)
    try {
      for (; report.attempts < maxAttempts; report.attempts++) {
        report.error = messageOf(error)
        this.#report(event, error)
        const delayMs = Math.min(MAX_RETRY_MS, FIRST_RETRY_MS * 2 ** (report.attempts - 1))
        await core.waits.within(delayMs, reader.changed, () => reader.closed || skipped)
        if (skipped) break
        if (reader.closed) return
        try {
          await this.#scope.run(again, this, (event = ReceivedEvent.from(arrival, responder, true)))
          return this.#finish(arrival, done)
        } catch (next) {
          error = next
        }
      }
    } finally {
      stuck.delete(entry)
    }
    if (!skipped) core.counters.handlerErrors++
    this.#giveUp(arrival, event, done, skipped ? 'was told to skip' : 'gave up on', report.attempts, error)
  }

  #giveUp(arrival: Arrival, event: ReceivedEvent, done: Done, verb: string, attempts: number, error: unknown): void {
    const { subject, publisher, seq } = event
    ReceivedEvent.requestOf(event)?.fail(error)
    const tries = `${attempts} ${attempts === 1 ? 'try' : 'tries'}`
    const message = `The durable name ${quote(this.#reader.options.durable!)} ${verb} event ${seq} of publisher ${publisher}, on ${quote(subject)}, after ${tries}: ${messageOf(error)}`
    const failure = new ShoalError('HANDLER_FAILED', message, { cause: error })
    // The handler may have changed the one that it was given.
    failure.event = ReceivedEvent.from(arrival, undefined, true)
    this.#services.core.reporter.emit('error', failure)
    this.#finish(arrival, done)
  }

  /** Trying an invalid event again could never help, so it counts as done. */
  #refuse(arrival: Arrival, event: ReceivedEvent | undefined, done: Done, cause: unknown): void {
    const where = `Event ${seqAt(arrival.batch, arrival.at)} of publisher ${arrival.publisher} was not delivered`
    const error = new ShoalError('INVALID_EVENT', `${where}. ${messageOf(cause)}`, { cause })
    if (event) ReceivedEvent.requestOf(event)?.fail(error)
    this.#services.core.reporter.emit('error', error)
    this.#finish(arrival, done)
  }
}
