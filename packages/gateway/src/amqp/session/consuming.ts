import { readArguments } from '../mesh/arguments.ts'
import { DIRECT_REPLY } from '../mesh/reply-addresses.ts'
import type { Delivery, MessageQueue, Supply, Taker } from '../queues/message-queue.ts'
import type { Message } from '../routing/message.ts'
import type { QueueRecord } from '../routing/records.ts'
import { AmqpError } from '../wire/errors.ts'
import type { Method } from '../wire/methods.ts'
import { randomName } from './definitions.ts'
import type { ChannelLink } from './link.ts'

const MAX_CONSUMERS = 10_000
/** With no acks there is no prefetch. This many are fetched ahead of the socket. */
const NO_ACK_PREFETCH = 1000

export type Outcome = 'ack' | 'requeue' | 'reject'

interface Consumer {
  tag: string
  noAck: boolean
  unacked: number
  /** Unset for direct reply-to. */
  queue?: QueueRecord
  /** Set once the client has been told of the consumer. */
  supply?: Supply
}

interface Unacked {
  delivery: Delivery
  /** Unset after a `basic.get`. */
  consumer: Consumer | undefined
  /** What a transaction will do with it. */
  staged?: Outcome
}

/** The consuming side of a channel: its consumers, their prefetch, and the messages that await an ack. */
export class Consuming {
  /** Set while the channel has a direct reply-to consumer. */
  replyAddress: string | undefined
  readonly #channel: ChannelLink
  readonly #consumers = new Map<string, Consumer>()
  /** By delivery tag, in order. */
  readonly #unacked = new Map<number, Unacked>()
  #staged: number[] = []
  #lastTag = 0
  /** For each consumer made from now on, and for all of the channel's together. 0 is no limit. */
  #prefetch = 0
  #sharedPrefetch = 0
  #sharedUnacked = 0
  #stopped = false

  constructor(channel: ChannelLink) {
    this.#channel = channel
  }

  async setPrefetch({ size, count, global }: Method<'basic.qos'>): Promise<void> {
    if (size !== 0) throw new AmqpError('NOT_IMPLEMENTED', `prefetch_size!=0 (${size})`)
    const shared = global || this.#channel.link.sharesPrefetch
    if (shared) this.#sharedPrefetch = count
    else this.#prefetch = count
    this.#channel.send({ name: 'basic.qos-ok' })
    this.resume()
    for (const { supply } of shared ? [...this.#consumers.values()] : []) await supply!.widen?.()
  }

  async consume(method: Method<'basic.consume'>): Promise<void> {
    const { host } = this.#channel.link
    const { noAck, exclusive } = method
    const tag = method.consumerTag || randomName('amq.ctag-')
    if (this.#consumers.has(tag)) throw new AmqpError('NOT_ALLOWED', `attempt to reuse consumer tag '${tag}'`)
    if (this.#consumers.size >= MAX_CONSUMERS)
      throw new AmqpError('PRECONDITION_FAILED', `a channel has at most ${MAX_CONSUMERS} consumers`)
    if (method.noLocal) throw new AmqpError('NOT_IMPLEMENTED', 'no_local=true')
    readArguments(method.args, {}, `consumer '${tag}'`)
    const consumer: Consumer = { tag, noAck, unacked: 0 }
    let supply: Supply
    if (method.queue === DIRECT_REPLY) supply = this.#consumeReplies(consumer)
    else {
      const [record, queue] = await this.#open(method.queue)
      consumer.queue = record
      await host.directory.noteConsumer(record)
      supply = await queue.consume(this.#takerOf(consumer, exclusive))
    }
    this.#consumers.set(tag, consumer)
    if (!method.noWait) this.#channel.send({ name: 'basic.consume-ok', consumerTag: tag })
    consumer.supply = supply
    supply.resume()
  }

  async cancel(tag: string): Promise<void> {
    const consumer = this.#consumers.get(tag)
    if (!consumer) return
    this.#consumers.delete(tag)
    await consumer.supply!.close()
    await this.#noteGone(consumer)
  }

  async get({ queue: name, noAck }: Method<'basic.get'>): Promise<void> {
    const [, queue] = await this.#open(name)
    const delivery = await queue.get()
    if (!delivery) return this.#channel.send({ name: 'basic.get-empty', clusterId: '' })
    // From here on, closing the channel gives the message back.
    const tag = this.#hold(delivery, undefined)
    const { message, redelivered } = delivery
    this.#channel.link.guard.checkDelivery(message)
    const { messages } = await queue.counts()
    const { exchange, routingKey } = message
    if (this.#stopped) return
    this.#channel.send({ name: 'basic.get-ok', tag, redelivered, exchange, routingKey, messages }, message)
    if (noAck) this.#finish(tag, 'ack')
  }

  /** With `staged`, it takes effect at the commit. Tag 0 with `multiple` means all. */
  settle(tag: number, multiple: boolean, outcome: Outcome, staged: boolean): void {
    const named = this.#unacked.get(tag)
    if (!(multiple && tag === 0) && (!named || named.staged))
      throw new AmqpError('PRECONDITION_FAILED', `unknown delivery tag ${tag}`)
    if (!multiple) this.#apply(tag, outcome, staged)
    else {
      const tags: number[] = []
      for (const [each, entry] of this.#unacked) {
        if (tag !== 0 && each > tag) break
        if (!entry.staged) tags.push(each)
      }
      for (const each of tags) this.#apply(each, outcome, staged)
    }
    if (this.#sharedPrefetch > 0 || multiple) this.resume()
    else named?.consumer?.supply?.resume()
  }

  endTransaction(committed: boolean): void {
    for (const tag of this.#staged.splice(0)) {
      const entry = this.#unacked.get(tag)
      if (entry?.staged && committed) this.#finish(tag, entry.staged)
      else if (entry) entry.staged = undefined
    }
    this.resume()
  }

  recover(): void {
    for (const [tag, { staged }] of [...this.#unacked]) if (!staged) this.#finish(tag, 'requeue')
    this.resume()
  }

  /** Call when there may be room for more. Consumers take turns at being first. */
  resume(): void {
    const [first] = this.#consumers.values()
    for (const { supply } of [...this.#consumers.values()]) supply?.resume()
    if (first && this.#consumers.delete(first.tag)) this.#consumers.set(first.tag, first)
  }

  stop(): void {
    this.#stopped = true
  }

  /** Cancels the consumers, and gives back what they hold. */
  async close(): Promise<void> {
    this.stop()
    const consumers = [...this.#consumers.values()]
    this.#consumers.clear()
    // In this order, messages go back to their queues as they came, and before the store hands out any more.
    for (const tag of this.#unacked.keys()) this.#finish(tag, 'requeue')
    await Promise.all(consumers.map(({ supply }) => supply!.close()))
    for (const consumer of consumers) await this.#noteGone(consumer)
  }

  async #open(name: string): Promise<[QueueRecord, MessageQueue]> {
    const { host, guard, user } = this.#channel.link
    const record = await this.#channel.queue(name)
    const queue = host.queues.of(record)
    if (!user.readsAll) guard.checkPatterns(record.name, (await queue.counts()).patterns)
    host.upkeep.noteUse(record)
    return [record, queue]
  }

  async #noteGone({ queue }: Consumer): Promise<void> {
    const { host, onError } = this.#channel.link
    if (!queue) return
    host.upkeep.noteUse(queue)
    await host.directory.noteConsumerGone(queue).catch(onError)
  }

  #takerOf(consumer: Consumer, exclusive: boolean): Taker {
    const { link } = this.#channel
    const own = this.#prefetch
    const hasRoom = (): boolean => {
      if (this.#stopped || !consumer.supply || !link.hasRoom) return false
      const shared = this.#sharedPrefetch
      return consumer.noAck || ((own === 0 || consumer.unacked < own) && (shared === 0 || this.#sharedUnacked < shared))
    }
    const prefetch = (): number =>
      consumer.noAck ? NO_ACK_PREFETCH : Math.min(own || Infinity, this.#sharedPrefetch || Infinity)
    return {
      get prefetch() {
        return prefetch()
      },
      exclusive,
      get hasRoom() {
        return hasRoom()
      },
      take: delivery => this.#take(consumer, delivery),
      cancel: () => {
        if (this.#consumers.get(consumer.tag) !== consumer) return
        this.#consumers.delete(consumer.tag)
        if (link.hearsCancel) this.#channel.send({ name: 'basic.cancel', consumerTag: consumer.tag, noWait: true })
      },
    }
  }

  #take(consumer: Consumer, delivery: Delivery): void {
    try {
      this.#channel.link.guard.checkDelivery(delivery.message)
    } catch (error) {
      this.#hold(delivery, consumer)
      return this.#channel.fail(error as AmqpError)
    }
    const tag = consumer.noAck ? ++this.#lastTag : this.#hold(delivery, consumer)
    this.#deliver(consumer, tag, delivery.message, delivery.redelivered)
    if (consumer.noAck) delivery.ack()
  }

  #deliver({ tag: consumerTag }: Consumer, tag: number, message: Message, redelivered: boolean): void {
    const { exchange, routingKey } = message
    this.#channel.send({ name: 'basic.deliver', consumerTag, tag, redelivered, exchange, routingKey }, message)
  }

  #consumeReplies(consumer: Consumer): Supply {
    const { replies } = this.#channel.link.host
    if (!consumer.noAck) throw new AmqpError('PRECONDITION_FAILED', 'reply consumer cannot acknowledge')
    if (this.replyAddress) throw new AmqpError('PRECONDITION_FAILED', 'reply consumer already set')
    const address = replies.open(message => {
      // It may be a dead letter, of a subject that this user may not read.
      const delivery = { message, redelivered: false, ack() {}, requeue() {}, reject() {} }
      this.#take(consumer, delivery)
    })
    this.replyAddress = address
    const close = async (): Promise<void> => {
      replies.close(address)
      this.replyAddress = undefined
    }
    return { resume() {}, close }
  }

  #hold(delivery: Delivery, consumer: Consumer | undefined): number {
    this.#unacked.set(++this.#lastTag, { delivery, consumer })
    this.#count(consumer, 1)
    return this.#lastTag
  }

  #apply(tag: number, outcome: Outcome, staged: boolean): void {
    if (!staged) return this.#finish(tag, outcome)
    this.#unacked.get(tag)!.staged = outcome
    this.#staged.push(tag)
  }

  #finish(tag: number, outcome: Outcome): void {
    const { delivery, consumer } = this.#unacked.get(tag)!
    this.#unacked.delete(tag)
    // Its place is freed second, so that a message which is given back goes out again before those behind it.
    if (outcome === 'ack') delivery.ack()
    else delivery[outcome]()
    this.#count(consumer, -1)
  }

  #count(consumer: Consumer | undefined, change: number): void {
    if (!consumer) return
    consumer.unacked += change
    this.#sharedUnacked += change
    this.#channel.link.unacked += change
  }
}
