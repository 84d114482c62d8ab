import { ShoalError, type Event, type Node, type PublishOptions, type Transaction } from '@shoal/node'
import { ENVELOPE_HEADER, QUEUE_HEADER, readsJson, type Content } from '../../mapping.ts'
import type { GatewaySettings } from '../../settings.ts'
import { INTERNAL } from '../../subjects.ts'
import type { OpenQueues } from '../queues/open-queues.ts'
import { toBareSubject } from '../routing/bare.ts'
import type { Graph, Route } from '../routing/graph.ts'
import { PERSISTENT, fromEvent, toEvent, ttlOf, type Message } from '../routing/message.ts'
import { DEFAULT_EXCHANGE, inboxOf, type QueueRecord } from '../routing/records.ts'
import { gatewayOf, type ReplyAddresses } from './reply-addresses.ts'
import type { Stores } from './stores.ts'

/** A message needs some time to reach a waiting consumer through a store, even if it may wait none. */
const MIN_STORED_TTL_MS = 50
const TOP_PRIORITY = 9

export interface CourierParts {
  node: Node
  settings: GatewaySettings
  graph: Graph
  stores: Stores
  queues: OpenQueues
  replies: ReplyAddresses
}

/** A message with its route. `keys` are those that it was routed by. */
export interface Parcel {
  message: Message
  keys: readonly string[]
  route: Route
}

export interface Receipt {
  /** Set if it is waiting for the stores. It rejects if they may not have it. */
  safe?: Promise<unknown>
}

/** How to publish any body with the address and properties of an earlier message. */
export interface Shortcut {
  subject: string
  options: PublishOptions
}

/** One event to publish. */
interface Outbound {
  subject: string
  message: Message
  /** For a gateway's inbox: the queue or reply address there. */
  addressee?: string
  /** Set if the subject says all. */
  bare?: boolean
  options: Pick<PublishOptions, 'priority' | 'ttl'>
  /** Whether a confirm must wait for the stores. */
  lasting: boolean
}

interface Plan {
  events: Outbound[]
  /** For queues and reply addresses of this gateway. */
  local: [addressee: string, message: Message][]
}

/** Carries routed messages to their queues: as events, or straight into this gateway's memory. */
export class Courier {
  readonly #parts: CourierParts
  readonly #inboxes = new WeakMap<QueueRecord, string>()

  constructor(parts: CourierParts) {
    this.#parts = parts
  }

  readonly toMessage = (event: Event): Message => fromEvent(event, request => this.#parts.replies.forRequest(request))

  /** Takes in what other gateways send to this one, and the answers of nodes. */
  async listen(send: (message: Message) => Promise<unknown>): Promise<void> {
    const { node, replies, settings } = this.#parts
    await node.subscribe([INTERNAL.gateway + node.id, replies.subjectPattern], event => {
      const asker = replies.askerAt(event.subject)
      const addressee = event.headers[QUEUE_HEADER]
      if (!asker) return void (addressee && this.#handOver(addressee, this.toMessage(event)))
      const { properties, ...answer } = this.toMessage(event)
      const address = { exchange: DEFAULT_EXCHANGE, routingKey: asker.replyTo, subjects: undefined }
      const { correlationId } = asker
      send({ ...answer, ...address, properties: properties.with({ correlationId }) }).catch(settings.onError)
    })
  }

  /** Resolves once the next message may be sent and will keep its order. With `safely`, the receipt has `safe`. */
  async send(parcel: Parcel, safely: boolean): Promise<Receipt> {
    const { events, local } = this.#plan(parcel)
    const waits: Promise<unknown>[] = []
    for (const event of events) {
      const stored = safely && event.lasting
      for (let mayParse = true; ; mayParse = false) {
        const published = this.#publish(event, mayParse, stored)
        try {
          // A publish that is refused at once wins this race. One that waits for the stores does not hold up the next.
          await (stored ? Promise.race([published, undefined]) : published)
          if (stored) waits.push(published)
          break
        } catch (error) {
          if (!mayParse || !isUnfit(error)) throw error
        }
      }
    }
    for (const [addressee, message] of local) this.#handOver(addressee, message)
    if (waits.length === 0) return {}
    const copied = this.#parts.stores.copied()
    return { safe: waits.length === 1 && !copied ? waits[0] : Promise.all([...waits, copied]) }
  }

  /** If it is `stored`, the promise stands for one store. `copied` then stands for a second. */
  sendBy({ subject, options }: Shortcut, body: Uint8Array): Promise<void> {
    return this.#parts.node.publish(subject, body, options)
  }

  copied(): Promise<void> | undefined {
    return this.#parts.stores.copied()
  }

  /** Undefined if the next message like this one would need more than its body put in. */
  shortcutFor(parcel: Parcel, safely: boolean): Shortcut | undefined {
    const { events, local } = this.#plan(parcel)
    const { message } = parcel
    if (events.length !== 1 || local.length > 0 || message.properties.raw('replyTo')) return undefined
    const [event] = events
    const { headers } = this.#contentOf(event, false)
    const stored = safely && event.lasting
    // Whether a persistent message lasts can depend on the stores that are known.
    if (readsJson(headers, this.#parts.settings.json) || (safely && !stored)) return undefined
    return { subject: event.subject, options: { ...event.options, headers, stored } }
  }

  /** Sends all or none, and resolves once the stores have what is to last. */
  async commit(parcels: readonly Parcel[]): Promise<void> {
    const { node, stores } = this.#parts
    const plans = parcels.map(parcel => this.#plan(parcel))
    const events = plans.flatMap(plan => plan.events)
    const stored = events.some(({ lasting }) => lasting)
    // A transaction is stored whole or not at all, so what no store keeps follows it.
    const [together, after] = partition(events, ({ subject }) => !stored || stores.keep(subject))
    const build = (batch: Outbound[], mayParse: boolean) => (transaction: Transaction) => {
      for (const event of batch) {
        const { data, headers } = this.#contentOf(event, mayParse)
        transaction.publish(event.subject, data, { ...event.options, headers })
      }
    }
    const publish = (batch: Outbound[], options: { stored?: boolean }): Promise<void> =>
      node.transaction(build(batch, true), options).catch((error: unknown) => {
        if (!isUnfit(error)) throw error
        return node.transaction(build(batch, false), options)
      })
    await publish(together, { stored })
    if (after.length > 0) await publish(after, {})
    if (stored) await stores.copied()
    for (const { local } of plans) for (const [addressee, message] of local) this.#handOver(addressee, message)
  }

  #plan({ message, keys, route }: Parcel): Plan {
    const { node, stores, replies, settings } = this.#parts
    const plan: Plan = { events: [], local: [] }
    const priority = message.properties.octet('priority')
    const toGateway = (gateway: string, addressee: string, copy: Message): void => {
      const subject = INTERNAL.gateway + gateway
      if (gateway === node.id) plan.local.push([addressee, copy])
      else plan.events.push({ subject, message: copy, addressee, options: {}, lasting: false })
    }
    const ofSubject = route.onSubject || route.queues.size > 0 ? { ...message, subjects: keys } : message
    if (route.onSubject) {
      const subject = message.routingKey
      const persistent = message.properties.octet('deliveryMode') === PERSISTENT
      const lasting = (persistent && stores.keep(subject)) || [...route.queues.values()].includes('direct')
      const options = { priority: priority && Math.min(priority, TOP_PRIORITY), ttl: storedTtlOf(message) }
      plan.events.push({ subject, message: ofSubject, options, lasting })
    }
    for (const [queue, way] of route.queues) {
      const copy = way === 'copy' ? message : ofSubject
      if (queue.home) toGateway(queue.home, queue.name, copy)
      else if (way !== 'direct') {
        const options = { priority: levelOf(priority, queue), ttl: storedTtlOf(message, queue.args.ttlMs) }
        const inbox = this.#inboxOf(queue)
        const bare = copy.subjects || settings.json ? undefined : toBareSubject(inbox, copy)
        plan.events.push({ subject: bare ?? inbox, bare: bare !== undefined, message: copy, options, lasting: true })
      }
    }
    for (const key of message.exchange === DEFAULT_EXCHANGE ? keys : []) {
      const gateway = gatewayOf(key)
      if (gateway && replies.mayExist(key)) toGateway(gateway, key, message)
    }
    return plan
  }

  #inboxOf(queue: QueueRecord): string {
    if (!this.#inboxes.has(queue)) this.#inboxes.set(queue, inboxOf(queue.name))
    return this.#inboxes.get(queue)!
  }

  #contentOf({ subject, message, addressee, bare }: Outbound, mayParse: boolean): Content {
    if (bare) return { data: message.body, headers: undefined }
    const { node, settings } = this.#parts
    const named = subject !== message.routingKey && addressee === undefined
    const content = toEvent(message, node.id, named, mayParse && addressee === undefined ? settings.json : 'never')
    return addressee === undefined
      ? content
      : { ...content, headers: { ...content.headers, [QUEUE_HEADER]: addressee } }
  }

  #publish(event: Outbound, mayParse: boolean, stored: boolean): Promise<void> {
    const { node, replies } = this.#parts
    const { data, headers } = this.#contentOf(event, mayParse)
    const { priority, ttl } = event.options
    const reply = event.addressee === undefined ? replies.subjectFor(event.message) : undefined
    return node.publish(event.subject, data, { headers, priority, ttl, reply, stored })
  }

  /** A queue that has just been deleted, or an asker that has gone, gets nothing. */
  #handOver(addressee: string, message: Message): void {
    const { node, graph, queues, replies, settings } = this.#parts
    const queue = graph.queues.get(addressee)
    if (queue?.home === node.id) return queues.push(queue, message)
    const asker = replies.find(addressee)
    if (typeof asker === 'function') return asker(message)
    // A dead letter of a subject is no answer, and the asker may not be allowed to read it.
    if (!asker || message.subjects) return
    const { data, headers } = toEvent(message, node.id, false, settings.json)
    const options = { headers: { ...headers, [ENVELOPE_HEADER]: undefined } }
    asker.respond(data, options).catch(settings.onError)
  }
}

/** Some JSON cannot be a value, such as text with a lone surrogate. It still crosses as bytes. */
function isUnfit(error: unknown): boolean {
  return error instanceof ShoalError && (error.code === 'INVALID_DATA' || error.code === 'TOO_LARGE')
}

function partition<Item>(items: readonly Item[], test: (item: Item) => boolean): [Item[], Item[]] {
  return [items.filter(test), items.filter(item => !test(item))]
}

function storedTtlOf(message: Message, queueTtlMs?: number): number | undefined {
  const ttlMs = ttlOf(message, queueTtlMs)
  return ttlMs === Infinity ? undefined : Math.max(ttlMs, MIN_STORED_TTL_MS)
}

/** A work queue has ten levels. More are spread over them, the low ones most finely, since those are the ones used. */
function levelOf(
  priority: number | undefined,
  { args: { maxPriority = TOP_PRIORITY } }: QueueRecord,
): number | undefined {
  if (priority === undefined) return undefined
  const capped = Math.min(priority, maxPriority)
  if (maxPriority <= TOP_PRIORITY) return capped
  const share = maxPriority === TOP_PRIORITY + 1 ? capped / maxPriority : Math.log1p(capped) / Math.log1p(maxPriority)
  return Math.round(TOP_PRIORITY * share)
}
