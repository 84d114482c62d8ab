import type { Duplex } from 'node:stream'
import { ByteWriter } from './bytes.ts'
import { encodeMethod, type Reply } from './methods.ts'
import {
  BASIC_CLASS,
  BODY_FRAME,
  FRAME_END,
  FRAME_OVERHEAD_BYTES,
  HEADER_FRAME,
  HEARTBEAT_FRAME,
  METHOD_FRAME,
  MIN_FRAME_BYTES,
} from './parser.ts'
import type { Properties } from './properties.ts'

const WRITE_BYTES = 60 * 1024
/** In the frame of a `basic.deliver`. The delivery tag follows it. */
const CONSUMER_TAG_AT = 11

type Deliver = Extract<Reply, { name: 'basic.deliver' }>

export interface Content {
  properties: Properties
  body: Uint8Array
}

/** Writes frames to a client. What is sent in one turn leaves in few writes. */
export class Output {
  maxFrameBytes = MIN_FRAME_BYTES
  readonly #socket: Duplex
  readonly #maxUnreadBytes: number
  readonly #onSlow: () => void
  #writer: ByteWriter | undefined
  #lastWriteBytes = 0
  #lastDeliver: { channel: number; reply: Deliver; frame: Buffer } | undefined

  /** `onSlow` is called if the client leaves more than `maxUnreadBytes` unread. */
  constructor(socket: Duplex, maxUnreadBytes: number, onSlow: () => void) {
    this.#socket = socket
    this.#maxUnreadBytes = maxUnreadBytes
    this.#onSlow = onSlow
  }

  send(channel: number, reply: Reply, content?: Content): void {
    const writer = this.#open()
    if (reply.name === 'basic.deliver') this.#writeDeliver(writer, channel, reply)
    else writeMethod(writer, channel, reply)
    if (content) {
      const { body, properties } = content
      writer.octet(HEADER_FRAME).short(channel)
      writer.long(12 + properties.bytes.length)
      writer.short(BASIC_CLASS).short(0).longLong(body.length).raw(properties.bytes).octet(FRAME_END)
      const step = this.maxFrameBytes - FRAME_OVERHEAD_BYTES
      for (let at = 0; at < body.length; at += step) {
        const piece = body.length <= step ? body : body.subarray(at, at + step)
        writer.octet(BODY_FRAME).short(channel).longString(piece).octet(FRAME_END)
      }
    }
    if (writer.length >= WRITE_BYTES) this.flush()
  }

  sendHeartbeat(): void {
    this.#open().octet(HEARTBEAT_FRAME).short(0).long(0).octet(FRAME_END)
  }

  readonly flush = (): void => {
    const writer = this.#writer
    this.#writer = undefined
    if (!writer || !this.#socket.writable) return
    this.#lastWriteBytes = writer.length
    this.#socket.write(writer.finish())
    if (this.#socket.writableLength > this.#maxUnreadBytes) this.#onSlow()
  }

  #open(): ByteWriter {
    if (!this.#writer) process.nextTick(this.flush)
    return (this.#writer ??= new ByteWriter(Math.min(this.#lastWriteBytes, WRITE_BYTES) + 1024))
  }

  /** Deliveries in a row mostly differ only in their tags, so the last one's frame is copied. */
  #writeDeliver(writer: ByteWriter, channel: number, reply: Deliver): void {
    let last = this.#lastDeliver
    if (last?.channel !== channel || !isLike(last.reply, reply)) {
      const frame = writeMethod(new ByteWriter(), channel, reply).finish()
      last = this.#lastDeliver = { channel, reply, frame }
    }
    const tagAt = writer.length + CONSUMER_TAG_AT + 1 + last.frame[CONSUMER_TAG_AT]
    writer.raw(last.frame)
    writer.setLong(tagAt, Math.floor(reply.tag / 2 ** 32))
    writer.setLong(tagAt + 4, reply.tag >>> 0)
  }
}

function isLike(a: Deliver, b: Deliver): boolean {
  return (
    a.consumerTag === b.consumerTag &&
    a.routingKey === b.routingKey &&
    a.exchange === b.exchange &&
    a.redelivered === b.redelivered
  )
}

function writeMethod(writer: ByteWriter, channel: number, reply: Reply): ByteWriter {
  const sizeAt = writer.octet(METHOD_FRAME).short(channel).length
  encodeMethod(writer.long(0), reply)
  writer.setLong(sizeAt, writer.length - sizeAt - 4)
  return writer.octet(FRAME_END)
}
