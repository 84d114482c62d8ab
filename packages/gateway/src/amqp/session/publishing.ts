import type { Parcel, Shortcut } from '../mesh/courier.ts'
import { DIRECT_REPLY } from '../mesh/reply-addresses.ts'
import { expirationOf, keysOf, withoutHeader, type Message } from '../routing/message.ts'
import { DEFAULT_EXCHANGE } from '../routing/records.ts'
import { AmqpError, resource } from '../wire/errors.ts'
import type { Method } from '../wire/methods.ts'
import type { Properties } from '../wire/properties.ts'
import { Confirms, type Run } from './confirms.ts'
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

/** The last publish, with the graph's version then. `shortcut` is null once it is known that there is none. */
interface Last {
  method: Method<'basic.publish'>
  properties: Properties
  version: number
  shortcut?: Shortcut | null
}

/** The publishing side of a channel: checks, returns, confirms and transactions. */
export class Publishing {
  readonly #channel: ChannelLink
  #confirms: Confirms | undefined
  /** Set in a transaction. */
  #uncommitted: Publish[] | undefined
  #last: Last | undefined
  /** Of the last publish by a shortcut: its promise once resolved, or with confirms the run that waits for it. */
  #accepted: Promise<void> | undefined
  #open: { published: Promise<void>; run: Run; bytes: number } | undefined

  constructor(channel: ChannelLink) {
    this.#channel = channel
  }

  get transactional(): boolean {
    return this.#uncommitted !== undefined
  }

  selectConfirms(): void {
    if (this.transactional) throw new AmqpError('PRECONDITION_FAILED', 'cannot switch from tx to confirm mode')
    this.#last = undefined
    this.#confirms ??= new Confirms(reply => this.#channel.send(reply))
  }

  selectTransactions(): void {
    if (this.#confirms) throw new AmqpError('PRECONDITION_FAILED', 'cannot switch from confirm to tx mode')
    this.#last = undefined
    this.#uncommitted ??= []
  }

  /** `replyAddress` is that of the channel's direct reply-to consumer. It returns a promise if the next must wait. */
  publish(
    method: Method<'basic.publish'>,
    properties: Properties,
    body: Buffer,
    replyAddress?: string,
  ): Promise<unknown> | undefined {
    const { link } = this.#channel
    const last = this.#last
    const repeats =
      last?.method === method && last.properties === properties && last.version === link.host.graph.version
    if (repeats && last.shortcut) return this.#repeat(last.shortcut, body, properties)
    const publish = this.#check(method, properties, body, replyAddress)
    if (!this.#uncommitted) {
      if (!repeats) this.#last = { method, properties, version: link.host.graph.version }
      return this.#send(publish, repeats && last.shortcut === undefined ? last : undefined)
    }
    publish.message.body = Buffer.from(body)
    this.#uncommitted.push(publish)
    if ((link.uncommittedBytes += sizeOf(body, publish.message.properties)) <= MAX_UNCOMMITTED_BYTES) return undefined
    throw new AmqpError('PRECONDITION_FAILED', `open transactions hold at most ${MAX_UNCOMMITTED_BYTES} bytes`)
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
    for (const { message } of publishes) this.#channel.link.uncommittedBytes -= sizeOf(message.body, message.properties)
    return publishes
  }

  /** Sends the confirms that are due, before the channel closes. */
  flush(): void {
    this.#confirms?.flush()
  }

  /** `repeated` is given a shortcut, if there is one. */
  async #send({ message, keys, mandatory }: Publish, repeated: Last | undefined): Promise<void> {
    const { link } = this.#channel
    const confirms = this.#confirms
    const run = confirms?.add()
    this.#open = undefined
    try {
      const parcel = await link.host.route(message, keys)
      const returned = mandatory && !link.host.reachesAnybody(parcel)
      const { safe } = await link.host.courier.send(parcel, confirms !== undefined)
      if (returned) this.#giveBack(message)
      if (repeated && holdsForNext(parcel, mandatory))
        repeated.shortcut = link.host.courier.shortcutFor(parcel, confirms !== undefined) ?? null
      if (run && safe) this.#await(run, safe, { bytes: 0 }, sizeOf(message.body, message.properties))
      else if (run) confirms!.settle(run, true)
    } catch (error) {
      const refusal = toRefusal(error, link.onError)
      if (!run || !refusal.closesConnection) throw refusal
      confirms!.settle(run, false)
    }
  }

  /** The node gives one promise for a run of publishes. Only a new one needs attention, which doubles the rate. */
  #repeat(shortcut: Shortcut, body: Buffer, properties: Properties): Promise<unknown> | undefined {
    const { link } = this.#channel
    const published = link.host.courier.sendBy(shortcut, body)
    if (!this.#confirms)
      return published === this.#accepted ? undefined : published.then(() => (this.#accepted = published))
    const bytes = sizeOf(body, properties)
    const open = this.#open
    if (open?.published === published && open.run.safe === undefined) {
      open.run.count++
      open.bytes += bytes
      return void link.hold(bytes)
    }
    const copied = link.host.courier.copied()
    const run = this.#confirms.add()
    this.#open = { published, run, bytes: 0 }
    return void this.#await(run, copied ? Promise.all([published, copied]) : published, this.#open, bytes)
  }

  /** `held` counts the bytes of the run. */
  #await(run: Run, safe: Promise<unknown>, held: { bytes: number }, bytes: number): void {
    const { link } = this.#channel
    const settle = (outcome: boolean): void => {
      this.#confirms!.settle(run, outcome)
      link.hold(-held.bytes)
    }
    link.hold((held.bytes = bytes))
    safe.then(
      () => settle(true),
      () => settle(false),
    )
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

/** Whether only a change of the graph could route a repeat otherwise. Subscribers and work queues come with none. */
function holdsForNext({ message, keys, route }: Parcel, mandatory: boolean): boolean {
  if (message.exchange === DEFAULT_EXCHANGE) return route.queues.size === keys.length
  return route.queues.size > 0 || !mandatory
}

function sizeOf(body: Uint8Array, properties: Properties): number {
  return body.length + properties.bytes.length + MESSAGE_BYTES
}
