/** What a store answers its readers, worked out from what it has synced. */
import { PAGE_BYTES, SCAN_BYTES } from '@shoal/protocol/recovery'
import type {
  Checkpointed,
  Cursor,
  RangeAnswer,
  RangeRequest,
  ReplayPage,
  ReplayRow,
  Selector,
} from '@shoal/protocol/recovery'
import { NO_BYTES, countRecords, joinBatches, offsetAfter } from '@shoal/protocol/wire'
import type { Archive } from './archive.ts'
import { KEY } from './schema.ts'
import type { Row } from './schema.ts'
import { compileSelection } from './selection.ts'
import type { Select } from './selection.ts'

/** What looking at a row or a block counts for, against `SCAN_BYTES`. */
const LOOK_BYTES = 1024
const MAX_UNREAD = 64
/** A cursor with more positions no longer waits for a replica that is slow to copy the seals. */
export const MAX_UNFOLDED = 4096

/** `head` may be past the synced one, by a stretch that had nothing for this store. */
export function readRange(
  archive: Archive,
  { publisher, from, to, selector, marks }: RangeRequest,
  head: number,
): RangeAnswer {
  const passed = marks ? archive.passed(marks, publisher, selector.patterns) : 0
  if (from < passed) return { outcome: 'covered', to: Math.min(to, passed), batch: NO_BYTES }
  const expired = archive.stream(publisher)?.expired ?? 0
  if (from < expired) return { outcome: 'missing', to: Math.min(to, expired), batch: NO_BYTES }
  if (from >= head) return { outcome: 'beyond', to: from, batch: NO_BYTES }

  const select = compileSelection(selector)
  const batches: Uint8Array[] = []
  let reached = from
  let bytes = 0
  let scanned = 0
  const covered = (end: number): RangeAnswer => ({ outcome: 'covered', to: end, batch: joinBatches(batches) })
  for (const extent of archive.extents(publisher, from)) {
    if (extent.from >= Math.min(to, head)) break
    if (bytes >= PAGE_BYTES || scanned >= SCAN_BYTES) return covered(reached)
    const batch = extent.hole ? undefined : archive.batch(extent.row)
    if (!batch) {
      if (extent.from > from) return covered(extent.from)
      const early = archive.table.get<Row>(KEY.row(extent.row))?.kind === 'early'
      return { outcome: 'missing', to: Math.min(to, extent.to), batch: NO_BYTES, early }
    }
    const selected = select(batch.subarray(offsetAfter(batch, from)))
    batches.push(selected)
    bytes += selected.length
    scanned += batch.length + LOOK_BYTES
    reached = extent.to
  }
  return covered(Math.max(reached, Math.min(to, head)))
}

/** Goes through the rows after a cursor's mark, and says what each still holds for it. */
class Walk {
  scanned = 0
  readonly #archive: Archive
  readonly #cursor: Cursor
  readonly #patterns: readonly string[]
  readonly #select: Select
  readonly #positions = new Map<string, number>()

  constructor(archive: Archive, cursor: Cursor, selector: Selector) {
    this.#archive = archive
    this.#cursor = cursor
    this.#patterns = selector.patterns
    this.#select = compileSelection(selector)
  }

  unread(number: number, row: Row | undefined): (ReplayRow & { batch: Uint8Array }) | undefined {
    this.scanned += LOOK_BYTES
    if (!row || row.kind === 'seal' || row.kind === 'patch' || row.latest < this.#cursor.since) return undefined
    const { publisher, to } = row
    const position = this.#positionOf(publisher)
    if (to <= position) return undefined
    const from = Math.max(position, row.from)
    const stored = row.kind === 'data' ? this.#archive.batch(number) : undefined
    if (!stored) return { publisher, from, to, size: 0, hole: true, batch: NO_BYTES }
    this.scanned += stored.length
    const batch = this.#select(position > row.from ? stored.subarray(offsetAfter(stored, position)) : stored)
    if (batch.buffer !== stored.buffer) this.#archive.table.storage.release(stored)
    return batch.length === 0 ? undefined : { publisher, from, to, size: batch.length, hole: false, at: row.at, batch }
  }

  #positionOf(publisher: string): number {
    let position = this.#positions.get(publisher)
    if (position === undefined)
      this.#positions.set(publisher, (position = this.#archive.position(this.#cursor, publisher, this.#patterns)))
    return position
  }
}

/** The next page in order of arrival, with a batch for each row. `heads` is called for the last one. */
export function readPage(
  archive: Archive,
  cursor: Cursor,
  selector: Selector,
  heads: () => Record<string, number>,
  pageBytes = PAGE_BYTES,
): ReplayPage {
  const walk = new Walk(archive, cursor, selector)
  const rows: ReplayRow[] = []
  const batches: Uint8Array[] = []
  const last = archive.meta.row
  let mark = archive.markOf(cursor)
  const forgotten = forgottenAfter(archive, cursor)
  let bytes = 0
  for (const [number, row] of archive.scan(mark, selector.patterns)) {
    if (bytes >= pageBytes || walk.scanned >= SCAN_BYTES) return { rows, batch: batches, mark, ...forgotten }
    const unread = walk.unread(number, row)
    if (unread) {
      const { batch, ...described } = unread
      rows.push(described)
      batches.push(batch)
      bytes += batch.length
    }
    mark = number
  }
  return { rows, batch: batches, mark: last, ...forgotten, heads: heads() }
}

/**
 * Moves a cursor's mark past the rows that hold nothing more for it. `copiedRow` is how far every running replica
 * has copied this store's seals: only those may stand in for positions.
 */
export function advanceCursor(
  archive: Archive,
  cursor: Cursor,
  selector: Selector,
  copiedRow: number,
  isMember: (id: string) => boolean,
): Checkpointed {
  const walk = new Walk(archive, cursor, selector)
  const unread = new Map<string, number>()
  let mark = archive.markOf(cursor)
  for (const [number, row] of archive.scan(mark, selector.patterns)) {
    if (walk.scanned >= SCAN_BYTES * (unread.size > 0 ? 1 / 16 : 4) || unread.size >= MAX_UNREAD) break
    const found = walk.unread(number, row)
    if (found) unread.set(found.publisher, found.to)
    if (unread.size === 0) mark = number
  }
  const swollen = Object.keys(cursor.positions).length > MAX_UNFOLDED
  const folded = foldable(archive, cursor, swollen ? mark : Math.min(mark, copiedRow), isMember)
  const settled = folded.filter(publisher => (archive.stream(publisher)?.head ?? 0) >= cursor.positions[publisher])
  return { mark, folded, settled, unread: Object.fromEntries(unread), ...forgottenAfter(archive, cursor) }
}

/** Whatever moves a mark must say this too, or the reader would pass the loss in silence. */
function forgottenAfter(archive: Archive, cursor: Cursor): Pick<ReplayPage, 'forgotten' | 'forgottenRow'> {
  const { id, forgottenRow } = archive.meta
  return { forgotten: id in cursor.marks && archive.markOf(cursor) < forgottenRow, forgottenRow }
}

/** Counts a cursor's unread events. Past `budgetBytes` of reading, it takes the rest to be like what it has seen. */
export function countBacklog(
  archive: Archive,
  cursor: Cursor,
  patterns: readonly string[],
  budgetBytes: number,
): number {
  const walk = new Walk(archive, cursor, { patterns })
  const mark = Math.max(archive.meta.expiredRow, archive.markOf(cursor))
  const writtenBy = (number: number): number => {
    const [next] = archive.rows(number)
    return next ? next[1].written - next[1].events : archive.meta.written
  }
  let count = 0
  for (const [number, row] of archive.scan(mark, patterns)) {
    count += countRecords(walk.unread(number, row)?.batch ?? NO_BYTES)
    if (walk.scanned < budgetBytes) continue
    const [before, seen] = [writtenBy(mark), writtenBy(number)]
    return Math.round((count * (archive.meta.written - before)) / Math.max(1, seen - before))
  }
  return count
}

/** The publishers in a cursor that were sealed by row `mark`, or of which nothing is stored or still to come. */
export function foldable(archive: Archive, cursor: Cursor, mark: number, isMember: (id: string) => boolean): string[] {
  return Object.keys(cursor.positions).filter(publisher => {
    const stream = archive.stream(publisher)
    return stream ? stream.sealRow > 0 && stream.sealRow <= mark : !isMember(publisher)
  })
}

/** A new cursor at this store. */
export function cursorFrom(archive: Archive, from: 'now' | 'start' | number): Cursor {
  const { id, row, expiredRow } = archive.meta
  const since = typeof from === 'number' ? Math.max(0, from) : 0
  const cursor: Cursor = {
    positions: {},
    marks: { [id]: from === 'now' ? row : from === 'start' ? expiredRow : archive.seek(since) },
    origins: [id],
    since,
  }
  for (const publisher of archive.openPublishers()) {
    const stream = archive.stream(publisher)
    const position = (from === 'now' ? stream?.head : stream?.expired) ?? 0
    if (position > 0) cursor.positions[publisher] = position
  }
  return cursor
}
