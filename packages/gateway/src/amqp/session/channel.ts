import type { QueueRecord } from '../routing/records.ts'
import { AmqpError } from '../wire/errors.ts'
import { idsOf, type Method, type Reply } from '../wire/methods.ts'
import type { Content, Output } from '../wire/output.ts'
import type { Command } from '../wire/parser.ts'
import { Consuming } from './consuming.ts'
import { Definitions } from './definitions.ts'
import { toRefusal, type ChannelLink, type Link } from './link.ts'
import { Publishing } from './publishing.ts'

export type ChannelCommand = Exclude<Command, { kind: 'greeting' }>

/**
 * One channel. It is `open`, then `closing` from the moment that the gateway has refused something until the client
 * agrees, and then `closed`. While it is closing, all else that the client sends on it is passed over.
 */
export class Channel implements ChannelLink {
  readonly link: Link
  state: 'open' | 'closing' | 'closed' = 'open'
  readonly #number: number
  readonly #output: Output
  readonly #definitions: Definitions
  readonly #publishing = new Publishing(this)
  readonly #consuming = new Consuming(this)
  /** The command that is being carried out. */
  #current: Promise<unknown> | undefined
  #released: Promise<void> | undefined

  constructor(number: number, link: Link, output: Output) {
    this.#number = number
    this.link = link
    this.#output = output
    this.#definitions = new Definitions(link)
  }

  send(reply: Reply, content?: Content): void {
    if (this.state === 'open') this.#output.send(this.#number, reply, content)
  }

  queue(name: string): Promise<QueueRecord> {
    return this.#definitions.queue(name)
  }

  fail(error: AmqpError, cause?: Method): void {
    this.#publishing.flush()
    this.send({ name: 'channel.close', code: error.code, text: error.message, ...idsOf(cause) })
    void this.release()
  }

  resume(): void {
    this.#consuming.resume()
  }

  /** Throws only what closes the connection. It returns a promise if the next command must wait. */
  handle(command: ChannelCommand): Promise<unknown> | undefined {
    const { method } = command
    if (method.name === 'channel.close' || method.name === 'channel.close-ok') return this.#close(method.name)
    if (this.state !== 'open') return undefined
    try {
      return (this.#current = this.#carryOut(command)?.catch((error: unknown) => this.#refuse(error, method)))
    } catch (error) {
      return this.#refuse(error, method)
    }
  }

  /** Sends no more, and gives back all that the channel holds. */
  release(): Promise<void> {
    if (this.state === 'open') this.state = 'closing'
    this.#consuming.stop()
    const giveBack = (): Promise<void> => {
      this.#publishing.rollBack()
      return this.#consuming.close()
    }
    return (this.#released ??= Promise.resolve(this.#current).then(giveBack, giveBack).catch(this.link.onError))
  }

  async #close(asked: 'channel.close' | 'channel.close-ok'): Promise<void> {
    const wasOpen = this.state === 'open'
    if (wasOpen && asked === 'channel.close-ok') return
    this.#publishing.flush()
    await this.release()
    if (asked === 'channel.close') this.#output.send(this.#number, { name: 'channel.close-ok' })
    // If both ends closed at once, the client's agreement is still to come.
    if (wasOpen || asked === 'channel.close-ok') this.state = 'closed'
  }

  #carryOut(command: ChannelCommand): Promise<unknown> | undefined {
    if (command.kind === 'oversize') throw command.error
    if (command.kind === 'message')
      return this.#publishing.publish(command.method, command.properties, command.body, this.#consuming.replyAddress)
    const { method } = command
    const reply = this.#dispatch(method)
    return reply instanceof Promise ? reply.then(later => this.#answer(method, later)) : this.#answer(method, reply)
  }

  #answer(method: Method, reply: Reply | undefined): undefined {
    if (reply && !('noWait' in method && method.noWait)) this.send(reply)
  }

  #refuse(error: unknown, cause: Method): undefined {
    const refusal = toRefusal(error, this.link.onError)
    if (refusal.closesConnection) throw refusal
    this.fail(refusal, cause)
  }

  #dispatch(method: Method): Promise<Reply | undefined> | Reply | undefined {
    const definitions = this.#definitions
    const publishing = this.#publishing
    const consuming = this.#consuming
    switch (method.name) {
      case 'basic.ack':
        return void consuming.settle(method.tag, method.multiple, 'ack', publishing.transactional)
      case 'basic.nack':
      case 'basic.reject': {
        const multiple = method.name === 'basic.nack' && method.multiple
        return void consuming.settle(
          method.tag,
          multiple,
          method.requeue ? 'requeue' : 'reject',
          publishing.transactional,
        )
      }
      case 'basic.qos':
        return consuming.setPrefetch(method).then(() => undefined)
      case 'basic.consume':
        return consuming.consume(method).then(() => undefined)
      case 'basic.cancel':
        return consuming
          .cancel(method.consumerTag)
          .then(() => ({ name: 'basic.cancel-ok', consumerTag: method.consumerTag }))
      case 'basic.cancel-ok':
        return undefined
      case 'basic.get':
        return consuming.get(method).then(() => undefined)
      case 'basic.recover':
      case 'basic.recover-async':
        if (!method.requeue) throw new AmqpError('NOT_IMPLEMENTED', 'requeue=false')
        if (method.name === 'basic.recover') this.send({ name: 'basic.recover-ok' })
        return void consuming.recover()
      case 'exchange.declare':
        return definitions.declareExchange(method)
      case 'exchange.delete':
        return definitions.deleteExchange(method)
      case 'exchange.bind':
      case 'exchange.unbind':
      case 'queue.bind':
      case 'queue.unbind':
        return definitions.changeBinding(method)
      case 'queue.declare':
        return definitions.declareQueue(method)
      case 'queue.purge':
        return definitions.purgeQueue(method)
      case 'queue.delete':
        return definitions.deleteQueue(method)
      case 'confirm.select':
        publishing.selectConfirms()
        return { name: 'confirm.select-ok' }
      case 'tx.select':
        publishing.selectTransactions()
        return { name: 'tx.select-ok' }
      case 'tx.commit':
      case 'tx.rollback':
        return this.#endTransaction(method.name)
      case 'channel.flow':
        if (!method.active) throw new AmqpError('NOT_IMPLEMENTED', 'active=false')
        return { name: 'channel.flow-ok', active: true }
      case 'access.request':
        return { name: 'access.request-ok', ticket: 1 }
      case 'channel.open':
        throw new AmqpError('CHANNEL_ERROR', "second 'channel.open' seen")
      default:
        throw new AmqpError('COMMAND_INVALID', `${method.name} belongs on channel 0`)
    }
  }

  async #endTransaction(how: 'tx.commit' | 'tx.rollback'): Promise<Reply> {
    if (!this.#publishing.transactional) throw new AmqpError('PRECONDITION_FAILED', 'channel is not transactional')
    if (how === 'tx.commit') await this.#publishing.commit()
    else this.#publishing.rollBack()
    this.#consuming.endTransaction(how === 'tx.commit')
    return { name: `${how}-ok` }
  }
}
