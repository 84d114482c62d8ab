import { Buffer, isUtf8 } from 'node:buffer'
import { Unpackr } from 'msgpackr/unpack'
import { ShoalError } from '../error.ts'
import { EXT, MAX_ENCODED_BYTES, MAX_VALUE_DEPTH } from './value-format.ts'

const unpackr = new Unpackr({ useRecords: false, int64AsType: 'auto' as never })
/** msgpackr caches keys only within the first 180 bytes of a buffer, so short values are copied to the start of one. */
const scratch = Buffer.allocUnsafeSlow(179)
const PROTO = Buffer.from('__proto__')

type Kind = 'scalar' | 'text' | 'bytes' | 'array' | 'map' | 'extension' | 'unused'
/** For each marker from 0xc0: its kind, the width of its length, and its length if that is fixed. */
const HEADERS: (readonly [Kind, number, number])[] = [
  ...(['scalar', 'unused', 'scalar', 'scalar'] as const).map(kind => [kind, 0, 0] as const),
  ...(['bytes', 'extension'] as const).flatMap(kind => [1, 2, 4].map(width => [kind, width, 0] as const)),
  ...[4, 8, 1, 2, 4, 8, 1, 2, 4, 8].map(length => ['scalar', 0, length] as const),
  ...[1, 2, 4, 8, 16].map(length => ['extension', 0, length] as const),
  ...[1, 2, 4].map(width => ['text', width, 0] as const),
  ...(['array', 'map'] as const).flatMap(kind => [2, 4].map(width => [kind, width, 0] as const)),
]

/**
 * Decodes the one MessagePack value that fills `bytes[start, end)`, or throws `MALFORMED`. The result shares no memory
 * with `bytes`. Nothing is allocated on a header's word, so memory follows the bytes that are really there.
 */
export function decodeValue(bytes: Uint8Array, start = 0, end = bytes.length): unknown {
  if (!(start >= 0 && start < end && end <= bytes.length)) throw malformed('it is empty or cut short')
  if (end - start > MAX_ENCODED_BYTES) throw malformed('it is too large')
  const decoder = new Decoder(bytes, start, end)
  const value = decoder.read(0)
  if (decoder.at !== end) throw malformed('bytes follow its end')
  return value
}

/**
 * Checks each value, and gives it to msgpackr if it is *plain*. One that holds bytes, an extension, a `__proto__` key
 * or a byte-order mark would come back changed, so it is opened here, and its plain parts go to msgpackr.
 */
class Decoder {
  at: number
  readonly #bytes: Uint8Array
  readonly #end: number
  #kind: Kind = 'scalar'
  #plain = true

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.at = start
    this.#bytes = bytes
    this.#end = end
  }

  read(depth: number): unknown {
    const start = this.at
    this.#plain = true
    this.#check(depth)
    if (this.#plain) return unpack(this.#bytes, start, this.at)
    this.at = start
    const length = this.#header()
    const next = (): unknown => this.read(depth + 1)
    if (this.#kind === 'array') return Array.from({ length }, next)
    if (this.#kind === 'map') return Object.fromEntries(Array.from({ length }, () => [next(), next()]))
    if (this.#kind === 'text') return Buffer.from(this.#span(length)).toString()
    if (this.#kind === 'bytes') return new Uint8Array(this.#span(length))

    const type = this.#bytes[this.at++]
    if (type !== EXT.map && type !== EXT.set && type !== EXT.bareObject) return leaf(type, this.#span(length))
    const end = this.at + length
    if (type === EXT.bareObject && this.#kindAt(this.at) !== 'map') throw malformed('an object is ill formed')
    if (type !== EXT.bareObject) checkDepth(depth)
    const items: unknown[] = []
    if (type === EXT.bareObject) items.push(this.read(depth))
    else while (this.at < end) items.push(type === EXT.map ? [next(), next()] : next())
    if (this.at !== end) throw malformed(`extension ${type} has the wrong length`)
    if (type === EXT.bareObject) return Object.setPrototypeOf(items[0], null)
    return type === EXT.map ? new Map(items as [unknown, unknown][]) : new Set(items)
  }

  #check(depth: number): void {
    const length = this.#header()
    const kind = this.#kind
    if (kind === 'text') this.#checkText(length)
    else if (kind === 'scalar') this.#skip(length)
    else if (kind === 'array' || kind === 'map') {
      checkDepth(depth)
      for (let i = 0; i < length; i++) {
        if (kind === 'map') this.#checkKey()
        this.#check(depth + 1)
      }
    } else if (kind === 'unused') throw malformed('it has the unused marker 0xc1')
    else {
      const start = this.#skip(kind === 'bytes' ? length : length + 1)
      this.#plain &&= kind === 'extension' && length === 1 && this.#bytes[start] === EXT.undefined
    }
  }

  #checkKey(): void {
    const length = this.#header()
    if (this.#kind !== 'text') throw malformed('a key is not a string')
    this.#checkText(length)
    if (length === PROTO.length && this.#bytes[this.at - 1] === 0x5f)
      this.#plain &&= !PROTO.equals(this.#bytes.subarray(this.at - length, this.at))
  }

  #checkText(length: number): void {
    const bytes = this.#bytes
    const start = this.#skip(length)
    let seen = length > 256 ? 0x80 : 0
    for (let at = start; at < start + length && seen < 0x80; at++) seen |= bytes[at]
    if (seen < 0x80) return
    if (!isUtf8(bytes.subarray(start, this.at))) throw malformed('a string is not UTF-8')
    this.#plain &&= bytes[start] !== 0xef
  }

  /** Sets the kind, and returns the number of bytes or members that follow. */
  #header(): number {
    const marker = this.#bytes[this.#skip(1)]
    if (marker < 0xc0 || marker >= 0xe0) {
      this.#kind = marker < 0x80 || marker >= 0xe0 ? 'scalar' : marker < 0x90 ? 'map' : marker < 0xa0 ? 'array' : 'text'
      return this.#kind === 'scalar' ? 0 : marker & (marker < 0xa0 ? 0x0f : 0x1f)
    }
    const header = HEADERS[marker - 0xc0]
    this.#kind = header[0]
    let length = header[2]
    for (let at = this.#skip(header[1]); at < this.at; at++) length = length * 256 + this.#bytes[at]
    return length
  }

  #kindAt(at: number): Kind {
    this.#header()
    this.at = at
    return this.#kind
  }

  #span(length: number): Uint8Array {
    return this.#bytes.subarray(this.#skip(length), this.at)
  }

  /** Moves past `length` bytes and returns where they began. */
  #skip(length: number): number {
    const start = this.at
    if (length > this.#end - start) throw malformed('it is cut short')
    this.at = start + length
    return start
  }
}

function unpack(bytes: Uint8Array, start: number, end: number): unknown {
  if (end - start > scratch.length)
    return unpackr.unpack(Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start))
  for (let at = start; at < end; at++) scratch[at - start] = bytes[at]
  return unpackr.unpack(scratch, end - start)
}

/** An extension that holds no other value. */
function leaf(type: number, body: Uint8Array): unknown {
  const bytes = Buffer.from(body)
  if (type === EXT.buffer) return bytes
  if (type === EXT.bigint) {
    if (bytes[0] > 1 || bytes.length < 2) throw malformed('a BigInt is ill formed')
    return BigInt(`0x${bytes.toString('hex', 1)}`) * (bytes[0] === 1 ? -1n : 1n)
  }
  // Another program's extension. Shoal never writes one, but it is valid MessagePack.
  if (type !== EXT.timestamp && type !== EXT.undefined) return { type: (type << 24) >> 24, data: new Uint8Array(body) }
  if (type === EXT.undefined || ![4, 8, 12].includes(bytes.length))
    throw malformed(`extension ${type} has the wrong length`)
  const word = bytes.length > 4 ? bytes.readUInt32BE(0) : 0
  const [nanoseconds, high] = bytes.length === 12 ? [word, bytes.readInt32BE(4)] : [word >>> 2, word & 3]
  const date = new Date((high * 2 ** 32 + bytes.readUInt32BE(bytes.length - 4)) * 1000 + Math.floor(nanoseconds / 1e6))
  if (nanoseconds >= 1e9 || Number.isNaN(date.getTime())) throw malformed('a timestamp is out of range')
  return date
}

function checkDepth(depth: number): void {
  if (depth >= MAX_VALUE_DEPTH) throw malformed(`it is nested more than ${MAX_VALUE_DEPTH} deep`)
}

function malformed(cause: string): ShoalError {
  return new ShoalError('MALFORMED', `A value cannot be decoded: ${cause}.`)
}
