/** msgpackr's reader, given the strings that the check has decoded already. */
import type { Unpackr } from 'msgpackr/unpack'
// @ts-expect-error This entry point has no types. It alone has the hook for strings, for which the version is pinned.
import untyped from 'msgpackr/unpack-no-eval'

const msgpackr: {
  Unpackr: typeof Unpackr
  readString(bytes: Uint8Array, at: number, length: number): string
  setExtractor(extract: () => readonly string[]): void
} = untyped

export const { readString } = msgpackr
/** msgpackr asks for strings only if the value ends this far into its buffer. */
const LEAST_END = 180

const unpackr = new msgpackr.Unpackr({ useRecords: false, structures: [], int64AsType: 'auto' as never })
const scratch = ownViewOf(new Uint8Array(2 * LEAST_END))
const range = { start: 0, end: 0 }
/** msgpackr hangs a DataView on what it reads, so it gets a view of its own, which serves for a whole batch. */
const last = { bytes: scratch, view: scratch }
/** The strings of the value that was checked last, in order. One array serves for all, as a new one costs a tenth more. */
export const texts: string[] = ['']
msgpackr.setExtractor(() => texts)

/** Reads the value that was checked last. */
export function unpack(bytes: Uint8Array, start: number, end: number): unknown {
  const shift = end < LEAST_END ? LEAST_END : 0
  if (shift > 0) for (let i = start; i < end; i++) scratch[shift + i] = bytes[i]
  else if (last.bytes !== bytes) Object.assign(last, { bytes, view: ownViewOf(bytes) })
  range.start = start + shift
  range.end = end + shift
  return unpackr.unpack(shift > 0 ? scratch : last.view, range)
}

/** msgpackr reads `buffer` twice for each value, and a field is faster than the getter. */
function ownViewOf({ buffer, byteOffset, length }: Uint8Array): Uint8Array {
  return Object.defineProperty(new Uint8Array(buffer, byteOffset, length), 'buffer', { value: buffer })
}
