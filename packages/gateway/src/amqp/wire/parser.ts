import { Buffer } from 'node:buffer'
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
/** The class, the weight and the size of the body. */
const CONTENT_HEAD_BYTES = 12

export type Command =
  | { kind: 'greeting'; bytes: Buffer }
  | { kind: 'method'; channel: number; method: Exclude<Method, { name: 'basic.publish' }> }
  /** The body may be a view of all that was read with it. */
  | { kind: 'message'; channel: number; method: Method<'basic.publish'>; properties: Properties; body: Buffer }
  /** A message beyond a limit, told as soon as its header is read. Its body is passed over. */
  | { kind: 'oversize'; channel: number; method: Method<'basic.publish'>; error: AmqpError }

interface Unfinished {
  method: Method<'basic.publish'>
  /** Undefined until the header has come. */
  leftBytes: number | undefined
  /** Undefined for a message that is passed over. */
  content: { properties: Properties; sizeBytes: number; body: Buffer | undefined } | undefined
}

/** Turns what a client sends, cut anywhere, into commands. It throws an `AmqpError` at the first fault. */
export class Parser {
  maxFrameBytes = MIN_FRAME_BYTES
  /** The highest channel number. It is 0 until the client has logged in. */
  maxChannel = 0
  #greeted = false
  /** The beginning of a frame, in a buffer as long as is known to be needed. */
  #partial: { bytes: Buffer; filled: number } | undefined
  /** By channel. */
  readonly #unfinished: (Unfinished | undefined)[] = []
  /** A publisher tends to repeat these. A repeat gives the same object, so that its checks and route can be kept. */
  #lastPublish: { bytes: Buffer; method: Method<'basic.publish'> } | undefined
  #lastProperties = Properties.NONE
  #unfinishedBytes = 0;

  *read(chunk: Buffer): Generator<Command> {
    for (let at = 0; at < chunk.length;) {
      let source = chunk
      let start = at
      const partial = this.#partial
      if (partial) {
        const copied = chunk.copy(partial.bytes, partial.filled, at)
        at += copied
        if ((partial.filled += copied) < partial.bytes.length) return
        this.#partial = undefined
        source = partial.bytes
        start = 0
      }
      const size = this.#sizeAt(source, start)
      if (!partial) at += size
      if (source.length < start + size) {
        const bytes = Buffer.allocUnsafe(size)
        this.#partial = { bytes, filled: source.copy(bytes, 0, start) }
        continue
      }
      const command = this.#greeted ? this.#frame(source, start, start + size - 1) : this.#greeting(source)
      if (command) yield command
    }
  }

  #sizeAt(bytes: Buffer, start: number): number {
    if (!this.#greeted) return GREETING_BYTES
    if (bytes.length < start + FRAME_HEAD_BYTES) return FRAME_HEAD_BYTES
    const size = bytes.readUInt32BE(start + 3)
    // Like RabbitMQ, it allows for clients that leave the overhead out of their count.
    if (size <= this.maxFrameBytes) return size + FRAME_OVERHEAD_BYTES
    throw new AmqpError('FRAME_ERROR', `a frame of ${size} bytes is larger than frame_max, ${this.maxFrameBytes}`)
  }

  #greeting(bytes: Buffer): Command {
    this.#greeted = true
    return { kind: 'greeting', bytes: bytes.subarray(0, GREETING_BYTES) }
  }

  /** `end` is the place of the frame's last byte. */
  #frame(bytes: Buffer, start: number, end: number): Command | undefined {
    const type = bytes[start]
    const channel = bytes.readUInt16BE(start + 1)
    if (bytes[end] !== FRAME_END) throw new AmqpError('FRAME_ERROR', 'a frame does not end where its size says')
    if (channel > this.maxChannel)
      throw new AmqpError('NOT_ALLOWED', `channel ${channel} is above the negotiated channel_max, ${this.maxChannel}`)
    if (type === HEARTBEAT_FRAME && channel === 0) return undefined
    if (type < METHOD_FRAME || type > BODY_FRAME)
      throw new AmqpError('FRAME_ERROR', `a frame of type ${type} cannot be on channel ${channel}`)
    const at = start + FRAME_HEAD_BYTES
    const message = this.#unfinished[channel]
    const expected = !message ? METHOD_FRAME : message.leftBytes === undefined ? HEADER_FRAME : BODY_FRAME
    if (type !== expected) {
      const names = ['method', 'content header', 'content body']
      throw new AmqpError('UNEXPECTED_FRAME', `expected ${names[expected - 1]}, got ${names[type - 1]} instead`)
    }
    if (message && type === HEADER_FRAME) return this.#header(channel, message, bytes, at, end)
    if (message) return this.#body(channel, message, bytes.subarray(at, end))
    const last = this.#lastPublish
    const method = last && holds(bytes, at, end, last.bytes) ? last.method : decodeMethod(bytes, at, end)
    if (method.name !== 'basic.publish') return { kind: 'method', channel, method }
    if (channel === 0) throw new AmqpError('CHANNEL_ERROR', 'basic.publish cannot be on channel 0')
    if (method !== last?.method) this.#lastPublish = { bytes: Buffer.from(bytes.subarray(at, end)), method }
    this.#unfinished[channel] = { method, leftBytes: undefined, content: undefined }
    return undefined
  }

  #header(channel: number, message: Unfinished, bytes: Buffer, start: number, end: number): Command | undefined {
    const reader = new ByteReader(bytes, start, end)
    if (reader.short() !== BASIC_CLASS)
      throw new AmqpError('UNEXPECTED_FRAME', 'expected a content header for class 60')
    reader.short()
    const sizeBytes = (message.leftBytes = reader.longLong())
    const at = start + CONTENT_HEAD_BYTES
    if (sizeBytes > MAX_PAYLOAD_BYTES || end - at > MAX_PROPERTIES_BYTES) {
      if (sizeBytes === 0) this.#unfinished[channel] = undefined
      const excess =
        sizeBytes > MAX_PAYLOAD_BYTES
          ? `message size ${sizeBytes} is larger than max size ${MAX_PAYLOAD_BYTES}`
          : `properties of ${end - at} bytes are larger than max size ${MAX_PROPERTIES_BYTES}`
      return { kind: 'oversize', channel, method: message.method, error: new AmqpError('PRECONDITION_FAILED', excess) }
    }
    if ((this.#unfinishedBytes += sizeBytes) > MAX_UNFINISHED_BYTES)
      throw new AmqpError('RESOURCE_ERROR', `messages of over ${MAX_UNFINISHED_BYTES} bytes are half sent at once`)
    if (!holds(bytes, at, end, this.#lastProperties.bytes))
      this.#lastProperties = Properties.checked(Buffer.from(bytes.subarray(at, end)))
    message.content = { properties: this.#lastProperties, sizeBytes, body: undefined }
    return sizeBytes === 0 ? this.#body(channel, message, Buffer.alloc(0)) : undefined
  }

  #body(channel: number, message: Unfinished, piece: Buffer): Command | undefined {
    const { method, content, leftBytes = 0 } = message
    if (piece.length > leftBytes) throw new AmqpError('FRAME_ERROR', 'a body is longer than its header says')
    if (content?.sizeBytes === piece.length) content.body = piece
    else if (content)
      piece.copy((content.body ??= Buffer.allocUnsafe(content.sizeBytes)), content.sizeBytes - leftBytes)
    message.leftBytes = leftBytes - piece.length
    if (message.leftBytes > 0) return undefined
    this.#unfinished[channel] = undefined
    if (!content) return undefined
    this.#unfinishedBytes -= content.sizeBytes
    return { kind: 'message', channel, method, properties: content.properties, body: content.body! }
  }
}

/** Whether the bytes from `at` to `end` are those given. For so few, a loop is quicker than `Buffer.compare`. */
function holds(bytes: Buffer, at: number, end: number, expected: Buffer): boolean {
  if (end - at !== expected.length) return false
  for (let i = expected.length - 1; i >= 0; i--) if (bytes[at + i] !== expected[i]) return false
  return true
}
