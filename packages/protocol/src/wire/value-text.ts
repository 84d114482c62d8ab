import { isUtf8 } from 'node:buffer'
import { asBuffer } from './codec.ts'
import { readString } from './value-reader.ts'

/** Under this, msgpackr builds an ASCII string faster than a call into Node does. */
const SHORT_TEXT_BYTES = 16
const MAX_CACHED_BYTES = 32
const SLOTS = 1024

const cached = Array.from({ length: SLOTS }, () => '')
const cachedBytes = new Uint8Array(SLOTS * MAX_CACHED_BYTES)

/** Undefined if the bytes are not UTF-8. */
export function readText(bytes: Uint8Array, at: number, length: number): string | undefined {
  let seen = length < SHORT_TEXT_BYTES ? 0 : 0x80
  for (let i = 0; i < length && seen < 0x80; i++) seen |= bytes[at + i]
  if (seen < 0x80) return readString(bytes, at, length)
  const text = asBuffer(bytes).toString(undefined, at, at + length)
  return text.includes('\ufffd') && !isUtf8(bytes.subarray(at, at + length)) ? undefined : text
}

/**
 * The same for text that recurs, as a key does. V8 sets a property several times faster by a string that it has met.
 * msgpackr's own cache serves only values under 180 bytes, and keys of one length that begin alike evict each other.
 */
export function readRecurring(bytes: Uint8Array, at: number, length: number): string | undefined {
  if (length === 0 || length > MAX_CACHED_BYTES) return readText(bytes, at, length)
  const slot = (length * 97 + bytes[at] * 53 + bytes[at + (length >> 1)] * 11 + bytes[at + length - 1]) & (SLOTS - 1)
  const base = slot * MAX_CACHED_BYTES
  let same = 0
  while (same < length && cachedBytes[base + same] === bytes[at + same]) same++
  if (same === length && cached[slot].length === length) return cached[slot]
  const text = readText(bytes, at, length)
  if (text?.length !== length) return text
  for (let i = 0; i < length; i++) cachedBytes[base + i] = bytes[at + i]
  return (cached[slot] = text)
}
