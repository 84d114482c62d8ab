import { ShoalError, createTopic } from '@shoal/protocol'
import { RESERVED_PREFIX } from '@shoal/protocol/subject'
import { quote } from '@shoal/protocol/text'
import type { Extras } from '@shoal/protocol/wire'
import { checkInteger, checkOptions, messageOf, optionNames } from '../contract/checks.ts'
import type { Headers } from '../contract/options.ts'
import type { Event, RequestManyOptions, RequestOptions } from '../contract/types.ts'
import type { Core } from '../core/core.ts'
import { isCode } from '../core/waits.ts'
import { prepare } from './drafts.ts'
import type { Publisher } from './publisher.ts'

export const REPLY_SUBJECT = `${RESERVED_PREFIX}reply`
const REPLY_TOPIC = createTopic(REPLY_SUBJECT)
const REQUEST_OPTIONS = optionNames('headers', 'key', 'priority')
const REQUEST_MANY_OPTIONS = optionNames('headers', 'key', 'priority', 'max')
const RESPOND_OPTIONS = new Set(['headers'])
const DEFAULT_TIMEOUT_MS = 5000
const DEFAULT_MANY_TIMEOUT_MS = 1000
const MAX_ANSWERS = 100_000
const MAX_PENDING = 1_000_000

type Listener = (answer: Event | ShoalError) => void

/** Given to `respond` in place of an answer, to leave the answer to another node. That needs the request's number. */
export class Referral {
  request: number | undefined
}

/** Requests and their answers. Both are ordinary events, and an answer's audience is the one node that asked. */
export class Requests {
  readonly #core: Core
  readonly #publisher: Publisher
  readonly #pending = new Map<number, { subject: string; listener: Listener }>()
  #lastNumber = 0

  constructor(core: Core, publisher: Publisher) {
    this.#core = core
    this.#publisher = publisher
  }

  request(subject: string, data: unknown, options: RequestOptions = {}): Promise<Event> {
    checkOptions('request', options, REQUEST_OPTIONS)
    const { timeout = DEFAULT_TIMEOUT_MS, signal } = options
    const late = (): string =>
      `Nobody answered ${quote(subject)} within ${timeout} ms, though somebody subscribes to it.`
    return this.#core.waits.for<Event>({ timeout, signal }, late, (resolve, reject) =>
      this.#send(subject, data, { ...options, timeout }, reject, answer =>
        answer instanceof ShoalError ? reject(answer) : resolve(answer),
      ),
    )
  }

  /** A responder's error is passed on only if nobody else answered. */
  async requestMany(subject: string, data: unknown, options: RequestManyOptions = {}): Promise<Event[]> {
    checkOptions('requestMany', options, REQUEST_MANY_OPTIONS)
    const { timeout = DEFAULT_MANY_TIMEOUT_MS, signal, max = MAX_ANSWERS } = options
    checkInteger('max', max, 1, MAX_ANSWERS)
    const answers: Event[] = []
    let failure: ShoalError | undefined
    try {
      await this.#core.waits.for<void>({ timeout, signal }, String, (resolve, reject) =>
        this.#send(subject, data, { ...options, timeout }, reject, answer => {
          if (answer instanceof ShoalError) failure ??= answer
          else if (answers.push(answer) >= max) resolve()
        }),
      )
    } catch (error) {
      if (!isCode(error, 'TIMEOUT')) throw error
    }
    if (failure && answers.length === 0) throw failure
    return answers
  }

  /** `event` makes the answer, with the request's subject. It is not called for an answer that nobody awaits. */
  handleReply({ replyTo, failure }: Extras, event: (subject: string) => Event): void {
    const pending = replyTo?.[0] === this.#core.host.id ? this.#pending.get(replyTo[1]) : undefined
    if (!pending) return
    const { subject, listener } = pending
    listener(
      failure === undefined
        ? event(subject)
        : new ShoalError('RESPONDER_FAILED', `The responder to ${quote(subject)} failed: ${failure}`),
    )
  }

  /** Answers an event, with data or with an error. */
  async respond(
    asker: string,
    { request, reply }: Extras,
    data: unknown,
    options: { headers?: Headers } | undefined,
  ): Promise<void> {
    checkOptions('respond', options, RESPOND_OPTIONS)
    if (data instanceof Referral) return void (data.request = request)
    if (reply !== undefined)
      return this.#publisher.submit([prepare(this.#publisher.topic(reply), data, options ?? {})], {})
    const to = this.#core.peer(asker)
    if (request === undefined || !to) return
    const failed = data instanceof Error
    const event = prepare(REPLY_TOPIC, failed ? undefined : data, options ?? {})
    event.to = to
    event.extras = { ...event.extras, replyTo: [asker, request] }
    if (failed) event.extras.failure = messageOf(data)
    return this.#publisher.submit([event], {})
  }

  #send(
    subject: string,
    data: unknown,
    options: RequestOptions,
    reject: (error: unknown) => void,
    listener: Listener,
  ): () => void {
    if (this.#pending.size >= MAX_PENDING)
      throw new ShoalError('LIMIT_REACHED', `At most ${MAX_PENDING} requests may await an answer. Send fewer at once.`)
    const request = ++this.#lastNumber
    const event = prepare(this.#publisher.topic(subject), data, options)
    event.needs = 'responder'
    event.extras = { ...event.extras, request }
    this.#publisher.submit([event], options).catch(reject)
    this.#pending.set(request, { subject, listener })
    return () => void this.#pending.delete(request)
  }
}
