import type { Parcel } from '../mesh/courier.ts'
import { DIRECT_REPLY } from '../mesh/reply-addresses.ts'
import { expirationOf, keysOf, withoutHeader, type Message } from '../routing/message.ts'
import { AmqpError, resource } from '../wire/errors.ts'
import type { Method } from '../wire/methods.ts'
import type { Properties } from '../wire/properties.ts'
import { Confirms } from './confirms.ts'
import { toRefusal, type ChannelLink } from './link.ts'

const NO_ROUTE = 312
/** Over all channels of a connection. It is also the most that one of Shoal's transactions holds. */
const MAX_UNCOMMITTED_BYTES = 32 * 1024 * 1024
/** What a waiting message costs beside its bytes. */
const MESSAGE_BYTES = 512

interface Publish {
  message: Message
  keys: string[]
  mandatory: boolean
}

/** The publishing side of a channel: checks, returns, confirms and transactions. */
export class Publishing {
  readonly #channel: ChannelLink
  #confirms: Confirms | undefined
  /** Set in a transaction. */
  #uncommitted: Publish[] | undefined

  constructor(channel: ChannelLink) {
    this.#channel = channel
  }

  get transactional(): boolean {
    return this.#uncommitted !== undefined
  }

  selectConfirms(): void {
    if (this.transactional) throw new AmqpError('PRECONDITION_FAILED', 'cannot switch from tx to confirm mode')
    this.#confirms ??= new Confirms(reply => this.#channel.send(reply))
  }

  selectTransactions(): void {
    if (this.#confirms) throw new AmqpError('PRECONDITION_FAILED', 'cannot switch from confirm to tx mode')
    this.#uncommitted ??= []
  }

  /** `replyAddress` is that of the channel's direct reply-to consumer. */
  async publish(
    method: Method<'basic.publish'>,
    properties: Properties,
    body: Buffer,
    replyAddress?: string,
  ): Promise<void> {
    const { link } = this.#channel
    const publish = this.#check(method, properties, body, replyAddress)
    const { message, keys, mandatory } = publish
    if (this.#uncommitted) {
      this.#uncommitted.push(publish)
      if ((link.uncommittedBytes += sizeOf(message)) <= MAX_UNCOMMITTED_BYTES) return
      throw new AmqpError('PRECONDITION_FAILED', `open transactions hold at most ${MAX_UNCOMMITTED_BYTES} bytes`)
    }
    const confirms = this.#confirms
    const tag = confirms?.next() ?? 0
    try {
      const parcel = await link.host.route(message, keys)
      const returned = mandatory && !link.host.reachesAnybody(parcel)
      const { safe } = await link.host.courier.send(parcel, confirms !== undefined)
      if (returned) this.#giveBack(message)
      if (!confirms || !safe) return confirms?.settle(tag, true)
      const settled = safe.then(
        () => confirms.settle(tag, true),
        () => confirms.settle(tag, false),
      )
      link.hold(sizeOf(message), settled)
    } catch (error) {
      const refusal = toRefusal(error, link.onError)
      if (!confirms || !refusal.closesConnection) throw refusal
      confirms.settle(tag, false)
    }
  }

  async commit(): Promise<void> {
    const { host } = this.#channel.link
    const publishes = this.rollBack()
    const parcels: Parcel[] = []
    for (const { message, keys } of publishes) parcels.push(await host.route(message, keys))
    const returned = parcels.filter((parcel, i) => publishes[i].mandatory && !host.reachesAnybody(parcel))
    await host.courier.commit(parcels)
    for (const { message } of returned) this.#giveBack(message)
  }

  /** Returns what the transaction held. */
  rollBack(): Publish[] {
    const publishes = this.#uncommitted?.splice(0) ?? []
    for (const { message } of publishes) this.#channel.link.uncommittedBytes -= sizeOf(message)
    return publishes
  }

  /** Sends the confirms that are due, before the channel closes. */
  flush(): void {
    this.#confirms?.flush()
  }

  #check(method: Method<'basic.publish'>, properties: Properties, body: Buffer, replyAddress?: string): Publish {
    const { host, guard, login } = this.#channel.link
    const { exchange, routingKey, mandatory } = method
    if (method.immediate) throw new AmqpError('NOT_IMPLEMENTED', 'immediate=true')
    const message = { exchange, routingKey, properties, body }
    const keys = keysOf(message)
    guard.checkPublish(exchange, keys)
    if (host.exchanges.require(exchange).internal)
      throw new AmqpError('ACCESS_REFUSED', `cannot publish to internal ${resource('exchange', exchange)}`)
    expirationOf(message)
    const claimed = properties.text('userId')
    if (claimed !== undefined && claimed !== login)
      throw new AmqpError(
        'PRECONDITION_FAILED',
        `user_id property set to '${claimed}' but authenticated user was '${login}'`,
      )
    const replyTo = properties.text('replyTo')
    if (replyTo === DIRECT_REPLY) {
      if (!replyAddress) throw new AmqpError('PRECONDITION_FAILED', 'fast reply consumer does not exist')
      message.properties = properties.with({ replyTo: replyAddress })
    } else if (replyTo) guard.checkReplyTo(replyTo)
    return { message: withoutHeader(message, 'BCC'), keys, mandatory }
  }

  #giveBack(message: Message): void {
    const { exchange, routingKey } = message
    this.#channel.send({ name: 'basic.return', code: NO_ROUTE, text: 'NO_ROUTE', exchange, routingKey }, message)
  }
}

function sizeOf({ body, properties }: Message): number {
  return body.length + properties.bytes.length + MESSAGE_BYTES
}
