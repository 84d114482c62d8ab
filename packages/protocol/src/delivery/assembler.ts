import { checkBatch } from '../wire/batch.ts'
import { NO_BYTES, malformed } from '../wire/codec.ts'
import type { Ack, Body, Range } from '../wire/frame.ts'
import { MAX_RECORD_BYTES } from '../wire/record.ts'

/** What holding one frame costs beside its bytes. */
const FRAME_COST_BYTES = 256
/** So many ranges of each kind keep an ack within one small datagram. */
export const MAX_REPORTED_RANGES = 32

export interface Covered extends Range {
  batch: Uint8Array
}

interface Partial {
  from: number
  size: number
  /** Kept apart until the last has come, so that memory follows what arrived and not what a header claims. */
  fragments: { offset: number; bytes: Uint8Array }[]
  ranges: Range[]
  costBytes: number
}

/** Holds frames that came early, and fragments of records, until they can be taken in order. */
export class Assembler {
  bytes = 0
  /** Sorted by `from`. */
  #held: Covered[] = []
  #ranges: Range[] = []
  readonly #partials = new Map<number, Partial>()

  get empty(): boolean {
    return this.#held.length === 0 && this.#partials.size === 0
  }

  /** Where the first gap ends: at a held frame, or failing that after a record that came in part. */
  get gapEnd(): number {
    return this.#held[0]?.from ?? this.#partials.keys().next().value ?? Infinity
  }

  /** Returns false if the frame brought nothing new. */
  hold(covered: Covered): boolean {
    if (!addRange(this.#ranges, covered)) return false
    let index = this.#held.length
    while (index > 0 && this.#held[index - 1].from > covered.from) index--
    this.#held.splice(index, 0, covered)
    this.bytes += covered.batch.length + FRAME_COST_BYTES
    return true
  }

  /** Returns false if the fragment brought nothing new. Its record is held like any frame once it is whole. */
  holdFragment({ from, to, size, offset }: Body<'fragment'>, bytes: Uint8Array): boolean {
    const partial = this.#partials.get(to) ?? { from, size, fragments: [], ranges: [], costBytes: 0 }
    if (size > MAX_RECORD_BYTES || size !== partial.size || bytes.length === 0 || offset + bytes.length > size) {
      throw malformed('a fragment does not fit its record')
    }
    if (this.#ranges.some(range => range.from <= from && to <= range.to)) return false
    // The record has come whole by a shared route. This copy may still say that nothing before it was wanted.
    if (this.#ranges.some(range => range.from < to && to <= range.to))
      return this.hold({ from, to: to - 1, batch: NO_BYTES })
    partial.from = Math.min(partial.from, from)
    if (!addRange(partial.ranges, { from: offset, to: offset + bytes.length })) return false
    this.#partials.set(to, partial)
    partial.fragments.push({ offset, bytes })
    partial.costBytes += bytes.length + FRAME_COST_BYTES
    this.bytes += bytes.length + FRAME_COST_BYTES
    if (partial.ranges[0].to - partial.ranges[0].from < size) return true

    this.#dropPartial(to, partial)
    const batch = Buffer.allocUnsafeSlow(size)
    for (const fragment of partial.fragments) batch.set(fragment.bytes, fragment.offset)
    checkBatch(batch, partial.from, to)
    return this.hold({ from: partial.from, to, batch })
  }

  /** The next frame that carries on from `position`. */
  take(position: number): Covered | undefined {
    while (this.#held.length > 0 && this.#held[0].from <= position) {
      const covered = this.#held.shift()!
      this.bytes -= covered.batch.length + FRAME_COST_BYTES
      if (covered.to > position) return covered
    }
    while (this.#ranges.length > 0 && this.#ranges[0].to <= position) this.#ranges.shift()
    for (const [seq, partial] of this.#partials) if (seq <= position) this.#dropPartial(seq, partial)
    return undefined
  }

  report(): Pick<Ack, 'held' | 'partial'> {
    const partial: Ack['partial'] = []
    // If not all fit, the earliest matter: they are what the sender repairs first.
    for (const [seq, { ranges }] of this.#partials.size > 1
      ? [...this.#partials].toSorted(([a], [b]) => a - b)
      : this.#partials) {
      for (const range of ranges.slice(0, MAX_REPORTED_RANGES - partial.length)) partial.push({ seq, ...range })
    }
    return { held: this.#ranges.slice(0, MAX_REPORTED_RANGES), partial }
  }

  #dropPartial(seq: number, partial: Partial): void {
    this.#partials.delete(seq)
    this.bytes -= partial.costBytes
  }
}

/** Adds to sorted ranges that do not touch. Returns false if they covered it already. */
function addRange(ranges: Range[], { from, to }: Range): boolean {
  let end = ranges.length
  while (end > 0 && ranges[end - 1].from > to) end--
  let start = end
  while (start > 0 && ranges[start - 1].to >= from) start--
  if (start < end) {
    if (ranges[start].from <= from && to <= ranges[start].to) return false
    from = Math.min(from, ranges[start].from)
    to = Math.max(to, ranges[end - 1].to)
  }
  ranges.splice(start, end - start, { from, to })
  return true
}
