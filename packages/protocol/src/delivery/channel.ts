import { Task } from '../agenda.ts'
import type { Context, Parts } from '../context.ts'
import { Fifo } from '../fifo.ts'
import type { Peer } from '../membership/peer.ts'
import { callHead } from '../wire/call.ts'
import type { Call } from '../wire/call.ts'
import { NO_BYTES, encode, lengthOf } from '../wire/codec.ts'
import type { Ack } from '../wire/frame.ts'
import { message } from '../wire/message.ts'
import type { Message } from '../wire/message.ts'
import { BINARY, MAX_RECORD_BYTES, SUBJECT_OFFSET, payloadStart, sizeAt } from '../wire/record.ts'
import { Audience } from './audience.ts'
import { Framer } from './framer.ts'
import type { Sink } from './inbox.ts'
import { Log } from './log.ts'
import { Route } from './route.ts'

const MAX_UNCONFIRMED_BYTES = 128 * 1024 * 1024

/** Messages to one peer, in order and repaired like events, in a sequence of their own. */
export class Channel extends Task {
  readonly route: Route
  readonly #context: Context
  readonly #log: Log
  readonly #audience: Audience
  readonly #receipts = new Fifo<{ seq: number; settle: () => void }>()

  constructor(context: Context, peer: Peer, now: number) {
    super()
    this.#context = context
    // Numbering starts from the clock, so a channel opened afresh runs ahead of whatever the peer remembers.
    this.#log = new Log(Math.floor(now * 1000))
    const framer = new Framer(this.#log, context.settings.id, 'channel')
    this.route = new Route(context, { stream: 'channel', log: this.#log, framer }, peer, this.#log.head)
    this.#audience = new Audience([this.route])
  }

  get idle(): boolean {
    return this.#log.bytes === 0
  }

  /** Returns false if the message is refused for size. `settle` runs once the peer has it, or the channel closes. */
  send(value: Message, settle?: () => void): boolean {
    if (!this.#append(encode(message, value), [])) return false
    if (settle) this.#receipts.push({ seq: this.#log.head, settle })
    return true
  }

  /** The same for a call, whose blob is copied only once. */
  sendCall(head: Omit<Call, 'blob'>, blob: Parts): boolean {
    return this.#append(callHead(head, lengthOf(blob)), blob)
  }

  handleAck(ack: Ack, now: number): void {
    this.route.handleAck(ack, now)
    const { position } = this.route
    while ((this.#log.chunks.at(0)?.to ?? Infinity) <= position) this.#log.dropOldest()
    while ((this.#receipts.at(0)?.seq ?? Infinity) <= position) this.#receipts.shift()!.settle()
  }

  close(): void {
    this.route.close()
    for (const { settle } of this.#receipts.drain()) settle()
  }

  poll(now: number): number {
    for (const { from, to } of this.#log.seal(now)) this.route.want(from, to, now)
    this.#context.agenda.run(this.route, now)
    return Infinity
  }

  #append(payload: Uint8Array, more: Parts): boolean {
    const tooLong = payload.length + lengthOf(more) > MAX_RECORD_BYTES - SUBJECT_OFFSET
    if (tooLong || this.#log.bytes > MAX_UNCONFIRMED_BYTES) return false
    const draft = { flags: BINARY, time: 0, subject: NO_BYTES, following: 0, extras: undefined, payload }
    this.#log.appendJoined(draft, more, this.#audience)
    this.#context.agenda.soon(this)
    return true
  }
}

/** The receiving end of a channel. A gap means that the sender gave up on those messages. */
export function channelSink(handle: (encoded: Uint8Array) => void, handleGap: () => void): Sink {
  return {
    handleStatus: status => status.floor,
    handleGap,
    handleBatch(_from, _to, batch) {
      for (let at = 0; at < batch.length; at += sizeAt(batch, at)) {
        handle(batch.subarray(payloadStart(batch, at), at + sizeAt(batch, at)))
      }
    },
    standing: position => ({ done: position, progress: 0, missing: 0, fault: 'none' }),
  }
}
