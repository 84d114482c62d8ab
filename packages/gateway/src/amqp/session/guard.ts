import type { User } from '../../access/user.ts'
import { gatewayOf } from '../mesh/reply-addresses.ts'
import type { Graph } from '../routing/graph.ts'
import type { Message } from '../routing/message.ts'
import { DEFAULT_EXCHANGE, SUBJECT_EXCHANGE, type BindingRecord } from '../routing/records.ts'
import { patternsOf } from '../routing/topic-keys.ts'
import { AmqpError, resource } from '../wire/errors.ts'

/** What a user may do as an AMQP client. Each check throws `ACCESS_REFUSED`, and says what is missing. */
export class Guard {
  readonly #user: User
  readonly #graph: Graph

  constructor(user: User, graph: Graph) {
    this.#user = user
    this.#graph = graph
  }

  checkQueue(name: string): void {
    if (!this.#mayUseQueue(name)) throw this.#refusal(resource('queue', name))
  }

  /** For declaring, deleting and binding. On `amq.topic` the key decides. */
  checkExchange(name: string): void {
    if (name !== SUBJECT_EXCHANGE && !this.#user.mayUseExchange(name)) throw this.#refusal(resource('exchange', name))
  }

  checkPublish(exchange: string, keys: readonly string[]): void {
    if (exchange !== DEFAULT_EXCHANGE) this.checkExchange(exchange)
    for (const key of keys) {
      if (exchange === SUBJECT_EXCHANGE && !this.#user.mayPublish(key)) throw this.#refusal(`topic '${key}'`)
      if (exchange === DEFAULT_EXCHANGE && !this.#mayAnswer(key)) throw this.#refusal(resource('queue', key))
    }
  }

  /** Otherwise a responder could be made to publish where the asker may not. */
  checkReplyTo(address: string): void {
    if (!this.#mayAnswer(address)) throw this.#refusal(`reply-to ${resource('queue', address)}`)
  }

  /** For a way that it sets up for messages to travel later. With no `key`, they may have any. */
  checkForwarding(exchange: string, key?: string): void {
    if (exchange === DEFAULT_EXCHANGE && key !== undefined) return this.checkQueue(key)
    if (key !== undefined) return this.checkPublish(exchange, [key])
    if (
      exchange === DEFAULT_EXCHANGE
        ? !this.#user.usesAllQueues
        : exchange === SUBJECT_EXCHANGE && !this.#user.publishesAll
    )
      throw this.#refusal(`every routing key of ${resource('exchange', exchange)}`)
    if (exchange !== DEFAULT_EXCHANGE) this.checkExchange(exchange)
  }

  /** Gives the binding as the user may have it. With leave to read `a.>`, the key `a.#` leaves out the subject `a`. */
  checkBinding(binding: BindingRecord): BindingRecord {
    const { source, target, destination, key } = binding
    if (target === 'queue') this.checkQueue(destination)
    else this.checkForwarding(destination)
    this.checkExchange(source)
    if (source !== SUBJECT_EXCHANGE || this.#user.readsAll) return binding
    const { patterns } = patternsOf(key)
    if (patterns.length === 0 || !this.#user.maySubscribe(patterns.at(-1)!)) throw this.#refusal(`topic '${key}'`)
    return this.#user.maySubscribe(patterns[0]) ? binding : { ...binding, narrowedKey: `${patterns[0]}.*.#` }
  }

  /** For taking messages out of a queue, which somebody else may have bound to more than this user may read. */
  checkPatterns(queue: string, patterns: readonly string[]): void {
    const closed = patterns.find(pattern => !this.#user.maySubscribe(pattern))
    if (closed !== undefined) throw this.#refusal(`topic '${closed}', which ${resource('queue', queue)} binds,`)
  }

  /** For each message that it is given, however that came to the queue. It may then answer the message. */
  checkDelivery({ subjects, properties }: Message): void {
    const user = this.#user
    if (subjects && !subjects.some(subject => user.mayRead(subject))) throw this.#refusal("a message's topic")
    const replyTo = user.usesAllQueues ? undefined : properties.text('replyTo')
    if (replyTo) user.grantReply('queue', replyTo)
  }

  #mayUseQueue(name: string): boolean {
    return this.#user.mayUseQueue(name) || this.#graph.queue(name)?.namedFor === this.#user.name
  }

  /** A direct reply address is known only to those who were asked. */
  #mayAnswer(address: string): boolean {
    return this.#mayUseQueue(address) || this.#user.mayReply('queue', address) || gatewayOf(address) !== undefined
  }

  #refusal(what: string): AmqpError {
    return new AmqpError('ACCESS_REFUSED', `access to ${what} refused for user '${this.#user.name}'`)
  }
}
