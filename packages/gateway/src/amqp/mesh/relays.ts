import { ShoalError, type Consumer, type Event, type Job, type Node, type Subscription } from '@shoal/node'
import { Recent } from '../../recent.ts'
import { isInternal } from '../../subjects.ts'
import type { OpenQueues } from '../queues/open-queues.ts'
import type { Graph } from '../routing/graph.ts'
import { hasEnvelope } from '../routing/message.ts'
import { OWN_QUEUE_PREFIX, SUBJECT_EXCHANGE, type QueueRecord } from '../routing/records.ts'
import { directPatternsOf, keyOf, patternsOf } from '../routing/topic-keys.ts'
import type { Courier, Parcel } from './courier.ts'

const RELAY_QUEUE = `${OWN_QUEUE_PREFIX}relay`
const MAX_SEEN = 131_072
/** The most events that wait, and for how long, for a subscription that has fallen behind the others. */
const MAX_ARRIVED = 20_000
const MAX_SORTING_MS = 250

export interface RelaysParts {
  node: Node
  graph: Graph
  courier: Courier
  queues: OpenQueues
  onError(error: unknown): void
}

/**
 * Brings the events of nodes and NATS clients to the queues behind `amq.topic` that do not take them directly. For the
 * queues in its memory, a gateway subscribes. For those at stores, a work queue gathers the events, and one gateway
 * at a time routes them, so they wait while no gateway runs. An AMQP client's own message has been routed already.
 */
export class Relays {
  readonly #parts: RelaysParts
  /** By their patterns. */
  readonly #subscriptions = new Map<string, Promise<Subscription>>()
  /** An event comes once for each subscription that it matches. */
  readonly #seen = new Recent<true>(MAX_SEEN)
  /** The patterns that the relay queue should bind, each with this gateway's try at that. */
  #gathered = new Map<string, Promise<unknown> | undefined>()
  /** The gateways and patterns of all such subscriptions in the mesh. */
  #relayed = new Set<string>()
  readonly #arrived: Event[] = []
  #consumer: Consumer | undefined

  constructor(parts: RelaysParts) {
    this.#parts = parts
  }

  /** Follows the graph. Resolves once every event that a binding asks for is on its way. */
  async update(): Promise<void> {
    const { node, graph } = this.#parts
    const live = new Map<string, string[]>()
    const relayed = new Set<string>()
    const gathered = new Map<string, Promise<unknown> | undefined>()
    for (const binding of graph.bindingsFrom(SUBJECT_EXCHANGE)) {
      const queue = binding.target === 'queue' ? graph.queue(binding.destination) : undefined
      if (binding.target === 'queue' && (!queue || directPatternsOf(binding, queue))) continue
      const behind = queue ? [queue] : graph.queuesBehind(binding.destination)
      const { patterns } = patternsOf(keyOf(binding))
      if (patterns.length > 0 && behind.some(({ home }) => home === node.id)) live.set(patterns.join(' '), patterns)
      for (const { home } of behind) for (const pattern of home ? patterns : []) relayed.add(`${home} ${pattern}`)
      if (behind.some(({ home }) => !home)) for (const each of patterns) gathered.set(each, this.#gathered.get(each))
    }
    this.#gathered = gathered
    this.#relayed = relayed
    const missing = [...gathered.keys()].filter(pattern => !gathered.get(pattern))
    if (missing.length > 0) {
      const bound = node.queue(RELAY_QUEUE, { subjects: missing, maxAttempts: Infinity })
      for (const pattern of missing) gathered.set(pattern, bound)
      bound.catch(() =>
        missing.forEach(each => this.#gathered.get(each) === bound && this.#gathered.set(each, undefined)),
      )
    }
    await Promise.all([...gathered.values(), ...this.#subscribe(live)])
  }

  /** Whether this node subscribes to the pattern for the sake of its queues. */
  isRelayed(node: string, pattern: string): boolean {
    return this.#relayed.has(`${node} ${pattern}`)
  }

  /** Call now and then. `leading` says whether this gateway is the one that routes for the stores. */
  async lead(leading: boolean): Promise<void> {
    if (leading && !this.#consumer && this.#gathered.size > 0) {
      const queue = await this.#parts.node.queue(RELAY_QUEUE)
      this.#consumer = await queue.consumeBatch(jobs => this.#relayJobs(jobs), { size: 500, maxWait: 0 })
    } else if (!leading && this.#consumer) {
      const consumer = this.#consumer
      this.#consumer = undefined
      await consumer.close()
    }
  }

  /** Unbinds what no binding needs any more. Only the leader does, or it could undo another gateway's new binding. */
  async tidy(): Promise<void> {
    try {
      const queue = await this.#parts.node.queue(RELAY_QUEUE)
      const { subjects, ready } = await queue.info()
      for (const pattern of subjects) if (!this.#gathered.has(pattern)) await queue.unbind(pattern)
      // Jobs that nobody takes would keep the stores from removing old events.
      if (ready > 0 && this.#gathered.size === 0) await queue.purge()
      for (const pattern of this.#gathered.keys()) if (!subjects.includes(pattern)) await queue.bind(pattern)
    } catch (error) {
      if (!(error instanceof ShoalError && error.code === 'NO_QUEUE')) throw error
      this.#gathered.clear()
      await this.lead(false)
      await this.update()
    }
  }

  async close(): Promise<void> {
    await this.lead(false)
    await Promise.all(this.#subscribe(new Map()))
  }

  #subscribe(wanted: ReadonlyMap<string, string[]>): Promise<unknown>[] {
    const { node, onError } = this.#parts
    const subscriptions = this.#subscriptions
    const closing: Promise<unknown>[] = []
    for (const [key, subscription] of subscriptions) {
      if (wanted.has(key)) continue
      subscriptions.delete(key)
      closing.push(subscription.then(opened => opened.close()).catch(onError))
    }
    for (const [key, patterns] of wanted) {
      if (subscriptions.has(key)) continue
      const subscription = node.subscribe(patterns, event => this.#arrive(event))
      subscriptions.set(key, subscription)
      subscription.catch(() => subscriptions.get(key) === subscription && subscriptions.delete(key))
    }
    return [...closing, ...subscriptions.values()]
  }

  #route(event: Event, wanted: (queue: QueueRecord) => boolean): Parcel | undefined {
    if (!needsRouting(event)) return undefined
    const message = this.#parts.courier.toMessage(event)
    const keys = [event.subject]
    const { queues } = this.#parts.graph.route(SUBJECT_EXCHANGE, keys, message.properties)
    for (const queue of queues.keys()) if (!wanted(queue)) queues.delete(queue)
    return { message, keys, route: { onSubject: false, queues } }
  }

  #arrive(event: Event): void {
    if (!needsRouting(event)) return
    if (this.#arrived.push(event) === 1) setImmediate(() => this.#relayArrived(performance.now()))
  }

  /** Each subscription is in order by itself. A queue with several bindings needs one order over all of them. */
  #relayArrived(since: number): void {
    const { node, queues, onError } = this.#parts
    const several = this.#subscriptions.size > 1
    const mayWait = several && this.#arrived.length < MAX_ARRIVED && performance.now() - since < MAX_SORTING_MS
    if (mayWait && node.stats().queuedBytes > 0) return void setImmediate(() => this.#relayArrived(since))
    const events = this.#arrived.splice(0)
    if (several)
      events.sort((a, b) => (a.publisher === b.publisher ? a.seq - b.seq : a.publisher < b.publisher ? -1 : 1))
    for (const event of events) {
      const id = `${event.publisher} ${event.seq}`
      if (this.#seen.get(id)) continue
      this.#seen.set(id, true)
      try {
        const parcel = this.#route(event, ({ home }) => home === node.id)!
        for (const queue of parcel.route.queues.keys()) queues.push(queue, parcel.message)
      } catch (error) {
        onError(error)
      }
    }
  }

  async #relayJobs(jobs: Job[]): Promise<void> {
    const { courier, onError } = this.#parts
    const waits: Promise<unknown>[] = []
    for (const job of jobs) {
      const parcel = this.#route(job, ({ home }) => !home)
      try {
        const { safe } = parcel ? await courier.send(parcel, true) : {}
        if (safe) waits.push(safe.catch(() => job.retry()).catch(onError))
      } catch (error) {
        if (!(error instanceof ShoalError && error.code === 'TOO_LARGE')) throw error
        onError(error)
        await job.reject(error)
      }
    }
    await Promise.all(waits)
  }
}

function needsRouting(event: Event): boolean {
  return !isInternal(event.subject) && !hasEnvelope(event)
}
