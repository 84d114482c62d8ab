import { randomBytes } from 'node:crypto'
import type { Event } from '@shoal/node'
import { toPayload } from '../../mapping.ts'
import { Recent } from '../../recent.ts'
import { INTERNAL } from '../../subjects.ts'
import type { Message } from '../routing/message.ts'

/** The queue that a client consumes from for direct reply-to, and what its reply addresses begin with. */
export const DIRECT_REPLY = 'amq.rabbitmq.reply-to'
const MAX_REQUESTS = 65_536
const MAX_REQUEST_BYTES = 64 * 1024 * 1024

/** Where an AMQP client wants its answer. */
export interface Asker {
  replyTo: string
  correlationId: Buffer | undefined
}

/** The gateway that a direct reply address belongs to, or undefined if it is an ordinary name. */
export function gatewayOf(address: string): string | undefined {
  return address.startsWith(DIRECT_REPLY)
    ? /^\.([\da-f]{16})\.[\w-]+$/.exec(address.slice(DIRECT_REPLY.length))?.[1]
    : undefined
}

/** The ways back to those who asked through this gateway. Each is random, so only those who were asked know it. */
export class ReplyAddresses {
  readonly #gateway: string
  readonly #consumers = new Map<string, (answer: Message) => void>()
  /** Requests of nodes and NATS clients, which only `respond` answers. */
  readonly #requests = new Recent<Event>(MAX_REQUESTS, MAX_REQUEST_BYTES)
  readonly #askers = new Recent<Asker>(MAX_REQUESTS)
  #random = Buffer.alloc(0)

  constructor(gateway: string) {
    this.#gateway = gateway
  }

  get subjectPattern(): string {
    return `${INTERNAL.reply}${this.#gateway}.*`
  }

  /** An address for a channel's direct reply-to consumer. */
  open(take: (answer: Message) => void): string {
    const address = this.#newAddress()
    this.#consumers.set(address, take)
    return address
  }

  close(address: string): void {
    this.#consumers.delete(address)
  }

  /** An address at which an AMQP client can answer a request from the mesh. */
  forRequest(request: Event): string {
    const address = this.#newAddress()
    this.#requests.set(address, request, toPayload(request).length)
    return address
  }

  /** A subject on which a node or a NATS client can answer an AMQP client, if the message asks for an answer. */
  subjectFor({ properties }: Message): string | undefined {
    const replyTo = properties.text('replyTo')
    if (!replyTo) return undefined
    const subject = `${INTERNAL.reply}${this.#gateway}.${this.#token()}`
    const id = properties.raw('correlationId')
    this.#askers.set(subject, { replyTo, correlationId: id && Buffer.from(id) })
    return subject
  }

  /** Whether it is a direct reply address whose asker is still there. Another gateway's asker is taken to be. */
  mayExist(address: string): boolean {
    const gateway = gatewayOf(address)
    return gateway !== undefined && (gateway !== this.#gateway || this.find(address) !== undefined)
  }

  askerAt(subject: string): Asker | undefined {
    return this.#askers.get(subject)
  }

  find(address: string): ((answer: Message) => void) | Event | undefined {
    return this.#consumers.get(address) ?? this.#requests.get(address)
  }

  #newAddress(): string {
    return `${DIRECT_REPLY}.${this.#gateway}.${this.#token()}`
  }

  #token(): string {
    if (this.#random.length === 0) this.#random = randomBytes(15 * 256)
    const token = this.#random.toString('base64url', 0, 15)
    this.#random = this.#random.subarray(15)
    return token
  }
}
