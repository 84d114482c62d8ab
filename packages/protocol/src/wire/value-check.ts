/** Checks MessagePack before msgpackr reads it. That trusts lengths and depth, and mends ill-formed text in silence. */
import { ShoalError } from '../error.ts'
import { EXT, MAX_VALUE_DEPTH } from './value-format.ts'
import { texts } from './value-reader.ts'
import { readRecurring, readText } from './value-text.ts'

const SCALAR = 0
const TEXT = 1
export const BYTES = 2
const EXTENSION = 3
export const ARRAY = 4
export const MAP = 5
const UNUSED = 6
/** A string this short is likely to come again, as a status or a symbol does. */
const WORD_BYTES = 8

/** For each marker: its kind, the width of the length that follows it, and else the length that it implies. */
export const KINDS = new Uint8Array(256)
export const WIDTHS = new Uint8Array(256)
const LENGTHS = new Uint8Array(256)
for (let marker = 0x80; marker < 0xc0; marker++) {
  KINDS[marker] = marker < 0x90 ? MAP : marker < 0xa0 ? ARRAY : TEXT
  LENGTHS[marker] = marker & (marker < 0xa0 ? 0x0f : 0x1f)
}
KINDS.fill(UNUSED, 0xc1, 0xc2).fill(BYTES, 0xc4, 0xc7).fill(EXTENSION, 0xc7, 0xca).fill(EXTENSION, 0xd4, 0xd9)
KINDS.fill(TEXT, 0xd9, 0xdc).fill(ARRAY, 0xdc, 0xde).fill(MAP, 0xde, 0xe0)
WIDTHS.set([1, 2, 4, 1, 2, 4], 0xc4)
WIDTHS.set([1, 2, 4, 2, 4, 2, 4], 0xd9)
LENGTHS.set([4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 16], 0xca)

/** For each open container: twice the values that it has left, plus one if it is a map. */
const outer = new Int32Array(MAX_VALUE_DEPTH)

/**
 * Returns where the value at `at` ends, and puts its strings in `texts`. The result is negative if msgpackr would change
 * the value: it may hold bytes, an extension or a `__proto__` key. This is one flat loop, as it runs for every event.
 */
export function checkValue(bytes: Uint8Array, at: number, end: number, depth: number): number {
  let sign = 1
  for (let level = depth, left = 1, inMap = 0, count = 0; left > 0 || level > depth;) {
    if (left === 0) {
      left = outer[--level] >> 1
      inMap = outer[level] & 1
      continue
    }
    if (at >= end) throw malformed('it is cut short')
    const marker = bytes[at++]
    // Short text, which nearly every key is, needs no table.
    const short = marker >> 5 === 5
    const kind = short ? TEXT : KINDS[marker]
    let length = short ? marker & 31 : LENGTHS[marker]
    for (let width = short ? 0 : WIDTHS[marker]; width > 0; width--) length = Math.min(length * 256 + bytes[at++], end)
    if (!(at + length <= end)) throw malformed('it is cut short')
    left--
    if (inMap & left && kind !== TEXT) throw malformed('a key is not a string')

    if (kind === TEXT) {
      const text = inMap & left || length <= WORD_BYTES ? readRecurring(bytes, at, length) : readText(bytes, at, length)
      if (text === undefined) throw malformed('a string is not UTF-8')
      if (inMap & left && length === 9 && text === '__proto__') sign = -1
      texts[count++] = text
    } else if (kind === ARRAY || kind === MAP) {
      checkDepth(level)
      outer[level++] = 2 * left + inMap
      inMap = kind - ARRAY
      left = length << inMap
      continue
    } else if (kind !== SCALAR) {
      if (kind === UNUSED) throw malformed('it has the unused marker 0xc1')
      if (marker !== 0xd4 || bytes[at] !== EXT.undefined) sign = -1
      if (kind === EXTENSION && ++at + length > end) throw malformed('it is cut short')
    }
    at += length
  }
  return sign * at
}

export function checkDepth(depth: number): void {
  if (depth >= MAX_VALUE_DEPTH) throw malformed(`it is nested more than ${MAX_VALUE_DEPTH} deep`)
}

export function malformed(cause: string): ShoalError {
  return new ShoalError('MALFORMED', `A value cannot be decoded: ${cause}.`)
}
