import { isUtf8 } from 'node:buffer'
import { asBuffer } from './codec.ts'
import { readString } from './value-reader.ts'

/** Under this, msgpackr builds an ASCII string faster than a call into Node does. */
const SHORT_TEXT_BYTES = 16
const MAX_CACHED_KEY_BYTES = 32
const CACHED_KEYS = 1024

const keys = Array.from({ length: CACHED_KEYS }, () => '')
const keyBytes = new Uint8Array(CACHED_KEYS * MAX_CACHED_KEY_BYTES)

/** Undefined if the bytes are not UTF-8. */
export function readText(bytes: Uint8Array, at: number, length: number): string | undefined {
  let seen = length < SHORT_TEXT_BYTES ? 0 : 0x80
  for (let i = 0; i < length && seen < 0x80; i++) seen |= bytes[at + i]
  if (seen < 0x80) return readString(bytes, at, length)
  const text = asBuffer(bytes).toString(undefined, at, at + length)
  return text.includes('\ufffd') && !isUtf8(bytes.subarray(at, at + length)) ? undefined : text
}

/**
 * The same for a key. V8 sets a property several times faster by a string that it has met before. msgpackr's own cache
 * serves only values under 180 bytes, and keys of one length that begin alike evict each other.
 */
export function readKey(bytes: Uint8Array, at: number, length: number): string | undefined {
  if (length === 0 || length > MAX_CACHED_KEY_BYTES) return readText(bytes, at, length)
  const slot =
    (length * 97 + bytes[at] * 53 + bytes[at + (length >> 1)] * 11 + bytes[at + length - 1]) & (CACHED_KEYS - 1)
  const base = slot * MAX_CACHED_KEY_BYTES
  let same = 0
  while (same < length && keyBytes[base + same] === bytes[at + same]) same++
  if (same === length && keys[slot].length === length) return keys[slot]
  const key = readText(bytes, at, length)
  if (key?.length !== length) return key
  for (let i = 0; i < length; i++) keyBytes[base + i] = bytes[at + i]
  return (keys[slot] = key)
}
