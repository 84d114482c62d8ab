// An event as a `MSG` or `HMSG`, made once for all the clients that get it.
import { Buffer } from 'node:buffer'
import type { Event } from '@shoal/node'
import { toPayload } from '../mapping.ts'
import { encodeHeaders } from './headers.ts'
import type { Replies } from './replies.ts'

const CRLF = Buffer.from('\r\n')

/** On the wire: `head`, the subscription's id, `tail`, `payload` and CRLF. */
export class Encoding {
  readonly head: Buffer
  readonly tail: Buffer
  readonly payload: Uint8Array
  #rest: Buffer | undefined

  constructor(head: Buffer, tail: Buffer, payload: Uint8Array) {
    this.head = head
    this.tail = tail
    this.payload = payload
  }

  /** All that follows the id, in memory of its own. */
  get rest(): Buffer {
    return (this.#rest ??= Buffer.concat([this.tail, this.payload, CRLF]))
  }
}

/** The event that a shared subscription is handing out. One object serves each of its events in turn. */
export class Broadcast {
  event!: Event
  reply: string | undefined
  readonly #replies: Replies
  #payload!: Uint8Array
  #bare: Encoding | undefined
  #full: Encoding | undefined
  /** Events in a row tend to have one subject and one size. */
  #head = { subject: '', bytes: CRLF }
  #tail = { size: -1, bytes: CRLF }

  constructor(replies: Replies) {
    this.#replies = replies
  }

  begin(event: Event): void {
    this.event = event
    this.#payload = toPayload(event)
    this.reply = this.#replies.offer(event, this.#payload.length)
    this.#bare = this.#full = undefined
  }

  encoding(withHeaders: boolean): Encoding {
    if (withHeaders) return (this.#full ??= this.#encodeFull())
    return (this.#bare ??= this.#encodeBare())
  }

  /** Lets go of the event, and of the batch that it is a view of. */
  end(): void {
    this.event = this.#payload = this.#bare = this.#full = undefined!
  }

  #encodeBare(): Encoding {
    const { subject } = this.event
    const size = this.#payload.length
    if (subject !== this.#head.subject) this.#head = { subject, bytes: Buffer.from(`MSG ${subject} `) }
    if (this.reply) return new Encoding(this.#head.bytes, Buffer.from(` ${this.reply} ${size}\r\n`), this.#payload)
    if (size !== this.#tail.size) this.#tail = { size, bytes: Buffer.from(` ${size}\r\n`) }
    return new Encoding(this.#head.bytes, this.#tail.bytes, this.#payload)
  }

  #encodeFull(): Encoding {
    const { subject, headers } = this.event
    const block = isEmpty(headers) ? '' : encodeHeaders(headers)
    if (!block) return this.encoding(false)
    const blockBytes = Buffer.byteLength(block)
    const tail = `${this.reply ? ` ${this.reply}` : ''} ${blockBytes} ${blockBytes + this.#payload.length}\r\n${block}`
    return new Encoding(Buffer.from(`HMSG ${subject} `), Buffer.from(tail), this.#payload)
  }
}

function isEmpty(object: object): boolean {
  for (const _ in object) return false
  return true
}
