import { randomBytes } from 'node:crypto'
import { EXCHANGE_RULES, QUEUE_RULES, readArguments } from '../mesh/arguments.ts'
import { checkUnlocked, isMissingQueue } from '../mesh/queue-directory.ts'
import { DIRECT_REPLY } from '../mesh/reply-addresses.ts'
import { DEFAULT_EXCHANGE, EXCHANGE_TYPES, type BindingRecord, type QueueRecord } from '../routing/records.ts'
import { AmqpError, resource } from '../wire/errors.ts'
import type { Method, Reply } from '../wire/methods.ts'
import { encodeTable } from '../wire/table.ts'
import type { Link } from './link.ts'

type BindingMethod = Method<'queue.bind' | 'queue.unbind' | 'exchange.bind' | 'exchange.unbind'>

export function randomName(prefix: string): string {
  return prefix + randomBytes(16).toString('base64url')
}

/** A channel's methods of the classes `exchange` and `queue`. Each gives its answer. */
export class Definitions {
  readonly #link: Link
  #lastQueue: string | undefined

  constructor(link: Link) {
    this.#link = link
  }

  async queue(given: string): Promise<QueueRecord> {
    const name = this.#named(given)
    const queue = await this.#find(name)
    if (!queue) throw new AmqpError('NOT_FOUND', `no ${resource('queue', name)}`)
    return queue
  }

  async declareExchange(method: Method<'exchange.declare'>): Promise<Reply> {
    const { host, guard } = this.#link
    const { exchange: name, durable, autoDelete, internal } = method
    const type = EXCHANGE_TYPES.find(each => each === method.type)
    if (!method.passive && !type) throw new AmqpError('COMMAND_INVALID', `unknown exchange type '${method.type}'`)
    checkNotDefault(name)
    guard.checkExchange(name)
    if (method.passive || !type) host.exchanges.require(name)
    else {
      const { alternate } = readArguments(method.args, EXCHANGE_RULES, resource('exchange', name))
      if (alternate !== undefined) guard.checkForwarding(alternate)
      await host.exchanges.declare({ kind: 'exchange', name, type, durable, autoDelete, internal, alternate })
    }
    return { name: 'exchange.declare-ok' }
  }

  async deleteExchange({ exchange, ifUnused }: Method<'exchange.delete'>): Promise<Reply> {
    checkNotDefault(exchange)
    this.#link.guard.checkExchange(exchange)
    await this.#link.host.exchanges.delete(exchange, ifUnused)
    return { name: 'exchange.delete-ok' }
  }

  async changeBinding(method: BindingMethod): Promise<Reply> {
    const { host, guard } = this.#link
    const { source, name } = method
    const target = 'queue' in method ? 'queue' : 'exchange'
    const destination = 'queue' in method ? this.#named(method.queue) : method.destination
    const key = 'queue' in method && method.queue === '' && method.key === '' ? destination : method.key
    checkNotDefault(source)
    if (target === 'exchange') checkNotDefault(destination)
    const wanted: BindingRecord = { kind: 'binding', source, target, destination, key, args: encodeTable(method.args) }
    const binding = guard.checkBinding(wanted)
    if (target === 'queue') await this.#find(destination)
    await (name.endsWith('.bind') ? host.exchanges.bind(binding) : host.exchanges.unbind(binding))
    return { name: `${name}-ok` }
  }

  async declareQueue(method: Method<'queue.declare'>, mayRetry = true): Promise<Reply> {
    const { host } = this.#link
    if (method.queue.startsWith(DIRECT_REPLY)) return this.#probeReplyAddress(method.queue)
    const record = method.passive ? await this.queue(method.queue) : await this.#declare(method)
    this.#lastQueue = record.name
    host.upkeep.noteUse(record)
    try {
      const { messages, consumers } = await host.queues.of(record).counts()
      return { name: 'queue.declare-ok', queue: record.name, messages, consumers }
    } catch (error) {
      // A node has deleted the work queue.
      if (!isMissingQueue(error) || !mayRetry) throw error
      await host.directory.forgetIfMissing(record.name)
      return this.declareQueue(method, false)
    }
  }

  async purgeQueue(method: Method<'queue.purge'>): Promise<Reply> {
    const { host, guard, user } = this.#link
    const record = await this.queue(method.queue)
    const queue = host.queues.of(record)
    if (!user.readsAll) guard.checkPatterns(record.name, (await queue.counts()).patterns)
    return { name: 'queue.purge-ok', messages: await queue.purge() }
  }

  async deleteQueue({ queue, ifUnused, ifEmpty }: Method<'queue.delete'>): Promise<Reply> {
    const { host, guard, id, exclusive } = this.#link
    const name = this.#named(queue)
    let messages = 0
    const check = async (record: QueueRecord): Promise<boolean> => {
      checkUnlocked(record, id)
      const counts = await host.queues
        .of(record)
        .counts()
        .catch((error: unknown) => {
          if (!isMissingQueue(error)) throw error
          return { messages: 0, consumers: 0, patterns: [] }
        })
      guard.checkPatterns(name, counts.patterns)
      const objection = ifUnused && counts.consumers > 0 ? 'in use' : ifEmpty && counts.messages > 0 ? 'not empty' : ''
      if (objection) throw new AmqpError('PRECONDITION_FAILED', `${resource('queue', name)} ${objection}`)
      messages = counts.messages
      return true
    }
    if (await this.#find(name)) await host.directory.delete(name, check)
    exclusive.delete(name)
    return { name: 'queue.delete-ok', messages }
  }

  async #declare({
    queue,
    durable,
    autoDelete,
    exclusive,
    args: table,
  }: Method<'queue.declare'>): Promise<QueueRecord> {
    const link = this.#link
    const name = queue || randomName('amq.gen-')
    if (queue) link.guard.checkQueue(name)
    // Otherwise a user with leave for no queue could fill the stores.
    else if (!exclusive && !autoDelete) link.guard.checkQueue(name)
    const args = readArguments(table, QUEUE_RULES, resource('queue', name))
    if (args.deadLetterExchange !== undefined) link.guard.checkForwarding(args.deadLetterExchange, args.deadLetterKey)
    const [owner, namedFor] = [exclusive ? link.id : undefined, queue ? undefined : link.user.name]
    if (exclusive) {
      // Auto-delete and expiry remove queues with no word to their connection.
      if (link.exclusive.size % 1024 === 1023)
        for (const each of link.exclusive) if (!link.host.graph.queues.has(each)) link.exclusive.delete(each)
      link.exclusive.add(name)
    }
    const reads = args.deadLetterExchange === undefined ? undefined : link.user.reads
    return link.host.directory.declare({ kind: 'queue', name, durable, autoDelete, args, owner, namedFor, reads })
  }

  /** A responder may ask whether its asker is still there. */
  #probeReplyAddress(address: string): Reply {
    if (address !== DIRECT_REPLY && !this.#link.host.replies.mayExist(address))
      throw new AmqpError('NOT_FOUND', `no ${resource('queue', address)}`)
    return { name: 'queue.declare-ok', queue: address, messages: 0, consumers: 1 }
  }

  async #find(name: string): Promise<QueueRecord | undefined> {
    this.#link.guard.checkQueue(name)
    const queue = await this.#link.host.directory.find(name)
    if (queue) checkUnlocked(queue, this.#link.id)
    return queue
  }

  #named(given: string): string {
    const name = given || this.#lastQueue
    if (name === undefined) throw new AmqpError('NOT_FOUND', 'no previously declared queue')
    return name
  }
}

function checkNotDefault(exchange: string): void {
  if (exchange === DEFAULT_EXCHANGE)
    throw new AmqpError('ACCESS_REFUSED', 'operation not permitted on the default exchange')
}
