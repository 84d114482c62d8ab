// The numbers and strings that frames are made of.
import { Buffer, isUtf8 } from 'node:buffer'
import { AmqpError } from './errors.ts'

export const MAX_SHORT_STRING_BYTES = 255

/** Reads from the front of some bytes, and refuses to go past their end. */
export class ByteReader {
  readonly bytes: Buffer
  at: number
  readonly #end: number

  constructor(bytes: Buffer, start = 0, end = bytes.length) {
    this.bytes = bytes
    this.at = start
    this.#end = end
  }

  get done(): boolean {
    return this.at === this.#end
  }

  /** Passes `count` bytes, and returns where they begin. */
  skip(count: number): number {
    const { at } = this
    if (at + count > this.#end) throw new AmqpError('FRAME_ERROR', 'a field runs past the end of its frame')
    this.at += count
    return at
  }

  take(count: number): Buffer {
    return this.bytes.subarray(this.skip(count), this.at)
  }

  octet(): number {
    return this.bytes[this.skip(1)]
  }

  short(): number {
    return this.bytes.readUInt16BE(this.skip(2))
  }

  long(): number {
    return this.bytes.readUInt32BE(this.skip(4))
  }

  /** Inexact above 2 ** 53, which no real size or delivery tag reaches. */
  longLong(): number {
    return this.long() * 2 ** 32 + this.long()
  }

  shortString(): string {
    const start = this.skip(this.octet())
    const text = this.bytes.toString('utf8', start, this.at)
    if (text.includes('\uFFFD') && !isUtf8(this.bytes.subarray(start, this.at)))
      throw new AmqpError('SYNTAX_ERROR', 'a name or routing key is not UTF-8')
    return text
  }

  longString(): Buffer {
    return this.take(this.long())
  }
}

/** Gathers bytes in one buffer, which grows. */
export class ByteWriter {
  length = 0
  #bytes: Buffer

  constructor(expectedBytes = 384) {
    this.#bytes = Buffer.allocUnsafe(expectedBytes)
  }

  octet(value: number): this {
    this.#room(1)[this.length++] = value
    return this
  }

  short(value: number): this {
    this.length = this.#room(2).writeUInt16BE(value, this.length)
    return this
  }

  long(value: number): this {
    this.length = this.#room(4).writeUInt32BE(value, this.length)
    return this
  }

  longLong(value: number): this {
    return this.long(Math.floor(value / 2 ** 32)).long(value >>> 0)
  }

  /** Text that is too long is cut, at the end of a character. */
  shortString(text: string): this {
    const bytes = this.#room(1 + MAX_SHORT_STRING_BYTES)
    bytes[this.length] = bytes.write(text, this.length + 1, MAX_SHORT_STRING_BYTES)
    this.length += 1 + bytes[this.length]
    return this
  }

  longString(bytes: Uint8Array): this {
    return this.long(bytes.length).raw(bytes)
  }

  raw(bytes: Uint8Array): this {
    this.#room(bytes.length).set(bytes, this.length)
    this.length += bytes.length
    return this
  }

  /** Fills in a size that was not known when its place was passed. */
  setLong(at: number, value: number): void {
    this.#bytes.writeUInt32BE(value, at)
  }

  finish(): Buffer {
    return this.#bytes.subarray(0, this.length)
  }

  #room(count: number): Buffer {
    if (this.length + count > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(4 * this.#bytes.length, this.length + count + 512))
      this.#bytes.copy(larger, 0, 0, this.length)
      this.#bytes = larger
    }
    return this.#bytes
  }
}
