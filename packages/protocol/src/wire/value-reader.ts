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
const scratch = new Uint8Array(2 * LEAST_END)
const range = { start: 0, end: 0 }
/** msgpackr hangs a DataView on what it reads, so it gets a view of its own, which serves for a whole batch. */
const last = { bytes: scratch as Uint8Array, view: scratch as Uint8Array }
const NO_TEXTS: readonly string[] = []
let known = NO_TEXTS
msgpackr.setExtractor(() => known)

/** Reads a checked value, whose strings in order are `texts`. */
export function unpack(bytes: Uint8Array, start: number, end: number, texts: string[]): unknown {
  const shift = end < LEAST_END ? LEAST_END : 0
  if (shift > 0) for (let i = start; i < end; i++) scratch[shift + i] = bytes[i]
  else if (last.bytes !== bytes)
    Object.assign(last, { bytes, view: new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length) })
  range.start = start + shift
  range.end = end + shift
  known = texts
  const value: unknown = unpackr.unpack(shift > 0 ? scratch : last.view, range)
  known = NO_TEXTS
  return value
}
