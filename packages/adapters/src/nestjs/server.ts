import { randomUUID } from 'node:crypto'
import { Server } from '@nestjs/microservices'
import type { CustomTransportStrategy, MessageHandler } from '@nestjs/microservices'
import { ShoalError } from '@shoal/node'
import type { Event, Leave, Node, Subscription } from '@shoal/node'
import { isObservable, lastValueFrom } from 'rxjs'
import { ShoalContext } from './context.ts'
import { nodeFor, optionsFrom } from './options.ts'
import type { ShoalServerOptions } from './options.ts'
import { Reply } from './reply.ts'
import { ABANDON_SUBJECT, OWN_PREFIX, matches, subjectOf } from './wire.ts'

const MAX_CONCURRENCY = 10_000
const CLOSE_TIMEOUT_MS = 8000
/** Beyond `closeTimeout`, for the last answers to leave. */
const FLUSH_MS = 1000

interface Route {
  pattern: string
  subject: string
  group: string | undefined
  handler: MessageHandler
}

type Listener = Parameters<Node['on']>[1]

/** A transport strategy: `NestFactory.createMicroservice(AppModule, { strategy: new ShoalServer() })`. */
export class ShoalServer extends Server implements CustomTransportStrategy {
  override transportId = Symbol.for('shoalmesh')
  readonly #options: ShoalServerOptions
  readonly #cancelSubject = `${OWN_PREFIX}cancel.${randomUUID()}`
  readonly #listeners: [Parameters<Node['on']>[0], Listener][] = []
  readonly #replies = new Set<Reply>()
  readonly #byCall = new Map<string | undefined, Reply>()
  readonly #working = new Set<Promise<unknown>>()
  #routes: Route[] = []
  #subscriptions: Subscription[] = []
  #node: Node | undefined
  #starting: Promise<void> | undefined
  #closing: Promise<void> | undefined

  constructor(options: ShoalServerOptions | Node = {}) {
    super()
    this.#options = optionsFrom(options)
    const { closeTimeout = 0 } = this.#options
    if (!Number.isFinite(closeTimeout) || closeTimeout < 0)
      throw new ShoalError('INVALID_OPTION', '`closeTimeout` must be a number of milliseconds, 0 or more.')
  }

  async listen(callback: (error?: unknown) => void): Promise<void> {
    try {
      await (this.#starting ??= this.#start())
    } catch (error) {
      await this.close()
      return callback(error)
    }
    callback()
  }

  /** Takes no new message, and lets those in progress finish. */
  close(): Promise<void> {
    return (this.#closing ??= this.#shutDown().finally(() => (this.#closing = undefined)))
  }

  /** Listens to the node's events, such as `loss` and `error`. */
  // oxlint-disable-next-line typescript/no-unsafe-function-type -- As Nest declares it.
  on(event: string, listener: Function): void {
    const entry = [event, listener] as [Parameters<Node['on']>[0], Listener]
    this.#listeners.push(entry)
    this.#node?.on(...entry)
  }

  unwrap<T = Node>(): T {
    if (this.#node) return this.#node as T
    throw new ShoalError('CLOSED', 'This ShoalServer has no node yet. Call listen() first.')
  }

  async #start(): Promise<void> {
    const { group, concurrency = MAX_CONCURRENCY, closeTimeout: _, ...forNode } = this.#options
    const node = (this.#node = await nodeFor('ShoalServer', forNode))
    for (const entry of this.#listeners) node.on(...entry)
    node.on('leave', this.#onLeave)
    this.#routes = [...this.messageHandlers].map(([pattern, handler]) => ({
      pattern,
      subject: subjectOf(pattern),
      // `queue` is the name of this extra on Nest's NATS transport.
      group: handler.extras?.group ?? handler.extras?.queue ?? group,
      handler,
    }))
    const results = await Promise.allSettled([
      node.subscribe([this.#cancelSubject, ABANDON_SUBJECT], ({ data }) => this.#byCall.get(String(data))?.abandon()),
      ...this.#routes.map(route =>
        node.subscribe(route.subject, event => this.#track(this.#take(node, route, event)), {
          group: route.group,
          concurrency,
        }),
      ),
    ])
    this.#subscriptions = results.flatMap(result => (result.status === 'fulfilled' ? result.value : []))
    for (const result of results) if (result.status === 'rejected') throw result.reason
    this._status$?.next('connected')
  }

  async #shutDown(): Promise<void> {
    await this.#starting?.catch(() => {})
    const node = this.#node
    const { closeTimeout = CLOSE_TIMEOUT_MS } = this.#options
    let timer: NodeJS.Timeout | undefined
    const expired = new Promise(resolve => (timer = setTimeout(resolve, closeTimeout))).then(() => {
      const err = { status: 'error', message: 'The server closed before it had finished answering.' }
      return Promise.allSettled([...this.#replies].map(reply => reply.send({ err })))
    })
    try {
      // A node's own close also serves the requests that are on their way.
      if (node !== this.#options.node) await node?.close({ timeout: closeTimeout + FLUSH_MS })
      else {
        await Promise.all(this.#subscriptions.map(subscription => subscription.close()))
        await Promise.race([Promise.all(this.#working), expired])
      }
    } finally {
      clearTimeout(timer)
      for (const reply of this.#replies) reply.cancel()
      for (const entry of this.#listeners) node?.off(...entry)
      node?.off('leave', this.#onLeave)
      this.#node = this.#starting = undefined
      if (node) this._status$?.next('disconnected')
    }
  }

  readonly #onLeave = ({ id }: Leave): void => {
    for (const reply of this.#replies) if (reply.caller === id) reply.abandon()
  }

  #track(work: Promise<void>): Promise<unknown> {
    const tracked = work
      .catch((error: unknown) => this.logger.error(error))
      .finally(() => this.#working.delete(tracked))
    this.#working.add(tracked)
    return tracked
  }

  async #take(node: Node, route: Route, event: Event): Promise<void> {
    if (event.subject.startsWith(OWN_PREFIX)) return
    const answers = event.reply !== undefined && !this.#routes.some(other => outranks(other, route, event.subject))
    if (event.reply !== undefined && !answers && !route.handler.isEventHandler) return
    const context = new ShoalContext([event, route.pattern])
    const work = async (): Promise<void> => {
      try {
        await (answers ? this.#answer(node, route, context) : this.#observe(route, context))
      } finally {
        this.onProcessingEndHook?.(this.transportId, context)
      }
    }
    // Nest has had these hooks since 11.1.
    await (this.onProcessingStartHook ? this.onProcessingStartHook(this.transportId, context, work) : work())
  }

  async #observe({ handler }: Route, context: ShoalContext): Promise<void> {
    const result: unknown = await handler(context.getEvent().data, context)
    // An error here has been through the application's exception filters.
    if (isObservable(result)) await lastValueFrom(result, { defaultValue: undefined }).catch(() => {})
  }

  async #answer(node: Node, { handler }: Route, context: ShoalContext): Promise<void> {
    const event = context.getEvent()
    const reply = new Reply(node, event, this.#cancelSubject)
    this.#replies.add(reply)
    this.#byCall.set(reply.call, reply)
    try {
      const answers = this.transformToObservable(await handler(event.data, context))
      const sending = this.send(answers, packet => reply.send(packet).catch(error => this.logger.error(error)))
      reply.stop = () => sending.unsubscribe()
      await reply.ended
    } catch (error) {
      await reply.send({ err: { status: 'error', message: 'Internal server error' } })
      throw error
    } finally {
      this.#replies.delete(reply)
      this.#byCall.delete(reply.call)
    }
  }
}

/**
 * Whether a request that both routes get is for `other` to answer: a message handler comes before an event handler,
 * and an exact pattern before a wildcard. Of two in one group, only one gets the request at all.
 */
function outranks(other: Route, route: Route, subject: string): boolean {
  if (other === route || other.handler.isEventHandler || (other.group !== undefined && other.group === route.group))
    return false
  return route.handler.isEventHandler ? matches(other.subject, subject) : other.subject === subject
}
