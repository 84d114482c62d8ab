import { MAX_PAYLOAD_BYTES } from '../../settings.ts'
import { ByteReader } from './bytes.ts'
import { AmqpError } from './errors.ts'
import { decodeMethod, type Method } from './methods.ts'
import { Properties } from './properties.ts'

export const [METHOD_FRAME, HEADER_FRAME, BODY_FRAME, HEARTBEAT_FRAME] = [1, 2, 3, 8]
export const FRAME_END = 0xce
/** The type, channel and size before a frame's payload, and the end after it. */
export const FRAME_OVERHEAD_BYTES = 8
export const MIN_FRAME_BYTES = 4096
export const BASIC_CLASS = 60
/** In base64 this fits in an event's 64 KiB of headers, with room for what dead-lettering adds. */
export const MAX_PROPERTIES_BYTES = 40 * 1024
/** Of the messages that are half sent, over all channels of a connection. */
const MAX_UNFINISHED_BYTES = 64 * 1024 * 1024
const GREETING_BYTES = 8
const FRAME_HEAD_BYTES = 7

export type Command =
  | { kind: 'greeting'; bytes: Buffer }
  | { kind: 'method'; channel: number; method: Exclude<Method, { name: 'basic.publish' }> }
  | { kind: 'message'; channel: number; method: Method<'basic.publish'>; properties: Properties; body: Buffer }
  /** A message beyond a limit, told as soon as its header is read. Its body is passed over. */
  | { kind: 'oversize'; channel: number; method: Method<'basic.publish'>; error: AmqpError }

interface Unfinished {
  method: Method<'basic.publish'>
  /** Undefined until the header has come. */
  leftBytes?: number
  /** Undefined for a message that is passed over. */
  content?: { properties: Properties; sizeBytes: number; body?: Buffer }
}

/** Turns what a client sends, cut anywhere, into commands. It throws an `AmqpError` at the first fault. */
export class Parser {
  maxFrameBytes = MIN_FRAME_BYTES
  /** The highest channel number. It is 0 until the client has logged in. */
  maxChannel = 0
  #greeted = false
  /** The beginning of a frame, in a buffer as long as is known to be needed. */
  #partial: { bytes: Buffer; filled: number } | undefined
  readonly #unfinished = new Map<number, Unfinished>()
  #unfinishedBytes = 0;

  *read(chunk: Buffer): Generator<Command> {
    for (let at = 0; at < chunk.length;) {
      let source = chunk.subarray(at)
      const partial = this.#partial
      if (partial) {
        const copied = source.copy(partial.bytes, partial.filled)
        at += copied
        if ((partial.filled += copied) < partial.bytes.length) return
        this.#partial = undefined
        source = partial.bytes
      }
      const size = this.#sizeOfNext(source)
      if (!partial) at += size
      if (source.length < size) {
        const bytes = Buffer.allocUnsafe(size)
        this.#partial = { bytes, filled: source.copy(bytes) }
        continue
      }
      const command = this.#greeted ? this.#frame(source, size) : this.#greeting(source)
      if (command) yield command
    }
  }

  #sizeOfNext(bytes: Buffer): number {
    if (!this.#greeted) return GREETING_BYTES
    if (bytes.length < FRAME_HEAD_BYTES) return FRAME_HEAD_BYTES
    const size = bytes.readUInt32BE(3)
    // Like RabbitMQ, it allows for clients that leave the overhead out of their count.
    if (size <= this.maxFrameBytes) return size + FRAME_OVERHEAD_BYTES
    throw new AmqpError('FRAME_ERROR', `a frame of ${size} bytes is larger than frame_max, ${this.maxFrameBytes}`)
  }

  #greeting(bytes: Buffer): Command {
    this.#greeted = true
    return { kind: 'greeting', bytes: bytes.subarray(0, GREETING_BYTES) }
  }

  #frame(bytes: Buffer, size: number): Command | undefined {
    const type = bytes[0]
    const channel = bytes.readUInt16BE(1)
    if (bytes[size - 1] !== FRAME_END) throw new AmqpError('FRAME_ERROR', 'a frame does not end where its size says')
    if (channel > this.maxChannel)
      throw new AmqpError('NOT_ALLOWED', `channel ${channel} is above the negotiated channel_max, ${this.maxChannel}`)
    if (type === HEARTBEAT_FRAME && channel === 0) return undefined
    if (type < METHOD_FRAME || type > BODY_FRAME)
      throw new AmqpError('FRAME_ERROR', `a frame of type ${type} cannot be on channel ${channel}`)
    const payload = bytes.subarray(FRAME_HEAD_BYTES, size - 1)
    const message = this.#unfinished.get(channel)
    const expected = !message ? METHOD_FRAME : message.leftBytes === undefined ? HEADER_FRAME : BODY_FRAME
    if (type !== expected) {
      const names = ['method', 'content header', 'content body']
      throw new AmqpError('UNEXPECTED_FRAME', `expected ${names[expected - 1]}, got ${names[type - 1]} instead`)
    }
    if (message && type === HEADER_FRAME) return this.#header(channel, message, payload)
    if (message) return this.#body(channel, message, payload)
    const method = decodeMethod(payload)
    if (method.name !== 'basic.publish') return { kind: 'method', channel, method }
    if (channel === 0) throw new AmqpError('CHANNEL_ERROR', 'basic.publish cannot be on channel 0')
    this.#unfinished.set(channel, { method })
    return undefined
  }

  #header(channel: number, message: Unfinished, payload: Buffer): Command | undefined {
    const reader = new ByteReader(payload)
    if (reader.short() !== BASIC_CLASS)
      throw new AmqpError('UNEXPECTED_FRAME', 'expected a content header for class 60')
    reader.short()
    const sizeBytes = (message.leftBytes = reader.longLong())
    const bytes = payload.subarray(reader.at)
    const excess =
      sizeBytes > MAX_PAYLOAD_BYTES
        ? `message size ${sizeBytes} is larger than max size ${MAX_PAYLOAD_BYTES}`
        : bytes.length > MAX_PROPERTIES_BYTES
          ? `properties of ${bytes.length} bytes are larger than max size ${MAX_PROPERTIES_BYTES}`
          : undefined
    if (excess) {
      if (sizeBytes === 0) this.#unfinished.delete(channel)
      return { kind: 'oversize', channel, method: message.method, error: new AmqpError('PRECONDITION_FAILED', excess) }
    }
    if ((this.#unfinishedBytes += sizeBytes) > MAX_UNFINISHED_BYTES)
      throw new AmqpError('RESOURCE_ERROR', `messages of over ${MAX_UNFINISHED_BYTES} bytes are half sent at once`)
    message.content = { properties: Properties.checked(Buffer.from(bytes)), sizeBytes }
    return sizeBytes === 0 ? this.#body(channel, message, Buffer.alloc(0)) : undefined
  }

  #body(channel: number, message: Unfinished, payload: Buffer): Command | undefined {
    const { method, content, leftBytes = 0 } = message
    if (payload.length > leftBytes) throw new AmqpError('FRAME_ERROR', 'a body is longer than its header says')
    // A body gets memory of its own, so that keeping it does not keep all that was read with it.
    if (content) payload.copy((content.body ??= Buffer.allocUnsafe(content.sizeBytes)), content.sizeBytes - leftBytes)
    message.leftBytes = leftBytes - payload.length
    if (message.leftBytes > 0) return undefined
    this.#unfinished.delete(channel)
    if (!content) return undefined
    this.#unfinishedBytes -= content.sizeBytes
    return { kind: 'message', channel, method, properties: content.properties, body: content.body! }
  }
}
