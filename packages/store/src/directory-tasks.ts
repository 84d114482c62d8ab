/**
 * The reading behind the directory commands. A running store does it for them, and they do it themselves on a stopped
 * one. A task is a generator that may be paused at each `yield`, and the store may commit during a pause.
 */
import type { Durable } from '@shoal/node'
import { ShoalError } from '@shoal/protocol'
import type { StoreEntry } from '@shoal/protocol/recovery'
import { quote } from '@shoal/protocol/text'
import { Archive } from './archive.ts'
import { copyRecords } from './backup-source.ts'
import { FORMAT_VERSION } from './directory-format.ts'
import type { Item, Piece } from './directory-wire.ts'
import { diskError } from './disk-error.ts'
import { listDocuments, readDocument } from './documents.ts'
import { checkPagesInSteps } from './lmdb-check.ts'
import type { LmdbReader } from './lmdb-reader.ts'
import type { LmdbStorage } from './lmdb-storage.ts'
import { DOCUMENT, KEY, endOf, numberIn } from './schema.ts'
import type { Extent, Row } from './schema.ts'
import { durablesIn } from './serving.ts'
import { readMeta } from './store.ts'
import { DAMAGED, Table } from './table.ts'

/** A step ends at whichever of these comes first. */
const STEP_MS = 3
const STEP_BYTES = 1024 * 1024

export type Task<Value = unknown> = Generator<Item<Value> | undefined, void>

export interface StoreInfo {
  id: string
  format: number
  subjects: string[]
  events: number
  bytes: number
  /** When the oldest and newest rows arrived, in milliseconds since 1970. */
  oldest: number | undefined
  newest: number | undefined
  publishers: number
  /** Ranges that the store knows it lacks. */
  holes: number
  /** Subjects with a current value, or a retraction. */
  values: number
  durables: Pick<Durable, 'name' | 'pattern' | 'backlog'>[]
  queues: string[]
  /** The ids of the other stores that it knows of. */
  others: string[]
}

export interface Verification {
  records: number
  events: number
  /** The keys of records that fail their checksum or are missing. */
  damaged: string[]
  /** Events `from` to `to`, both included, that the store lacks. */
  holes: { publisher: string; from: number; to: number }[]
}

/** An export of this store's rows up to `until` has got as far as event `seq` of row `row`. */
export interface ExportPosition {
  store: string
  until: number
  row: number
  seq: number
}

export type Request =
  | { task: 'info' | 'verify' | 'backup' }
  | { task: 'export'; pattern: string; after?: ExportPosition }

/** The values of each task's items. */
export interface Findings {
  info: StoreInfo
  /** To be added up. */
  verify: Partial<Verification>
  /** A key. The item's bytes are its value, and with none it has been deleted. */
  backup: string
  /** The item's bytes are the batch, and with none it is damaged. */
  export: { publisher: string; position: ExportPosition }
}

/** `running` is the storage that `reader` belongs to, if the store is running. */
export function* startTask(request: Request, reader: LmdbReader, running?: LmdbStorage): Task {
  const whole = request.task === 'verify' || request.task === 'backup'
  yield* checkPagesInSteps(() => reader.snapshot, whole && running !== undefined)
  const table = new Table(reader)
  const meta = readMeta(table)
  if (!meta) throw new ShoalError('NO_STORE', 'That store has never been written to. Start it once first.')
  const archive = new Archive(table, () => meta)
  switch (request.task) {
    case 'info':
      return yield* inspect(archive, reader)
    case 'verify':
      return yield* verify(archive, reader)
    case 'backup':
      return yield* copyRecords(reader, running)
    case 'export':
      return yield* exportBatches(archive, request.pattern, request.after)
    default: {
      const task = quote(String((request as Request).task))
      throw new ShoalError('WRONG_VERSION', `The running store is too old for ${task}. Upgrade it, or stop it first.`)
    }
  }
}

/** Takes one step. It never throws: a failure is the last piece. */
export function advance(task: Task, dir: string): Piece {
  const items: Item[] = []
  const deadline = performance.now() + STEP_MS
  try {
    for (let bytes = 0; bytes < STEP_BYTES && performance.now() < deadline;) {
      const step = task.next()
      if (step.done) return { items, last: true }
      if (step.value) items.push(step.value)
      bytes += step.value?.bytes?.length ?? 0
    }
    return { items, last: false }
  } catch (error) {
    const { code, message } = diskError(dir, error)
    return { items, last: true, error: { code, message } }
  }
}

function* inspect(archive: Archive, reader: LmdbReader): Task<Findings['info']> {
  const { table, meta } = archive
  const [oldest] = archive.rows(meta.expiredRow)
  const [newest] = table.range<Row>(KEY.row(meta.expiredRow + 1), KEY.row(meta.row + 1), true)
  const value: StoreInfo = {
    id: meta.id,
    format: FORMAT_VERSION,
    subjects: readDocument<StoreEntry>(table, DOCUMENT.store(meta.id)).value?.subjects ?? [],
    events: meta.events,
    bytes: meta.bytes,
    oldest: oldest?.[1].at,
    newest: typeof newest?.[1] === 'object' ? newest[1].at : undefined,
    publishers: yield* countKeys(reader, 's/'),
    holes: yield* countKeys(reader, 'h/'),
    values: yield* countKeys(reader, 'v/'),
    durables: durablesIn(archive, () => false).map(({ name, pattern, backlog }) => ({ name, pattern, backlog })),
    queues: [...listDocuments(table, DOCUMENT.queue(''))].map(({ name }) => name),
    others: [...listDocuments(table, DOCUMENT.store(''))].map(({ name }) => name).filter(id => id !== meta.id),
  }
  yield { value }
}

function* countKeys(reader: LmdbReader, prefix: string): Generator<undefined, number> {
  let count = 0
  for (const _ of reader.keys(prefix, endOf(prefix))) {
    count++
    yield
  }
  return count
}

function* verify(archive: Archive, reader: LmdbReader): Task<Findings['verify']> {
  const { table } = archive
  const totals = { records: 0, events: 0 }
  // Batches that arrive meanwhile are left out. A busy store could add them faster than they are read.
  const [lastBatch = 'd/'] = reader.keys('d/', endOf('d/'), true)
  for (const [start, end] of [
    ['a', `${lastBatch}\0`],
    [endOf('d/'), '{'],
  ]) {
    for (const [key, value] of table.rawRange(start, end)) {
      totals.records++
      if (value !== DAMAGED && key.startsWith('d/')) {
        const [entry] = archive.rows(numberIn(key) - 1, numberIn(key))
        totals.events += entry?.[1].events ?? 0
      }
      yield value === DAMAGED ? { value: { damaged: [key] } } : undefined
    }
  }
  for (const [number, row] of archive.rows(0))
    yield row.events > 0 && !reader.has(KEY.batch(number)) ? { value: { damaged: [KEY.batch(number)] } } : undefined
  for (const key of table.keys('h/')) {
    const [publisher, to] = [key.slice(2, 18), numberIn(key)]
    const from = (table.get<Extent>(KEY.extent(publisher, to))?.from ?? 0) + 1
    yield { value: { holes: [{ publisher, from, to }] } }
  }
  yield { value: totals }
}

function* exportBatches(archive: Archive, pattern: string, after?: ExportPosition): Task<Findings['export']> {
  const { id: store, row: lastRow, expiredRow } = archive.meta
  if (after && after.store !== store)
    throw new ShoalError('STORE_FAILED', 'Another store took the place of the one being exported. Run it again.')
  const until = after?.until ?? lastRow
  let unreadable = 0
  archive.onUnreadable = () => unreadable++
  for (const [number, row] of archive.scan(after ? after.row - 1 : expiredRow, [pattern])) {
    if (number > until) return
    for (const extent of row ? extentsOf(archive, number, row) : []) {
      const given = number === after?.row && extent.to <= after.seq
      const bytes = extent.hole || given ? undefined : archive.batch(extent.row)
      const value = { publisher: row!.publisher, position: { store, until, row: number, seq: extent.to } }
      yield !given && (bytes || unreadable > 0) ? { value, bytes } : undefined
      unreadable = 0
    }
    yield
  }
}

/** What has mended a hole is given in the hole's place, which keeps each publisher's order. */
function* extentsOf(archive: Archive, number: number, row: Row): Generator<Extent & { to: number }> {
  const { kind, publisher, from, to } = row
  if (kind === 'data') yield { row: number, from, to, hole: false }
  if (kind !== 'hole' && kind !== 'early') return
  for (const extent of archive.extents(publisher, from)) {
    if (extent.to > to) return
    yield extent
  }
}
