import type { Properties } from '../wire/properties.ts'
import { createMatcher, type Matcher } from './matchers.ts'
import {
  BUILT_IN_EXCHANGES,
  DEFAULT_EXCHANGE,
  SUBJECT_EXCHANGE,
  type BindingRecord,
  type ExchangeRecord,
  type QueueRecord,
  type TopologyRecord,
} from './records.ts'
import { directPatternsOf, isPublicSubject } from './topic-keys.ts'

const NO_BINDINGS: ReadonlySet<BindingRecord> = new Set()

/** Where a message goes. */
export interface Route {
  /** Whether it is an event on the subject that its routing key names. */
  onSubject: boolean
  /** `direct` is for a queue that takes that event itself. `copy-of-subject` is for any other behind `amq.topic`. */
  queues: Map<QueueRecord, 'copy' | 'copy-of-subject' | 'direct'>
}

/** The exchanges, queues and bindings that a gateway knows of. They may come in any order. */
export class Graph {
  readonly exchanges = new Map(BUILT_IN_EXCHANGES.map(exchange => [exchange.name, exchange]))
  /** With those whose gateway has gone. */
  readonly queues = new Map<string, QueueRecord>()
  /** Rises with each change, also of the running gateways. A route holds for as long as this does. */
  version = 0
  readonly #isRunning: (node: string) => boolean
  readonly #from = new Map<string, Set<BindingRecord>>()
  readonly #to = { queue: new Map<string, Set<BindingRecord>>(), exchange: new Map<string, Set<BindingRecord>>() }
  /** Made when an exchange first routes. */
  readonly #matchers = new Map<string, Matcher>()

  constructor(isRunning: (node: string) => boolean) {
    this.#isRunning = isRunning
  }

  queue(name: string): QueueRecord | undefined {
    const queue = this.queues.get(name)
    return queue?.home && !this.#isRunning(queue.home) ? undefined : queue
  }

  bindingsFrom(exchange: string): ReadonlySet<BindingRecord> {
    return this.#from.get(exchange) ?? NO_BINDINGS
  }

  bindingsTo(target: BindingRecord['target'], name: string): ReadonlySet<BindingRecord> {
    return this.#to[target].get(name) ?? NO_BINDINGS
  }

  add(record: TopologyRecord): void {
    this.version++
    if (record.kind === 'queue') this.queues.set(record.name, record)
    else if (record.kind === 'exchange') this.exchanges.set(record.name, record)
    else {
      for (const [index, name] of this.#placesOf(record))
        index.set(name, (index.get(name) ?? new Set<BindingRecord>()).add(record))
      this.#matchers.get(record.source)?.add(record)
    }
  }

  delete(record: TopologyRecord): void {
    this.version++
    if (record.kind === 'queue') this.queues.delete(record.name)
    else if (record.kind === 'exchange') for (const index of [this.exchanges, this.#matchers]) index.delete(record.name)
    else {
      for (const [index, name] of this.#placesOf(record))
        if (index.get(name)?.delete(record) && index.get(name)!.size === 0) index.delete(name)
      this.#matchers.get(record.source)?.delete(record)
    }
  }

  /** `keys` are the routing key, and then those in the `CC` and `BCC` headers. */
  route(exchangeName: string, keys: readonly string[], properties: Properties): Route {
    const route: Route = { onSubject: false, queues: new Map() }
    // A Map's loop also visits what is added meanwhile. The value says whether the way there led through `amq.topic`.
    const reached = new Map([[exchangeName, false]])
    for (const [name, behindSubjects] of reached) {
      const exchange = this.exchanges.get(name)
      if (!exchange) continue
      const isSubjects = name === SUBJECT_EXCHANGE
      const way = isSubjects || behindSubjects ? 'copy-of-subject' : 'copy'
      if (isSubjects) route.onSubject = isPublicSubject(keys[0])
      let matched = false
      for (const [i, key] of keys.entries()) {
        const named = name === DEFAULT_EXCHANGE && this.queue(key)
        if (named && !route.queues.has(named)) route.queues.set(named, way)
        for (const binding of this.#matcherOf(exchange).match(key, properties)) {
          const { target, destination } = binding
          const queue = target === 'queue' ? this.queue(destination) : undefined
          matched ||= target === 'exchange' || queue !== undefined
          if (target === 'exchange' && !reached.has(destination)) reached.set(destination, way !== 'copy')
          if (!queue) continue
          if (isSubjects && i === 0 && route.onSubject && directPatternsOf(binding, queue))
            route.queues.set(queue, 'direct')
          else if (!route.queues.has(queue)) route.queues.set(queue, way)
        }
      }
      const { alternate } = exchange
      if (!matched && alternate !== undefined && !reached.has(alternate)) reached.set(alternate, way !== 'copy')
    }
    return route
  }

  /** The queues that some message given to this exchange could end in. */
  queuesBehind(exchangeName: string): QueueRecord[] {
    const queues: QueueRecord[] = []
    const reached = new Set([exchangeName])
    for (const name of reached) {
      const alternate = this.exchanges.get(name)?.alternate
      if (alternate !== undefined) reached.add(alternate)
      if (name === DEFAULT_EXCHANGE) for (const queue of this.queues.values()) queues.push(queue)
      for (const { target, destination } of this.bindingsFrom(name)) {
        const queue = target === 'queue' && this.queue(destination)
        if (queue) queues.push(queue)
        else if (target === 'exchange') reached.add(destination)
      }
    }
    return queues
  }

  #placesOf({ source, target, destination }: BindingRecord): [Map<string, Set<BindingRecord>>, string][] {
    return [
      [this.#from, source],
      [this.#to[target], destination],
    ]
  }

  #matcherOf({ name, type }: ExchangeRecord): Matcher {
    let matcher = this.#matchers.get(name)
    if (matcher) return matcher
    this.#matchers.set(name, (matcher = createMatcher(type)))
    for (const binding of this.bindingsFrom(name)) matcher.add(binding)
    return matcher
  }
}
