import { isUtf8 } from 'node:buffer'

/** Up to here, building a string in JavaScript beats a call into Node. */
const SHORT_STRING_BYTES = 12
const MAX_CACHED_KEY_BYTES = 32
const CACHED_KEYS = 1024

// A key met before is already interned, which makes setting the property several times cheaper.
const keys = Array.from({ length: CACHED_KEYS }, () => '')
const keyBytes = new Uint8Array(CACHED_KEYS * MAX_CACHED_KEY_BYTES)
const chars = String.fromCharCode

/** The text in `bytes[start, end)`, or undefined if that is not UTF-8. */
export function readText(bytes: Uint8Array, start: number, end: number): string | undefined {
  if (end - start <= SHORT_STRING_BYTES) {
    let seen = 0
    for (let at = start; at < end; at++) seen |= bytes[at]
    if (seen < 0x80) return shortAscii(bytes, start, end)
  }
  const buffer = bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
  const text = buffer.toString(undefined, start, end)
  return text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end)) ? undefined : text
}

/** As `readText`, for text that is likely to come again. */
export function readKey(bytes: Uint8Array, start: number, end: number): string | undefined {
  const length = end - start
  if (length > MAX_CACHED_KEY_BYTES) return readText(bytes, start, end)
  let hash = length
  for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + bytes[at]) | 0
  const slot = hash & (CACHED_KEYS - 1)
  const base = slot * MAX_CACHED_KEY_BYTES
  const cached = keys[slot]
  if (cached.length === length) {
    let i = 0
    while (i < length && keyBytes[base + i] === bytes[start + i]) i++
    if (i === length) return cached
  }
  const key = readText(bytes, start, end)
  if (key?.length === length) {
    keys[slot] = key
    for (let i = 0; i < length; i++) keyBytes[base + i] = bytes[start + i]
  }
  return key
}

function shortAscii(b: Uint8Array, i: number, end: number): string {
  switch (end - i) {
    case 0:
      return ''
    case 1:
      return chars(b[i])
    case 2:
      return chars(b[i], b[i + 1])
    case 3:
      return chars(b[i], b[i + 1], b[i + 2])
    case 4:
      return chars(b[i], b[i + 1], b[i + 2], b[i + 3])
    case 5:
      return chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4])
    case 6:
      return chars(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5])
    default:
      return shortAscii(b, i, i + 6) + shortAscii(b, i + 6, end)
  }
}
