import { hashText } from '@shoal/protocol'
import { coversShare, mayHold, sealedTo } from '@shoal/protocol/recovery'
import type { Cursor } from '@shoal/protocol/recovery'
import { literalPrefix } from '@shoal/protocol/subject'
import { countRecords, decodeValue } from '@shoal/protocol/wire'
import { KEY, endOf, newStream, numberIn } from './schema.ts'
import type { Extent, Meta, Row, Stream } from './schema.ts'
import { DAMAGED } from './table.ts'
import type { Table } from './table.ts'

/** Reads a store's events. Where a value is damaged it rebuilds it from the others, or shows a hole. */
export class Archive {
  readonly table: Table
  readonly subjects: readonly string[]
  readonly #meta: () => Meta
  /** Told the key of a batch or an extent that cannot be read. */
  onUnreadable: (key: string) => void = () => {}

  constructor(table: Table, meta: () => Meta, subjects: readonly string[] = ['>']) {
    this.table = table
    this.#meta = meta
    this.subjects = subjects
  }

  get meta(): Meta {
    return this.#meta()
  }

  stream(publisher: string): Stream | undefined {
    const bytes = this.table.bytes(KEY.stream(publisher))
    if (bytes !== DAMAGED) return bytes && (decodeValue(bytes) as Stream)
    const extents = [...this.extents(publisher, 0)]
    const head = extents.at(-1)?.to ?? 0
    return { ...newStream(), head, expired: this.meta.expiredRow > 0 ? (extents[0]?.from ?? 0) : 0, missing: head }
  }

  /** The publishers that have no seal. */
  openPublishers(): string[] {
    return [...this.table.keys(KEY.open(''))].map(key => key.slice(2))
  }

  /** Where a cursor stands in a publisher's stream, by all that this store knows. */
  position(cursor: Cursor, publisher: string, patterns?: readonly string[]): number {
    return Math.max(cursor.positions[publisher] ?? 0, this.passed(cursor.marks, publisher, patterns))
  }

  /** How far marks alone take a reader. `patterns` may be left out if each marked store keeps all that it reads. */
  passed(marks: Cursor['marks'], publisher: string, patterns: readonly string[] = []): number {
    const stream = this.stream(publisher)
    if (!stream) return 0
    const mark = this.markOf({ marks })
    return Math.max(
      stream.markerRow > 0 && stream.markerRow <= mark ? stream.expired : 0,
      sealedTo({ ...marks, [this.meta.id]: mark }, stream.seals, subjects =>
        coversShare(subjects, this.subjects, patterns),
      ),
    )
  }

  /** A mark past the last row is from before a restore, and says nothing of the rows written since. */
  markOf({ marks }: Pick<Cursor, 'marks'>): number {
    const mark = marks[this.meta.id] ?? 0
    return mark > this.meta.row ? 0 : mark
  }

  /** A publisher's extents that end after `seq`, in order. */
  *extents(publisher: string, seq: number): Generator<Extent & { to: number }> {
    for (const [key, extent] of this.table.range<Extent>(KEY.extent(publisher, seq + 1), endOf(`e/${publisher}/`))) {
      const to = numberIn(key)
      if (extent === DAMAGED) this.onUnreadable(key)
      yield extent === DAMAGED ? { from: seq, to, row: 0, hole: true } : { ...extent, to }
      seq = to
    }
  }

  batch(number: number): Buffer | undefined {
    const batch = this.table.bytes(KEY.batch(number))
    if (batch !== DAMAGED && batch !== undefined) return batch
    this.onUnreadable(KEY.batch(number))
    return undefined
  }

  /** The rows in (after, until]. */
  *rows(after: number, until = this.meta.row): Generator<[number, Row]> {
    if (after >= until) return
    for (const [key, row] of this.table.range<Row>(KEY.row(after + 1), KEY.row(until + 1))) {
      const number = numberIn(key)
      yield [number, row === DAMAGED ? this.#rebuild(number) : row]
    }
  }

  /** The same, but a run of rows that cannot match is given as its last number alone. */
  *scan(after: number, patterns: readonly string[]): Generator<[number, Row | undefined]> {
    const { row: last, expiredRow } = this.meta
    const prefixes = patterns.map(literalPrefix)
    const hashes = prefixes.map(prefix => hashText(prefix))
    for (const [key, block] of prefixes.includes('')
      ? []
      : this.table.rawRange(KEY.block(after + 1), KEY.block(last + 1))) {
      const end = numberIn(key)
      const bloom = block === DAMAGED ? undefined : block.subarray(8)
      const ruledOut = bloom !== undefined && !hashes.some(hash => mayHold(bloom, hash))
      // A marker stands for earlier rows too, whose subjects are in no block.
      const until = ruledOut ? Math.min(end, Math.max(firstRowOf(block as Buffer) - 1, expiredRow)) : end
      if (until > after) yield* this.rows(after, until)
      yield [(after = end), undefined]
    }
    yield* this.rows(after, last)
  }

  /** The last row number before any event published at `time` or later. */
  seek(time: number): number {
    let low = this.meta.expiredRow
    for (let high = this.meta.row; low < high;) {
      const middle = low + Math.floor((high - low) / 2)
      const [next] = this.rows(middle)
      if (next && next[1].latest < time) low = next[0]
      else high = middle
    }
    return low
  }

  /** The extents that point at a row say what the row was about. A row with none, such as a seal, is passed over. */
  #rebuild(number: number): Row {
    const [next] = this.table.range<Row>(KEY.row(number + 1), endOf('r/'))
    const { written, latest, at } = next && next[1] !== DAMAGED ? next[1] : { ...this.meta, at: this.meta.aliveAt }
    const row: Row = { kind: 'seal', publisher: '', from: 0, to: 0, events: 0, bytes: 0, at, written, latest }
    let hole: Row | undefined
    for (const [key, extent] of this.table.range<Extent>('e/', endOf('e/'))) {
      if (extent === DAMAGED || (extent.row !== number && extent.fills !== number)) continue
      const found = { ...row, publisher: key.slice(2, 18), from: hole?.from ?? extent.from, to: numberIn(key) }
      const batch = extent.hole || extent.row !== number ? undefined : this.batch(number)
      if (batch)
        return { ...found, kind: extent.fills ? 'patch' : 'data', events: countRecords(batch), bytes: batch.length }
      hole = { ...found, kind: 'hole' }
    }
    if (hole) return hole
    for (const [key, stream] of this.table.range<Stream>('s/', endOf('s/'))) {
      if (stream !== DAMAGED && stream.markerRow === number)
        return { ...row, kind: 'expired', publisher: key.slice(2), to: stream.expired }
    }
    return row
  }
}

function firstRowOf(block: Buffer): number {
  return block.readUInt32LE(0) + block.readUInt32LE(4) * 2 ** 32
}
