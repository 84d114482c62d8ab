import type { EventType, EventInput, EventOutput } from './event-type.ts'
import type { SeedAttempt } from './host.ts'
import type { Headers, OutgoingHeaders, PublishOptions, SubscribeOptions, WaitOptions } from './options.ts'
import type { Queue, QueueOptions } from './queue-types.ts'
import type { NodeEvents, Peer, Stats, StuckEvent } from './reports.ts'
import type { Durable, KnownStore, Survey } from './survey.ts'

/** Untyped data is `any`, as from `JSON.parse`. Pass a type argument, or use `defineEvent`, to narrow it. */
// oxlint-disable-next-line typescript/no-explicit-any
export type Untyped = any

export interface Event<Data = Untyped> {
  readonly subject: string
  readonly data: Data
  readonly headers: Headers
  /** The id of the node that published it. */
  readonly publisher: string
  /** Its place among all that node's events, from 1. */
  readonly seq: number
  /** When it was published, in milliseconds since 1970, by the publisher's clock. */
  readonly time: number
  /** Whether it came out of a store. */
  readonly replayed: boolean
  /** The name that its publisher gave it. */
  readonly id?: string
  readonly key?: string
  readonly priority?: number
  /** Set if the publisher awaits an answer. */
  readonly reply?: string
  /** Set on a request. It aborts at the caller's deadline, unless the request has been answered. */
  readonly signal?: AbortSignal
  /** Answers a request. Does nothing if the event is not one. */
  respond(data?: unknown, options?: { headers?: OutgoingHeaders }): Promise<void>
}

/** A promise that it returns is awaited before the next event. */
export type Handler<Data = Untyped> = (event: Event<Data>) => unknown

export interface Subscription<Data = Untyped> extends AsyncIterable<Event<Data>>, AsyncDisposable {
  /** Several patterns are joined by spaces. */
  readonly pattern: string
  /** False once it has closed, and while it stands by for a durable name. */
  readonly active: boolean
  /** No event is handed over after this call. A durable name is checkpointed; a group member hands on its backlog. */
  close(options?: WaitOptions): Promise<void>
}

export type Change<Data = Untyped> =
  | { type: 'begin' }
  | { type: 'value'; event: Event<Data> }
  | { type: 'end' }
  | { type: 'delete'; subject: string }

export interface Watch<Data = Untyped> extends AsyncIterable<Change<Data>>, AsyncDisposable {
  close(): Promise<void>
}

export type RequestOptions = Pick<PublishOptions, 'headers' | 'key' | 'priority' | 'timeout' | 'signal'>

export interface RequestManyOptions extends RequestOptions {
  /** Resolve as soon as this many have answered. */
  max?: number
}

export type TransactionPublishOptions = Pick<
  PublishOptions,
  'headers' | 'key' | 'priority' | 'retain' | 'mandatory' | 'id' | 'delay' | 'at' | 'ttl'
>
export type TransactionOptions = Pick<PublishOptions, 'stored' | 'timeout' | 'signal'>

export interface Transaction {
  publish(subject: string, data?: unknown, options?: TransactionPublishOptions): void
  publish<Type extends EventType>(type: Type, data: EventInput<Type>, options?: TransactionPublishOptions): void
  retract(subject: string): void
}

export interface Emitter<Events extends Record<keyof Events, unknown[]>> {
  on<Name extends keyof Events>(name: Name, listener: (...args: Events[Name]) => unknown): this
  once<Name extends keyof Events>(name: Name, listener: (...args: Events[Name]) => unknown): this
  off<Name extends keyof Events>(name: Name, listener: (...args: Events[Name]) => unknown): this
}

export interface StandbyOptions extends WaitOptions {
  /** The heaviest members are the active ones. The default is 0. */
  weight?: number
  /** How many members are active. The default is 1. */
  active?: number
}

export interface Seat extends Emitter<{ activate: []; deactivate: [] }>, AsyncDisposable {
  readonly active: boolean
  close(): Promise<void>
}

/** What a node and a store have in common. */
export interface Member extends Emitter<NodeEvents>, AsyncDisposable {
  /** This run's id. A restarted node has a new one. */
  readonly id: string
  readonly name: string
  /** `host:port`, usable in another node's `peers`. */
  readonly address: string
  peers(): Peer[]
  stats(): Stats
  /** The seeds tried so far, and how each attempt ended. */
  attempts(): SeedAttempt[]
  /** Drains for at most `timeout`, 8 s by default. Whatever is left unfinished is reported as an `error`. */
  close(options?: WaitOptions): Promise<void>
}

export interface Store extends Member {
  /** False while its disk is full or failing. */
  readonly writable: boolean
}

export interface Node extends Member {
  publish(subject: string, data?: unknown, options?: PublishOptions): Promise<void>
  publish<Type extends EventType>(type: Type, data: EventInput<Type>, options?: PublishOptions): Promise<void>
  /** Resolves once current subscribers have everything published so far, or have been left behind. */
  flush(options?: WaitOptions): Promise<void>
  /** Publishes all of the events or, if `build` throws, none. */
  transaction(build: (transaction: Transaction) => unknown, options?: TransactionOptions): Promise<void>

  subscribe<Data = Untyped>(
    pattern: string | readonly string[],
    handler: Handler<Data>,
    options?: SubscribeOptions,
  ): Promise<Subscription<Data>>
  subscribe<Data = Untyped>(
    pattern: string | readonly string[],
    options?: SubscribeOptions,
  ): Promise<Subscription<Data>>
  subscribe<Type extends EventType>(
    type: Type,
    handler: Handler<EventOutput<Type>>,
    options?: SubscribeOptions,
  ): Promise<Subscription<EventOutput<Type>>>
  subscribe<Type extends EventType>(type: Type, options?: SubscribeOptions): Promise<Subscription<EventOutput<Type>>>
  /** Passes an event that came to a member of `group` to a member on another node. Returns false if none wants it. */
  handOver(event: Event, group: string): boolean

  /** The first answer. */
  request<Answer = Untyped>(subject: string, data?: unknown, options?: RequestOptions): Promise<Event<Answer>>
  request<Type extends EventType>(type: Type, data: EventInput<Type>, options?: RequestOptions): Promise<Event>
  /** Every answer that comes within `timeout`, 1 s by default. */
  requestMany<Answer = Untyped>(subject: string, data?: unknown, options?: RequestManyOptions): Promise<Event<Answer>[]>

  retract(subject: string, options?: TransactionOptions): Promise<void>
  /** Replaces this node's current values under `pattern`, at once. */
  publishSnapshot(
    pattern: string,
    entries: Iterable<readonly [subject: string, data: unknown]>,
    options?: TransactionOptions,
  ): Promise<void>
  /** A subject's current value, if it has one. */
  get<Data = Untyped>(subject: string, options?: WaitOptions): Promise<Event<Data> | undefined>
  watch<Data = Untyped>(pattern: string, options?: WaitOptions): Promise<Watch<Data>>

  /** Declares a work queue, or opens one that exists. */
  queue<Data = Untyped>(name: string, options?: QueueOptions): Promise<Queue<Data>>
  standby(name: string, options?: StandbyOptions): Promise<Seat>

  /** Asks every peer how it is doing. */
  survey(options?: WaitOptions): Promise<Survey[]>
  durables(options?: WaitOptions): Promise<Durable[]>
  /** Forgets a durable name that nobody holds. Resolves to whether there was one. */
  removeDurable(name: string, options?: WaitOptions): Promise<boolean>
  /** Has a durable name's holder give up on the event that it is stuck at. Resolves to that, if there is one. */
  skipDurable(name: string, options?: WaitOptions): Promise<StuckEvent | undefined>
  /** Every store that the mesh knows of, running or not. These are what `'majority'` counts. */
  stores(): KnownStore[]
  /** Forgets a store that is not running and will not return. Resolves to whether there was one. */
  removeStore(id: string, options?: WaitOptions): Promise<boolean>
}
