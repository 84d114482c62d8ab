import { ShoalError, type Node } from '@shoal/node'
import type { OpenQueues } from '../queues/open-queues.ts'
import type { Graph } from '../routing/graph.ts'
import { inboxOf, inboxPatternsOf, workQueueOf, type QueueRecord } from '../routing/records.ts'
import { AmqpError, resource } from '../wire/errors.ts'
import { QUEUE_RULES, checkEquivalent, invalidArgument, needsStore } from './arguments.ts'
import { checkUnreserved, withDependents } from './exchanges.ts'
import type { Stores } from './stores.ts'
import type { Topology } from './topology.ts'

export interface QueueDirectoryParts {
  node: Node
  topology: Topology
  stores: Stores
  queues: OpenQueues
}

export function isMissingQueue(error: unknown): boolean {
  return error instanceof ShoalError && error.code === 'NO_QUEUE'
}

/** Throws if the queue is exclusive to another connection. */
export function checkUnlocked({ name, owner }: QueueRecord, connection: string | undefined): void {
  if (owner !== undefined && owner !== connection) throw locked(name)
}

/** Finds, declares and deletes queues. A work queue is made before its record, and deleted after it. */
export class QueueDirectory {
  readonly #parts: QueueDirectoryParts
  readonly #graph: Graph

  constructor(parts: QueueDirectoryParts) {
    this.#parts = parts
    this.#graph = parts.topology.graph
  }

  /** A work queue that a node has made becomes an AMQP queue when it is first named. */
  async find(name: string): Promise<QueueRecord | undefined> {
    const { node, topology, stores } = this.#parts
    const known = this.#graph.queue(name)
    if (known || !stores.exist || workQueueOf(name) !== name || name.startsWith('amq.')) return known
    try {
      const queue = await node.queue(name)
      const { subjects, ackTimeout } = await queue.info()
      // One that a gateway is just making, or deleting, has no record for a moment.
      if (subjects.includes(inboxOf(name)) && ackTimeout === Infinity) return this.#graph.queue(name)
      await topology.change(async () => {
        if (this.#graph.queue(name)) return
        for (const pattern of inboxPatternsOf(name)) await queue.bind(pattern)
        await this.#record({ kind: 'queue', name, durable: true, autoDelete: false, args: {}, adopted: true })
      })
    } catch (error) {
      if (!isMissingQueue(error)) throw error
    }
    return this.#graph.queue(name)
  }

  /** `wanted.namedFor` is set if the gateway chose the name. */
  async declare(wanted: QueueRecord): Promise<QueueRecord> {
    const { name, owner, args } = wanted
    const of = resource('queue', name)
    if (args.deadLetterKey !== undefined && args.deadLetterExchange === undefined)
      throw invalidArgument(QUEUE_RULES.deadLetterKey.name, of, 'it needs x-dead-letter-exchange')
    if (args.type === 'quorum' && (!wanted.durable || owner !== undefined || wanted.autoDelete))
      throw new AmqpError('PRECONDITION_FAILED', `the quorum ${of} must be durable, and not exclusive or auto-delete`)
    if (wanted.namedFor === undefined) checkUnreserved('queue', name)
    const current = (await this.find(name)) ?? (await this.#parts.topology.change(() => this.#create(wanted)))
    if (current.owner !== owner) throw locked(name)
    checkEquivalent(of, {
      durable: [wanted.durable, current.durable],
      auto_delete: [wanted.autoDelete, current.autoDelete],
      ...Object.fromEntries(
        Object.entries(QUEUE_RULES).map(([key, rule]) => [
          rule.name,
          [wanted, current].map(each => settingOf(each, key)),
        ]),
      ),
      // A work queue that a node made is at least what either type promises.
      ...(current.adopted && { [QUEUE_RULES.type.name]: [0, 0] }),
    })
    return current
  }

  /** `check` runs in turn with this gateway's other changes. It may throw, or return false to keep the queue. */
  delete(name: string, check: (queue: QueueRecord) => Promise<boolean> | boolean): Promise<void> {
    const { node, topology } = this.#parts
    return topology.change(async () => {
      const record = this.#graph.queues.get(name)
      if (!record || !(await check(record))) return
      await topology.write([], withDependents(this.#graph, [record]))
      if (record.home) return
      try {
        await (await node.queue(workQueueOf(name))).delete()
      } catch (error) {
        if (!isMissingQueue(error)) throw error
      }
    })
  }

  /** Removes the record of a work queue that was deleted by other means. */
  forgetIfMissing(name: string): Promise<void> {
    const missing = (): Promise<boolean> => this.#parts.node.queue(workQueueOf(name)).then(() => false, isMissingQueue)
    return this.delete(name, ({ home }) => !home && missing())
  }

  /** If its gateway dies, the others then know that an auto-delete queue is due to go. */
  async noteConsumer({ name, autoDelete, home, consumed }: QueueRecord): Promise<void> {
    if (!autoDelete || home || consumed) return
    await this.#parts.topology.change(async () => {
      const record = this.#graph.queue(name)
      if (record && !record.consumed) await this.#parts.topology.write([{ ...record, consumed: true }])
    })
  }

  async noteConsumerGone({ name, autoDelete }: QueueRecord): Promise<void> {
    const { queues } = this.#parts
    if (autoDelete)
      await this.delete(name, async now => now.autoDelete && (await queues.of(now).counts()).consumers === 0)
  }

  async #create(wanted: QueueRecord): Promise<QueueRecord> {
    const { node, stores } = this.#parts
    const { name, owner, durable, args } = wanted
    const known = this.#graph.queue(name)
    if (known) return known
    const inMemory = owner !== undefined || !stores.exist
    if (inMemory && durable && owner === undefined) throw needsStore(resource('queue', name))
    if (!inMemory) {
      const settings = { maxAttempts: Infinity, ackTimeout: Infinity, byPriority: Boolean(args.maxPriority) }
      await node.queue(workQueueOf(name), { subjects: inboxPatternsOf(name), ...settings })
    }
    const record = inMemory ? { ...wanted, home: node.id } : wanted
    await this.#record(record)
    return this.#graph.queue(name) ?? record
  }

  /** Bindings that are left from an earlier queue of the name do not pass to this one. */
  #record(queue: QueueRecord): Promise<void> {
    return this.#parts.topology.write([queue], withDependents(this.#graph, this.#graph.bindingsTo('queue', queue.name)))
  }
}

function settingOf({ args }: QueueRecord, key: string): unknown {
  return args[key as keyof typeof args] ?? { type: 'classic', mode: 'default' }[key]
}

function locked(name: string): AmqpError {
  return new AmqpError('RESOURCE_LOCKED', `cannot obtain exclusive access to locked ${resource('queue', name)}`)
}
