import { ShoalError, createTopic } from '@shoal/protocol'
import { RESERVED_PREFIX } from '@shoal/protocol/subject'
import type { Extras } from '@shoal/protocol/wire'
import { checkOptions, messageOf } from '../contract/checks.ts'
import type { OutgoingHeaders } from '../contract/options.ts'
import { ifAnswered } from '../core/calls.ts'
import { Chain } from '../core/chain.ts'
import type { Link } from '../core/chain.ts'
import type { Core } from '../core/core.ts'
import { Scope } from '../core/scope.ts'
import { Signal } from '../core/signal.ts'
import { CallerClocks } from './caller-clocks.ts'
import { ACCEPTED, prepare } from './drafts.ts'
import type { Overlap } from './overlap.ts'
import type { Publisher } from './publisher.ts'

export const REPLY_SUBJECT = `${RESERVED_PREFIX}reply`
const REPLY_TOPIC = createTopic(REPLY_SUBJECT)
const RESPOND_OPTIONS = new Set(['headers'])
const MAX_HELD = 100_000
const FIRST_SWEEP_SIZE = 1024
/** A request with no deadline is taken to be in progress for this long. */
const UNDATED_MS = 5000
const ASK_CALLERS_MS = 100

/** Given to `respond` in place of an answer, to leave the answer to another node. That needs the request's terms. */
export class Referral {
  terms: Pick<Extras, 'request' | 'deadline'> = {}
}

/** A request that has come to this node. */
export class Incoming {
  readonly caller: string
  readonly extras: Extras
  readonly arrivedAt: number
  /** On this node's clock. */
  deadline = Infinity
  answered = false
  /** Set while a close would wait for its answer. */
  held: Link<Incoming> | undefined
  readonly #responder: Responder
  #signal: AbortSignal | undefined
  #stopTimer: (() => void) | undefined

  constructor(responder: Responder, caller: string, extras: Extras, arrivedAt = responder.core.now()) {
    this.#responder = responder
    this.caller = caller
    this.extras = extras
    this.arrivedAt = arrivedAt
    this.#setDeadline()
  }

  get expired(): boolean {
    return this.#responder.core.now() >= this.deadline
  }

  /** Made on first use, as most handlers never look. */
  get signal(): AbortSignal {
    if (this.#signal) return this.#signal
    const { core } = this.#responder
    const controller = new AbortController()
    const scope = new Scope()
    const abort = (): void =>
      scope.run(
        controller.abort,
        controller,
        new ShoalError('TIMEOUT', 'The caller has stopped waiting for an answer.'),
      )
    if (this.expired) abort()
    else if (!this.answered) this.#stopTimer = core.waits.after(this.deadline - core.now(), abort)
    return (this.#signal = controller.signal)
  }

  /** Returns a promise if the deadline must first be checked with the caller. `time` is that of the event. */
  verify(time: number): Promise<void> | void {
    const { core, clocks } = this.#responder
    const { deadline } = this.extras
    if (!deadline) return
    const wallAgeMs = core.host.clock.wall() - time - (core.now() - this.arrivedAt)
    return clocks.verify(this.caller, deadline, this.arrivedAt, wallAgeMs)?.then(() => this.#setDeadline())
  }

  /** An answer that cannot be sent is the responder's failure, whether or not the handler awaits it. */
  respond(data: unknown, options?: { headers?: OutgoingHeaders }): Promise<void> {
    this.answered = true
    this.#stopTimer?.()
    const sent = this.#responder.send(this, data, options)
    if (sent === ACCEPTED) return sent
    sent.catch((error: unknown) => {
      this.answered = false
      if (!(data instanceof Error)) this.fail(error)
    })
    return sent
  }

  /** Tells the caller that the handler threw. Returns false if there is nobody to tell. */
  fail(error: unknown): boolean {
    if (this.answered || this.extras.request === undefined) return false
    void this.respond(error instanceof Error ? error : Object.assign(new Error(messageOf(error)), codeOf(error)))
    return true
  }

  #setDeadline(): void {
    const { deadline } = this.extras
    if (deadline) this.deadline = this.#responder.clocks.localTimeOf(this.caller, deadline, this.arrivedAt)
  }
}

/** Sends a node's answers, and knows which requests its handlers still hold, so that a close can wait for them. */
export class Responder {
  readonly core: Core
  readonly clocks: CallerClocks
  readonly held = new Chain<Incoming>()
  readonly #publisher: Publisher
  readonly #overlap: Overlap
  readonly #released = new Signal()
  #sweepSize = FIRST_SWEEP_SIZE

  constructor(core: Core, publisher: Publisher, overlap: Overlap) {
    this.core = core
    this.#publisher = publisher
    this.#overlap = overlap
    this.clocks = new CallerClocks(core)
  }

  hold(request: Incoming): void {
    if (request.extras.request === undefined) return
    request.held = this.held.add(request)
    if (this.held.size < this.#sweepSize) return
    // A subscription that only listens answers nothing.
    for (const { value } of this.held.list())
      if (this.#isOver(value) || this.held.size > MAX_HELD / 2) this.#letGo(value)
    this.#sweepSize = Math.max(FIRST_SWEEP_SIZE, 2 * this.held.size)
  }

  // Not async: most answers are accepted at once, and a handler that returns that promise need not be waited for.
  send(incoming: Incoming, data: unknown, options: { headers?: OutgoingHeaders } | undefined): Promise<void> {
    try {
      return this.#send(incoming, data, options) ?? ACCEPTED
    } catch (error) {
      return Promise.reject(error)
    }
  }

  #send(
    incoming: Incoming,
    data: unknown,
    options: { headers?: OutgoingHeaders } | undefined,
  ): Promise<void> | undefined {
    const { request, reply, deadline } = incoming.extras
    if (this.#letGo(incoming)) this.#released.raise()
    checkOptions('respond', options, RESPOND_OPTIONS)
    if (data instanceof Referral) return void (data.terms = { request, deadline })
    if (reply !== undefined)
      return this.#publisher.submit([prepare(this.#publisher.topic(reply), data, options ?? {})], {})
    const to = this.core.peer(incoming.caller)
    if (request === undefined || !to) return
    const failed = data instanceof Error
    const event = prepare(REPLY_TOPIC, failed ? undefined : data, options ?? {}, this.#publisher.waiting.clear)
    event.to = to
    const replyTo: Extras['replyTo'] = [to.id, request]
    event.extras = event.extras ? { ...event.extras, replyTo } : { replyTo }
    if (failed) Object.assign(event.extras, { failure: messageOf(data), failureCode: codeOf(data).code })
    this.#overlap.handleAnswer()
    return this.#publisher.submit([event], {})
  }

  /** For a close: lets go of each request that its caller no longer awaits, as another node may have answered it. */
  async followCallers(): Promise<never> {
    for (; ; await this.core.waits.sleep(ASK_CALLERS_MS)) {
      const byCaller = new Map<string, Incoming[]>()
      for (const { value: request } of this.held.list()) {
        if (this.#isOver(request) || !this.core.isAlive(request.caller)) this.#letGo(request)
        else if (!byCaller.get(request.caller)?.push(request)) byCaller.set(request.caller, [request])
      }
      this.#released.raise()
      await Promise.all([...byCaller].map(([caller, requests]) => this.#ask(caller, requests)))
    }
  }

  /** Resolves to the number of requests that are still held at the deadline. */
  async finish(deadline: number): Promise<number> {
    await this.core.waits.within(deadline - this.core.now(), this.#released, () => this.held.size === 0)
    return this.held.size
  }

  async #ask(caller: string, held: readonly Incoming[]): Promise<void> {
    const { core } = this
    const requests = held.map(({ extras }) => extras.request!)
    const answer = await ifAnswered(
      core.calls.ask(core.peer(caller)!, 'awaitedRequests', { requests }, { timeout: 1000 }),
    )
    const awaited = new Set(answer?.requests ?? requests)
    for (const request of held) if (!awaited.has(request.extras.request!)) this.#letGo(request)
    this.#released.raise()
  }

  #letGo(request: Incoming): boolean {
    const { held } = request
    request.held = undefined
    return held !== undefined && this.held.remove(held)
  }

  #isOver({ extras, deadline, arrivedAt }: Incoming): boolean {
    return this.core.now() >= (extras.deadline ? deadline : arrivedAt + UNDATED_MS)
  }
}

function codeOf(error: unknown): { code?: string | number } {
  const code = (error as { code?: unknown } | undefined)?.code
  return typeof code === 'string' ? { code: messageOf(code).slice(0, 200) } : typeof code === 'number' ? { code } : {}
}
