import type { Peer } from '@shoal/node'
import { matches } from '@shoal/protocol/subject'
import { anyMatches } from '../../access/user.ts'
import type { Context } from '../../door.ts'
import { OpenQueues } from '../queues/open-queues.ts'
import { toDeadLetter, wouldCycle, type DeathReason } from '../routing/deaths.ts'
import type { Graph } from '../routing/graph.ts'
import type { Message } from '../routing/message.ts'
import { DEFAULT_EXCHANGE, type QueueRecord, type TopologyRecord } from '../routing/records.ts'
import { AmqpError, resource } from '../wire/errors.ts'
import { Courier, type Parcel } from './courier.ts'
import { Exchanges } from './exchanges.ts'
import { QueueDirectory } from './queue-directory.ts'
import { Relays } from './relays.ts'
import { ReplyAddresses } from './reply-addresses.ts'
import { Stores } from './stores.ts'
import { Topology } from './topology.ts'
import { Upkeep } from './upkeep.ts'

/** The mesh as AMQP clients see it: the one virtual host, `/`. It puts the parts in this folder together. */
export class VirtualHost {
  readonly topology: Topology
  readonly graph: Graph
  readonly exchanges: Exchanges
  readonly directory: QueueDirectory
  readonly queues: OpenQueues
  readonly courier: Courier
  readonly replies: ReplyAddresses
  readonly upkeep: Upkeep
  /** How to close each connection, by its id, when one of its exclusive queues is lost. */
  readonly owners = new Map<string, (error: AmqpError) => void>()
  readonly #context: Context
  readonly #relays: Relays
  #updateScheduled = false
  #closed = false

  constructor(context: Context) {
    const { node, settings } = (this.#context = context)
    const { onError } = settings
    const stores = new Stores(node)
    const topology = (this.topology = new Topology(node, stores, onError))
    const graph = (this.graph = topology.graph)
    const replies = (this.replies = new ReplyAddresses(node.id))
    const queues = (this.queues = new OpenQueues({
      node,
      settings,
      deadLetter: (queue, message, reason) => this.#deadLetter(queue, message, reason),
      toMessage: event => this.courier.toMessage(event),
      onOverflow: queue => this.#overflow(queue),
    }))
    const courier = (this.courier = new Courier({ node, settings, graph, stores, queues, replies }))
    const relays = (this.#relays = new Relays({ node, graph, courier, queues, onError }))
    const directory = (this.directory = new QueueDirectory({ node, topology, stores, queues }))
    this.exchanges = new Exchanges({ node, topology, stores, relays })
    this.upkeep = new Upkeep({ node, graph, stores, queues, directory, relays, onError })
    topology.onChange((before, after) => this.#changed(before, after))
  }

  async open(): Promise<void> {
    const send = async (message: Message): Promise<unknown> =>
      this.courier.send(await this.route(message, [message.routingKey]), false)
    await Promise.all([this.topology.loaded(), this.courier.listen(send), this.upkeep.start()])
  }

  /** It waits only if a key on the default exchange may name a work queue that no AMQP client has used yet. */
  route(message: Message, keys: readonly string[]): Parcel | Promise<Parcel> {
    const now = (): Parcel => ({ message, keys, route: this.graph.route(message.exchange, keys, message.properties) })
    const unknown = message.exchange === DEFAULT_EXCHANGE ? keys.filter(key => !this.graph.queue(key)) : []
    return unknown.length > 0 ? Promise.all(unknown.map(key => this.directory.find(key))).then(now) : now()
  }

  /** Whether a queue, an asker or a subscriber gets it. A store that keeps its subject does not count. */
  reachesAnybody({ message, keys, route }: Parcel): boolean {
    if (route.queues.size > 0) return true
    if (message.exchange === DEFAULT_EXCHANGE) return keys.some(key => this.replies.mayExist(key))
    if (!route.onSubject) return false
    const subject = message.routingKey
    // A gateway's subscriptions for its queues can be wider than their bindings.
    const subscribes = ({ id, patterns }: Peer): boolean =>
      patterns.some(pattern => matches(pattern, subject) && !this.#relays.isRelayed(id, pattern))
    return this.#context.hasSubscriber(subject) || this.#context.node.peers().some(subscribes)
  }

  async close(): Promise<void> {
    this.#closed = true
    await Promise.all([this.upkeep.close(), this.#relays.close()])
    this.queues.close()
    await this.topology.close()
  }

  async #deadLetter(queue: QueueRecord, message: Message, reason: DeathReason): Promise<void> {
    if (queue.args.deadLetterExchange === undefined) return
    // A queue may be in the middle of handing out messages, and this may add one to it.
    await undefined
    const [letter, keys] = toDeadLetter(message, queue, reason)
    const parcel = await this.route(letter, keys)
    const { route } = parcel
    for (const [{ name }, way] of reason === 'expired' ? route.queues : []) {
      if (!wouldCycle(letter, name)) continue
      route.queues.delete(this.graph.queues.get(name)!)
      if (way !== 'direct') continue
      // That queue would take the event itself, so the others get copies and the subject nothing.
      route.onSubject = false
      for (const other of route.queues.keys()) route.queues.set(other, 'copy-of-subject')
    }
    const { reads } = queue
    if (reads && message.subjects && !message.subjects.some(subject => anyMatches(reads, subject))) {
      // It keeps its old subjects, which the queue's declarer could otherwise trade for one that it may read.
      route.onSubject = false
      for (const other of route.queues.keys()) route.queues.set(other, 'copy')
    }
    try {
      await (
        await this.courier.send(parcel, true)
      ).safe
    } catch (error) {
      this.upkeep.report(error)
      throw error
    }
  }

  #overflow({ name, owner }: QueueRecord): void {
    const error = new AmqpError('RESOURCE_ERROR', `${resource('queue', name)} outgrew --max-pending, and was deleted`)
    const close = this.owners.get(owner ?? '')
    if (close) return close(error)
    const { onError } = this.#context.settings
    onError(error)
    this.directory.delete(name, ({ home }) => home !== undefined).catch(onError)
  }

  #changed(before: TopologyRecord | undefined, after: TopologyRecord | undefined): void {
    const queue = [before, after].find(record => record?.kind === 'queue')
    if (queue && identityOf(before) !== identityOf(after)) this.queues.drop(queue.name)
    if (this.#updateScheduled) return
    this.#updateScheduled = true
    setImmediate(() => {
      this.#updateScheduled = false
      // A client that binds is told of a failure, and the upkeep tries again.
      if (!this.#closed) this.#relays.update().catch(() => {})
    })
  }
}

/** Two gateways may write the same queue's record. That does not make it another queue. */
function identityOf(record: TopologyRecord | undefined): string | undefined {
  if (record?.kind !== 'queue') return undefined
  return JSON.stringify([record.home, record.owner, record.adopted, Object.entries(record.args).toSorted()])
}
