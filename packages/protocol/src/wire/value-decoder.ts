import { ShoalError } from '../error.ts'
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
import { readKey, readText } from './value-text.ts'

const scratch = new DataView(new ArrayBuffer(8))

/**
 * Decodes the one MessagePack value that fills `bytes[start, end)`, or throws `MALFORMED`. The result shares no memory
 * with `bytes`. Nothing is allocated on a header's word, so memory follows the bytes that are really there.
 */
export function decodeValue(bytes: Uint8Array, start = 0, end = bytes.length): unknown {
  if (!(start >= 0 && start < end && end <= bytes.length)) throw malformed('it is empty or cut short')
  if (end - start > MAX_ENCODED_BYTES) throw malformed('it is too large')
  const decoder = new Decoder(bytes, start, end)
  const value = decoder.value(0)
  if (decoder.at !== end) throw malformed('bytes follow its end')
  return value
}

class Decoder {
  at: number
  readonly #bytes: Uint8Array
  readonly #end: number

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.at = start
    this.#bytes = bytes
    this.#end = end
  }

  value(depth: number): unknown {
    const marker = this.#uint8()
    if (marker < 0x80) return marker
    if (marker < 0x90) return this.#object({}, marker & 0x0f, depth)
    if (marker < 0xa0) return this.#array(marker & 0x0f, depth)
    if (marker < 0xc0) return this.#string(marker & 0x1f)
    if (marker >= 0xe0) return marker - 0x100
    switch (marker) {
      case 0xc0:
        return null
      case 0xc2:
        return false
      case 0xc3:
        return true
      case 0xc4:
      case 0xc5:
      case 0xc6:
        return new Uint8Array(this.#span(this.#uint(marker - 0xc4)))
      case 0xc7:
      case 0xc8:
      case 0xc9:
        return this.#extension(this.#uint(marker - 0xc7), depth)
      case 0xca:
        scratch.setInt32(0, this.#int32())
        return scratch.getFloat32(0)
      case 0xcb:
        return this.#eightBytes().getFloat64(0)
      case 0xcc:
      case 0xcd:
      case 0xce:
        return this.#uint(marker - 0xcc)
      case 0xcf:
        return narrow(this.#eightBytes().getBigUint64(0))
      case 0xd0:
        return (this.#uint8() << 24) >> 24
      case 0xd1:
        return (this.#uint16() << 16) >> 16
      case 0xd2:
        return this.#int32()
      case 0xd3:
        return narrow(this.#eightBytes().getBigInt64(0))
      case 0xd4:
      case 0xd5:
      case 0xd6:
      case 0xd7:
      case 0xd8:
        return this.#extension(1 << (marker - 0xd4), depth)
      case 0xd9:
      case 0xda:
      case 0xdb:
        return this.#string(this.#uint(marker - 0xd9))
      case 0xdc:
      case 0xdd:
        return this.#array(this.#uint(marker - 0xdb), depth)
      case 0xde:
      case 0xdf:
        return this.#object({}, this.#uint(marker - 0xdd), depth)
      default:
        throw malformed('it has the unused marker 0xc1')
    }
  }

  #object(object: Record<string, unknown>, count: number, depth: number): object {
    checkDepth(depth)
    for (let i = 0; i < count; i++) {
      const key = this.#key()
      const value = this.value(depth + 1)
      // Assigning this one key would replace the prototype.
      if (key !== '__proto__') object[key] = value
      else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true })
    }
    return object
  }

  #key(): string {
    const marker = this.#uint8()
    let length = marker & 0x1f
    if (marker >= 0xd9 && marker <= 0xdb) length = this.#uint(marker - 0xd9)
    else if (marker < 0xa0 || marker >= 0xc0) throw malformed('a key is not a string')
    const start = this.#skip(length)
    return checkText(readKey(this.#bytes, start, start + length))
  }

  #string(length: number): string {
    const start = this.#skip(length)
    return checkText(readText(this.#bytes, start, start + length))
  }

  #array(count: number, depth: number): unknown[] {
    checkDepth(depth)
    const array: unknown[] = []
    for (let i = 0; i < count; i++) array.push(this.value(depth + 1))
    return array
  }

  #extension(length: number, depth: number): unknown {
    const type = this.#uint8()
    const end = this.at + length
    if (end > this.#end) throw malformed('it is cut short')
    const value = this.#extensionBody(type, end, depth)
    if (this.at !== end) throw malformed(`extension ${type} has the wrong length`)
    return value
  }

  #extensionBody(type: number, end: number, depth: number): unknown {
    switch (type) {
      case EXT_TIMESTAMP:
        return this.#date(end - this.at)
      case EXT_UNDEFINED:
        this.#skip(1)
        return undefined
      case EXT_BUFFER:
        return Buffer.from(this.#span(end - this.at))
      case EXT_BIGINT: {
        const sign = this.#uint8()
        if (sign > 1 || this.at >= end) throw malformed('a BigInt is ill formed')
        const magnitude = BigInt(`0x${Buffer.from(this.#span(end - this.at)).toString('hex')}`)
        return sign === 1 ? -magnitude : magnitude
      }
      case EXT_MAP: {
        checkDepth(depth)
        const map = new Map<unknown, unknown>()
        while (this.at < end) map.set(this.value(depth + 1), this.value(depth + 1))
        return map
      }
      case EXT_SET: {
        checkDepth(depth)
        const set = new Set<unknown>()
        while (this.at < end) set.add(this.value(depth + 1))
        return set
      }
      case EXT_BARE_OBJECT: {
        const marker = this.#uint8()
        if (marker >> 4 !== 8 && marker !== 0xde && marker !== 0xdf) throw malformed('an object is ill formed')
        return this.#object(Object.create(null), marker < 0x90 ? marker & 0x0f : this.#uint(marker - 0xdd), depth)
      }
      default:
        // Another program's extension. Shoal never writes one, but it is valid MessagePack.
        return { type: (type << 24) >> 24, data: new Uint8Array(this.#span(end - this.at)) }
    }
  }

  #date(length: number): Date {
    let nanoseconds = 0
    let high = 0
    if (length === 8) {
      const word = this.#int32()
      nanoseconds = word >>> 2
      high = word & 3
    } else if (length === 12) {
      nanoseconds = this.#int32() >>> 0
      high = this.#int32()
    }
    const seconds = high * 2 ** 32 + (this.#int32() >>> 0)
    const date = new Date(seconds * 1000 + Math.floor(nanoseconds / 1e6))
    if (nanoseconds >= 1e9 || Number.isNaN(date.getTime())) throw malformed('a timestamp is out of range')
    return date
  }

  /** An unsigned integer of 1, 2 or 4 bytes, for a `width` of 0, 1 or 2. */
  #uint(width: number): number {
    if (width === 0) return this.#uint8()
    return width === 1 ? this.#uint16() : this.#int32() >>> 0
  }

  #uint8(): number {
    return this.#bytes[this.#skip(1)]
  }

  #uint16(): number {
    const at = this.#skip(2)
    return (this.#bytes[at] << 8) | this.#bytes[at + 1]
  }

  #int32(): number {
    const bytes = this.#bytes
    const at = this.#skip(4)
    return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]
  }

  #eightBytes(): DataView {
    scratch.setInt32(0, this.#int32())
    scratch.setInt32(4, this.#int32())
    return scratch
  }

  #span(length: number): Uint8Array {
    const start = this.#skip(length)
    return this.#bytes.subarray(start, start + length)
  }

  /** Moves past `length` bytes and returns where they began. */
  #skip(length: number): number {
    const start = this.at
    if (length > this.#end - start) throw malformed('it is cut short')
    this.at = start + length
    return start
  }
}

function narrow(integer: bigint): number | bigint {
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer
}

function checkText(text: string | undefined): string {
  if (text === undefined) throw malformed('a string is not UTF-8')
  return text
}

function checkDepth(depth: number): void {
  if (depth >= MAX_VALUE_DEPTH) throw malformed(`it is nested more than ${MAX_VALUE_DEPTH} deep`)
}

function malformed(cause: string): ShoalError {
  return new ShoalError('MALFORMED', `A value cannot be decoded: ${cause}.`)
}
