/** msgpackr's reader, given the strings that the check has decoded already. */
import type { Unpackr } from 'msgpackr'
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
const scratchView = new DataView(scratch.buffer)
const source = { bytes: scratch as Uint8Array, view: scratchView }
const range = { start: LEAST_END, end: 0 }
const NO_TEXTS: readonly string[] = []
let known = NO_TEXTS
msgpackr.setExtractor(() => known)

/** Reads a checked value, whose strings in order are `texts`. Copying a short one is quicker than making views of it. */
export function unpack(bytes: Uint8Array, start: number, end: number, texts: string[]): unknown {
  const length = end - start
  known = texts
  try {
    if (length > LEAST_END) return unpackr.unpack(new Uint8Array(bytes.buffer, bytes.byteOffset + start, length))
    if (source.bytes !== bytes)
      Object.assign(source, { bytes, view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length) })
    let i = 0
    for (const { view } = source; i + 4 <= length; i += 4)
      scratchView.setInt32(LEAST_END + i, view.getInt32(start + i, true), true)
    for (; i < length; i++) scratch[LEAST_END + i] = bytes[start + i]
    range.end = LEAST_END + length
    return unpackr.unpack(scratch, range)
  } finally {
    known = NO_TEXTS
  }
}
