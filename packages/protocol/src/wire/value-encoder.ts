import { Buffer } from 'node:buffer'
import { types } from 'node:util'
import { ShoalError } from '../error.ts'
import { quote } from '../quote.ts'
import {
  EXT_BARE_OBJECT,
  EXT_BIGINT,
  EXT_BUFFER,
  EXT_MAP,
  EXT_SET,
  EXT_TIMESTAMP,
  EXT_UNDEFINED,
  MAX_ENCODED_BYTES,
  MAX_VALUE_DEPTH,
} from './value-format.ts'
import { Refusal } from './value-refusal.ts'

const KEPT_BUFFER_BYTES = 64 * 1024
/** Making a view costs as much as encoding two fields, so the short ones are kept. */
const KEPT_VIEWS = 512
/** Room for any header or number. */
const HEADER_BYTES = 16
/** Under this, a loop copies ASCII faster than a call into Node does. */
const SHORT_STRING_CHARS = 64

const { hasOwnProperty, propertyIsEnumerable } = Object.prototype

let idle: Encoder | undefined

/**
 * Encodes a value that `decodeValue` gives back the same, or throws `INVALID_DATA` or `TOO_LARGE`. The result is valid
 * only until the next call. An object that appears twice comes back as two equal objects. Not looked
 * for, and so left behind: non-enumerable properties, symbol keys on anything but an object, and properties of bytes.
 */
export function encodeValue(value: unknown): Uint8Array {
  // A getter may publish, and so come here again while the shared encoder is at work.
  const encoder = idle ?? new Encoder()
  idle = undefined
  try {
    return encoder.encode(value)
  } catch (thrown) {
    if (thrown instanceof Refusal) throw thrown.toError()
    const cause = thrown instanceof Error ? quote(String(thrown.message)) : 'an exception'
    throw new ShoalError('INVALID_DATA', `Reading the data threw ${cause}. Publish plain values.`, { cause: thrown })
  } finally {
    if (encoder.reusable) idle = encoder
  }
}

class Encoder {
  #bytes = Buffer.allocUnsafeSlow(KEPT_BUFFER_BYTES)
  #view = new DataView(this.#bytes.buffer)
  #at = 0
  readonly #views = Array.from<Uint8Array | undefined>({ length: KEPT_VIEWS })

  get reusable(): boolean {
    return this.#bytes.length === KEPT_BUFFER_BYTES
  }

  encode(value: unknown): Uint8Array {
    this.#at = 0
    this.#value(value, 0)
    const length = this.#at
    if (length >= KEPT_VIEWS) return this.#bytes.subarray(0, length)
    return (this.#views[length] ??= this.#bytes.subarray(0, length))
  }

  #value(value: unknown, depth: number): void {
    if (typeof value === 'string') return this.#string(value)
    this.#reserve(0)
    if (typeof value === 'number') this.#number(value)
    else if (typeof value === 'boolean') this.#bytes[this.#at++] = value ? 0xc3 : 0xc2
    else if (value === null) this.#bytes[this.#at++] = 0xc0
    else if (typeof value === 'object') {
      const prototype: object | null = Object.getPrototypeOf(value)
      if (prototype === Object.prototype) this.#object(value, deeper(depth))
      else if (prototype === Array.prototype) this.#array(value as unknown[], deeper(depth))
      else this.#instance(value, prototype, depth)
    } else if (value === undefined) {
      this.#extension(EXT_UNDEFINED, 1)
      this.#bytes[this.#at++] = 0
    } else if (typeof value === 'bigint') this.#bigint(value)
    else throw new Refusal(`is a ${typeof value}, which cannot be sent. Remove it`)
  }

  #number(value: number): void {
    const bytes = this.#bytes
    const at = this.#at
    if ((value | 0) !== value || Object.is(value, -0)) {
      bytes[at] = 0xcb
      this.#view.setFloat64(at + 1, value)
      this.#at = at + 9
    } else if (value >= -32 && value < 128) {
      bytes[at] = value
      this.#at = at + 1
    } else if (value >= -0x8000 && value < 0x8000) {
      bytes[at] = 0xd1
      this.#view.setInt16(at + 1, value)
      this.#at = at + 3
    } else {
      bytes[at] = 0xd2
      this.#view.setInt32(at + 1, value)
      this.#at = at + 5
    }
  }

  #string(text: string): void {
    const chars = text.length
    this.#reserve(chars)
    if (chars < SHORT_STRING_CHARS) {
      const bytes = this.#bytes
      let at = this.#at
      if (chars < 32) bytes[at++] = 0xa0 | chars
      else {
        bytes[at++] = 0xd9
        bytes[at++] = chars
      }
      let seen = 0
      for (let i = 0; i < chars; i++) {
        const code = text.charCodeAt(i)
        seen |= code
        bytes[at++] = code
      }
      if (seen < 0x80) {
        this.#at = at
        return
      }
    }
    const length = Buffer.byteLength(text)
    this.#reserve(length)
    if (length !== chars && /\p{Cs}/u.test(text)) {
      throw new Refusal('has a lone surrogate, which UTF-8 cannot carry. Use toWellFormed(), or send bytes')
    }
    if (length < 32) this.#bytes[this.#at++] = 0xa0 | length
    else this.#sized(0xd9, length)
    this.#at += this.#bytes.write(text, this.#at)
  }

  #object(object: object, depth: number): void {
    const start = this.#at++
    let count = 0
    for (const key in object) {
      if (!hasOwnProperty.call(object, key)) continue
      try {
        this.#string(key)
        this.#value((object as Record<string, unknown>)[key], depth)
      } catch (thrown) {
        throw Refusal.through(thrown, object, key)
      }
      count++
    }
    for (const symbol of Object.getOwnPropertySymbols(object)) {
      if (propertyIsEnumerable.call(object, symbol)) throw new Refusal('has a symbol as a key. Use a string')
    }
    if (count < 16) {
      this.#bytes[start] = 0x80 | count
      return
    }
    // Counting first would cost every small object a second pass, so the large ones move up instead.
    this.#reserve(0)
    const end = this.#at
    const shift = count < 0x10000 ? 2 : 4
    this.#bytes.copyWithin(start + 1 + shift, start + 1, end)
    this.#at = start
    this.#counted(0xde, count)
    this.#at = end + shift
  }

  #array(array: unknown[], depth: number): void {
    const { length } = array
    this.#reserve(length)
    if (length < 16) this.#bytes[this.#at++] = 0x90 | length
    else this.#counted(0xdc, length)
    for (let i = 0; i < length; i++) {
      try {
        const item = array[i]
        if (item === undefined && !(i in array)) throw new Refusal('is a hole in a sparse array. Fill it')
        this.#value(item, depth)
      } catch (thrown) {
        throw Refusal.through(thrown, array, i)
      }
    }
    if (Object.values(array).length !== length) throw namedProperties('an array')
  }

  /** Goes by the class's name and the engine's own checks, so that values from another realm (Jest's, say) pass. */
  #instance(value: object, prototype: object | null, depth: number): void {
    if (prototype === null) {
      const start = this.#openExtension(EXT_BARE_OBJECT)
      this.#reserve(0)
      this.#object(value, deeper(depth))
      return this.#closeExtension(start)
    }
    const name: unknown = hasOwnProperty.call(prototype, 'constructor') ? prototype.constructor?.name : undefined
    if (name === 'Date' && types.isDate(value)) this.#date(value)
    else if ((name === 'Uint8Array' || name === 'Buffer') && types.isUint8Array(value)) {
      this.#binary(value, name === 'Buffer' ? EXT_BUFFER : undefined)
    } else if (name === 'Map' && types.isMap(value)) this.#collection(value, EXT_MAP, deeper(depth))
    else if (name === 'Set' && types.isSet(value)) this.#collection(value, EXT_SET, deeper(depth))
    else if (name === 'Array' && Array.isArray(value)) this.#array(value, deeper(depth))
    else if (name === 'Object' && Object.getPrototypeOf(prototype) === null) this.#object(value, deeper(depth))
    else {
      const kind = typeof name === 'string' && name !== '' ? quote(name) : 'a class'
      throw new Refusal(`is an instance of ${kind}, which would not arrive as one. Convert it to plain values`)
    }
  }

  #collection(collection: Map<unknown, unknown> | Set<unknown>, type: number, depth: number): void {
    const start = this.#openExtension(type)
    let index = 0
    for (const [key, item] of collection.entries()) {
      try {
        if (type === EXT_MAP) this.#value(key, depth)
        this.#value(item, depth)
      } catch (thrown) {
        throw Refusal.through(thrown, collection, type === EXT_MAP && typeof key === 'string' ? key : index)
      }
      index++
    }
    if (Object.keys(collection).length > 0) throw namedProperties('a Map or Set')
    this.#closeExtension(start)
  }

  #date(date: Date): void {
    const timeMs = date.getTime()
    if (Number.isNaN(timeMs)) throw new Refusal('is an invalid Date. Use a valid one, or null')
    if (Object.keys(date).length > 0) throw namedProperties('a Date')
    const seconds = Math.floor(timeMs / 1000)
    const nanoseconds = (timeMs - seconds * 1000) * 1e6
    const high = Math.floor(seconds / 2 ** 32)
    if (high >= 0 && high < 4) {
      this.#extension(EXT_TIMESTAMP, 8)
      this.#uint32(nanoseconds * 4 + high)
    } else {
      this.#extension(EXT_TIMESTAMP, 12)
      this.#uint32(nanoseconds)
      this.#uint32(high)
    }
    this.#uint32(seconds)
  }

  #bigint(value: bigint): void {
    const hex = (value < 0n ? -value : value).toString(16)
    const length = 1 + Math.ceil(hex.length / 2)
    this.#reserve(length)
    this.#extension(EXT_BIGINT, length)
    this.#bytes[this.#at++] = value < 0n ? 1 : 0
    this.#at += this.#bytes.write(hex.length % 2 === 0 ? hex : `0${hex}`, this.#at, 'hex')
  }

  #binary(bytes: Uint8Array, type: number | undefined): void {
    this.#reserve(bytes.length)
    if (type === undefined) this.#sized(0xc4, bytes.length)
    else this.#extension(type, bytes.length)
    this.#bytes.set(bytes, this.#at)
    this.#at += bytes.length
  }

  #extension(type: number, length: number): void {
    if (length === 1) this.#bytes[this.#at++] = 0xd4
    else if (length === 8) this.#bytes[this.#at++] = 0xd7
    else this.#sized(0xc7, length)
    this.#bytes[this.#at++] = type
  }

  #openExtension(type: number): number {
    this.#bytes[this.#at] = 0xc9
    this.#bytes[this.#at + 5] = type
    return (this.#at += 6)
  }

  #closeExtension(start: number): void {
    this.#view.setUint32(start - 5, this.#at - start)
  }

  /** A header from a family with 8, 16 and 32-bit lengths, whose first marker is `marker`. */
  #sized(marker: number, length: number): void {
    if (length >= 0x100) return this.#counted(marker + 1, length)
    this.#bytes[this.#at++] = marker
    this.#bytes[this.#at++] = length
  }

  /** A header from a family with 16 and 32-bit lengths. */
  #counted(marker: number, count: number): void {
    this.#bytes[this.#at++] = count < 0x10000 ? marker : marker + 1
    if (count >= 0x10000) return this.#uint32(count)
    this.#view.setUint16(this.#at, count)
    this.#at += 2
  }

  #uint32(value: number): void {
    this.#view.setUint32(this.#at, value)
    this.#at += 4
  }

  #reserve(length: number): void {
    const needed = this.#at + length + HEADER_BYTES
    if (needed > this.#bytes.length) this.#grow(needed)
  }

  #grow(needed: number): void {
    if (needed > MAX_ENCODED_BYTES) throw new Refusal()
    const bytes = Buffer.allocUnsafeSlow(Math.min(needed * 2, MAX_ENCODED_BYTES))
    this.#bytes.copy(bytes, 0, 0, this.#at)
    this.#bytes = bytes
    this.#view = new DataView(bytes.buffer)
  }
}

function deeper(depth: number): number {
  if (depth >= MAX_VALUE_DEPTH) throw new Refusal(`is nested more than ${MAX_VALUE_DEPTH} deep. Flatten it`)
  return depth + 1
}

function namedProperties(kind: string): Refusal {
  return new Refusal(`is ${kind} with named properties, which would be lost. Put them in an object beside it`)
}
