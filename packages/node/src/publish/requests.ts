import { ShoalError } from '@shoal/protocol'
import type { Peer, Route } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import type { Extras } from '@shoal/protocol/wire'
import { checkInteger, checkOptions, optionNames } from '../contract/checks.ts'
import type { Event, RequestManyOptions, RequestOptions } from '../contract/types.ts'
import type { Core } from '../core/core.ts'
import { isCode } from '../core/waits.ts'
import { ACCEPTED, prepare } from './drafts.ts'
import { NumberedTable } from './numbered-table.ts'
import { Overlap } from './overlap.ts'
import type { Publisher } from './publisher.ts'

const REQUEST_OPTIONS = optionNames('headers', 'key', 'priority')
const REQUEST_MANY_OPTIONS = optionNames('headers', 'key', 'priority', 'max')
const DEFAULT_TIMEOUT_MS = 5000
const DEFAULT_MANY_TIMEOUT_MS = 1000
const MAX_ANSWERS = 100_000
const MAX_PENDING = 1_000_000
const NO_OPTIONS: RequestOptions = {}

type Listener = (answer: Event | ShoalError) => void

/** Not a literal, for the same reason as a chain's link. */
class Pending {
  readonly number: number
  readonly subject: string
  readonly listener: Listener
  readonly reject: (error: unknown) => void
  /** Where the request went, and whether that was to a member of a group. */
  routes: ReadonlySet<Route> | undefined
  grouped = false
  /** Set once that member has closed, and so may have passed it to another. */
  handedOn = false

  constructor(number: number, subject: string, listener: Listener, reject: (error: unknown) => void) {
    this.number = number
    this.subject = subject
    this.listener = listener
    this.reject = reject
  }
}

/** A node's own requests, and their answers. Both are ordinary events, and an answer's audience is the one node that asked. */
export class Requests {
  readonly overlap: Overlap
  readonly #core: Core
  readonly #publisher: Publisher
  readonly #pending = new NumberedTable<Pending>()
  #lastNumber = 0

  constructor(core: Core, publisher: Publisher) {
    this.#core = core
    this.#publisher = publisher
    this.overlap = new Overlap(core, () => this.#pending.size)
    core.peerLost.listen((peer, clean) => this.#handleLost(peer, clean))
    core.calls.serve('awaitedRequests', ({ requests }) => ({
      requests: requests.filter(each => this.#pending.get(each)),
    }))
  }

  request(subject: string, data: unknown, options: RequestOptions = NO_OPTIONS): Promise<Event> {
    checkOptions('request', options, REQUEST_OPTIONS)
    const { timeout = DEFAULT_TIMEOUT_MS, signal } = options
    const late = (): string =>
      `Nobody answered ${quote(subject)} within ${timeout} ms, though somebody subscribes to it.`
    return this.#core.waits.for<Event>(
      { timeout, signal },
      late,
      (resolve, reject) =>
        this.#send(subject, data, options, timeout, reject, answer =>
          answer instanceof ShoalError ? reject(answer) : resolve(answer),
        ),
      closedUnanswered,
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
      await this.#core.waits.for<void>(
        { timeout, signal },
        String,
        (resolve, reject) =>
          this.#send(subject, data, options, timeout, reject, answer => {
            if (answer instanceof ShoalError) failure ??= answer
            else if (answers.push(answer) >= max) resolve()
          }),
        closedUnanswered,
      )
    } catch (error) {
      if (!isCode(error, 'TIMEOUT')) throw error
    }
    if (failure && answers.length === 0) throw failure
    return answers
  }

  /** `event` makes the answer, with the request's subject. It is not called for an answer that nobody awaits. */
  handleReply({ replyTo, failure, failureCode }: Extras, event: (subject: string) => Event): void {
    const pending = replyTo?.[0] === this.#core.host.id ? this.#pending.get(replyTo[1]) : undefined
    if (!pending) return
    const { subject, listener } = pending
    if (failure === undefined) return listener(event(subject))
    const cause = Object.assign(new Error(failure), failureCode !== undefined && { code: failureCode })
    listener(new ShoalError('RESPONDER_FAILED', `The responder to ${quote(subject)} failed: ${failure}`, { cause }))
  }

  /** Fails the requests that nobody is left to answer. The code is the one that waiting on would have ended in. */
  #handleLost(lost: Peer, clean: boolean): void {
    const core = this.#core
    // One that is silent while its link stands may only be busy.
    const mayAnswer = ({ peer }: Route): boolean =>
      !peer.isStore && core.peer(peer.id) === peer && (peer.state === 'alive' || peer.path.linked)
    const hasMember = (subject: string): boolean =>
      core.engine.members.directory.match(subject).some(({ group, peer }) => group !== '' && peer.state === 'alive')
    for (const pending of lost.isStore ? [] : this.#pending.list()) {
      const routes = [...(pending.routes ?? [])]
      if (!pending.handedOn && !routes.some(({ peer }) => peer === lost)) continue
      pending.handedOn ||= clean && pending.grouped
      if (routes.some(mayAnswer) || (pending.handedOn && hasMember(pending.subject))) continue
      const { name, address } = lost.profile!
      const what = `${quote(name)} at ${address} ${clean ? 'closed' : 'died or was cut off'}`
      const cause = new ShoalError('UNREACHABLE', `The node ${what}.`)
      const message = `Nobody will answer ${quote(pending.subject)}: its responder ${what} first. The request may have been handled.`
      pending.reject(new ShoalError('TIMEOUT', message, { cause }))
    }
  }

  #send(
    subject: string,
    data: unknown,
    options: RequestOptions,
    timeout: number,
    reject: (error: unknown) => void,
    listener: Listener,
  ): () => void {
    if (this.#pending.size >= MAX_PENDING)
      throw new ShoalError('LIMIT_REACHED', `At most ${MAX_PENDING} requests may await an answer. Send fewer at once.`)
    const request = ++this.#lastNumber
    const event = prepare(this.#publisher.topic(subject), data, options, this.#publisher.waiting.clear)
    event.needs = 'responder'
    const terms: Extras =
      timeout < Infinity ? { request, deadline: [Math.floor(this.#core.now()), Math.ceil(timeout) + 1] } : { request }
    event.extras = event.extras ? { ...event.extras, ...terms } : terms
    const pending = new Pending(request, subject, listener, reject)
    event.placed = (_, { routes }, grouped) => {
      pending.routes = routes
      pending.grouped = grouped
    }
    const accepted = this.#publisher.submit([event], { timeout, signal: options.signal })
    if (accepted !== ACCEPTED) accepted.catch(reject)
    this.#pending.add(pending)
    this.overlap.handleRequest()
    return () => this.#pending.delete(request)
  }
}

function closedUnanswered(): ShoalError {
  return new ShoalError('CLOSED', 'The node closed before an answer came. The request may have been handled.')
}
