import { Buffer } from 'node:buffer'
import { ARRAY, BYTES, KINDS, MAP, WIDTHS, checkDepth, checkValue, malformed } from './value-check.ts'
import { EXT, MAX_ENCODED_BYTES } from './value-format.ts'
import { texts, unpack } from './value-reader.ts'

/** The strings of a larger value are let go of at once. */
const MAX_KEPT_BYTES = 4096

/**
 * Decodes the one MessagePack value that fills `bytes[start, end)`, or throws `MALFORMED`. The result shares no memory
 * with `bytes`. Nothing is allocated on a header's word, so memory follows the bytes that are really there.
 */
export function decodeValue(bytes: Uint8Array, start = 0, end = bytes.length): unknown {
  if (!(start >= 0 && start < end && end <= bytes.length)) throw malformed('it is empty or cut short')
  if (end - start > MAX_ENCODED_BYTES) throw malformed('it is too large')
  try {
    const checked = checkValue(bytes, start, end, 0)
    if (Math.abs(checked) !== end) throw malformed('bytes follow its end')
    return checked > 0 ? unpack(bytes, start, end) : open(bytes, start, end, 0)
  } finally {
    if (end - start > MAX_KEPT_BYTES) texts.length = 0
  }
}

/** Takes apart a checked value that msgpackr would change, and gives it the parts. */
function open(bytes: Uint8Array, start: number, end: number, depth: number): unknown {
  const kind = KINDS[bytes[start]]
  const at = start + 1 + WIDTHS[bytes[start]]
  if (kind === BYTES) return new Uint8Array(bytes.subarray(at, end))
  if (kind === ARRAY) return valuesIn(bytes, at, end, depth + 1)
  if (kind === MAP) return Object.fromEntries(pairs(valuesIn(bytes, at, end, depth + 1)))

  const type = bytes[at]
  if (type === EXT.bareObject) {
    const objects = KINDS[bytes[at + 1]] === MAP ? valuesIn(bytes, at + 1, end, depth) : []
    if (objects.length !== 1) throw malformed('an object is ill formed')
    return Object.setPrototypeOf(objects[0], null)
  }
  if (type !== EXT.map && type !== EXT.set) return leaf(type, bytes.subarray(at + 1, end))
  checkDepth(depth)
  const values = valuesIn(bytes, at + 1, end, depth + 1)
  return type === EXT.map ? new Map(pairs(values)) : new Set(values)
}

function valuesIn(bytes: Uint8Array, at: number, end: number, depth: number): unknown[] {
  const values: unknown[] = []
  while (at < end) {
    const checked = checkValue(bytes, at, end, depth)
    values.push(checked > 0 ? unpack(bytes, at, checked) : open(bytes, at, -checked, depth))
    at = Math.abs(checked)
  }
  return values
}

function pairs(values: readonly unknown[]): [key: never, value: unknown][] {
  if (values.length % 2 > 0) throw malformed('a Map has the wrong length')
  return Array.from({ length: values.length / 2 }, (_, i) => [values[2 * i] as never, values[2 * i + 1]])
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
  // oxlint-disable-next-line no-restricted-globals -- a value, not the clock
  const date = new Date((high * 2 ** 32 + bytes.readUInt32BE(bytes.length - 4)) * 1000 + Math.floor(nanoseconds / 1e6))
  if (nanoseconds >= 1e9 || Number.isNaN(date.getTime())) throw malformed('a timestamp is out of range')
  return date
}
