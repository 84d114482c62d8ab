/** Work on a store's directory, whether or not the store is running. None of it writes there. */
import { compileSelector } from '@shoal/protocol/recovery/selector.ts'
import { checkPattern } from '@shoal/protocol/subject/grammar.ts'
import { RETRACT, flagsAt, sizeAt, subjectAt } from '@shoal/protocol/wire/record.ts'
import { ShoalError } from '@shoal/protocol/error.ts'
import type { Durable } from '../api/survey.ts'
import type { Event } from '../api/types.ts'
import type { StoreEntry } from '../recovery/roster.ts'
import { ReceivedEvent } from '../subscribe/event.ts'
import { Archive } from './archive.ts'
import { FORMAT_VERSION } from './directory-format.ts'
import { listDocuments, readDocument } from './documents.ts'
import { openStorage } from './lmdb-storage.ts'
import type { DiskStorage } from './lmdb-storage.ts'
import { DOCUMENT, KEY, numberIn } from './schema.ts'
import type { Extent, Row } from './schema.ts'
import { durablesIn } from './serving.ts'
import { readMeta } from './store.ts'
import { Table } from './table.ts'

const PAGE_ROWS = 64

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

async function open(
  dir: string,
  onDamage: (key: string) => void = () => {},
): Promise<{ storage: DiskStorage; archive: Archive }> {
  const storage = await openStorage(dir, { readOnly: true })
  try {
    const table = new Table(storage, onDamage)
    const meta = readMeta(table)
    if (!meta) throw new ShoalError('NO_STORE', 'That store has never been written to. Start it once first.')
    return { storage, archive: new Archive(table, () => meta) }
  } catch (error) {
    await storage.close()
    throw error
  }
}

export async function inspectStore(dir: string): Promise<StoreInfo> {
  const { storage, archive } = await open(dir)
  try {
    const { table, meta } = archive
    const count = (prefix: string): number => {
      let keys = 0
      for (const _ of table.keys(prefix)) keys++
      return keys
    }
    const [oldest] = archive.rows(meta.expiredRow)
    const [newest] = table.range<Row>(KEY.row(meta.expiredRow + 1), KEY.row(meta.row + 1), true)
    return {
      id: meta.id,
      format: FORMAT_VERSION,
      subjects: readDocument<StoreEntry>(table, DOCUMENT.store(meta.id)).value?.subjects ?? [],
      events: meta.events,
      bytes: meta.bytes,
      oldest: oldest?.[1].at,
      newest: typeof newest?.[1] === 'object' ? newest[1].at : undefined,
      publishers: count('s/'),
      holes: count('h/'),
      values: count('v/'),
      durables: durablesIn(archive, () => false).map(({ name, pattern, backlog }) => ({ name, pattern, backlog })),
      queues: [...listDocuments(table, DOCUMENT.queue(''))].map(({ name }) => name),
      others: [...listDocuments(table, DOCUMENT.store(''))].map(({ name }) => name).filter(id => id !== meta.id),
    }
  } finally {
    await storage.close()
  }
}

/** Reads every record. */
export async function verifyStore(dir: string): Promise<Verification> {
  const damaged = new Set<string>()
  const { storage, archive } = await open(dir, key => damaged.add(key))
  try {
    const { table } = archive
    const result: Verification = { records: 0, events: 0, damaged: [], holes: [] }
    const batches = new Set<number>()
    for (const [key] of table.rawRange('a', '{')) {
      result.records++
      if (key.startsWith('d/')) batches.add(numberIn(key))
    }
    for (const [number, row] of archive.rows(0, Number.MAX_SAFE_INTEGER - 1)) {
      if (row.events === 0) continue
      if (!batches.has(number) && storage.get(KEY.batch(number)) === undefined) damaged.add(KEY.batch(number))
      if (!damaged.has(KEY.batch(number))) result.events += row.events
    }
    for (const key of table.keys('h/')) {
      const [publisher, to] = [key.slice(2, 18), numberIn(key)]
      result.holes.push({ publisher, from: (table.get<Extent>(KEY.extent(publisher, to))?.from ?? 0) + 1, to })
    }
    return { ...result, damaged: [...damaged] }
  } finally {
    await storage.close()
  }
}

/** Writes a consistent copy, which is itself a store directory. */
export async function backupStore(dir: string, toDir: string): Promise<void> {
  const { storage } = await open(dir)
  try {
    await storage.backup(toDir)
  } finally {
    await storage.close()
  }
}

/** The stored events in order of arrival. If any could not be read, it throws `STORE_DAMAGED` after the rest. */
export async function* exportStore(dir: string, pattern = '>'): AsyncGenerator<Event> {
  checkPattern(pattern)
  const { storage, archive } = await open(dir)
  try {
    const passes = compileSelector({ patterns: [pattern] })
    let unreadable = 0
    archive.onUnreadable = () => unreadable++
    for (let mark = archive.meta.expiredRow, more = true; more;) {
      const page: { publisher: string; batch: Uint8Array }[] = []
      more = false
      for (const [number, row] of archive.scan(mark, [pattern])) {
        if ((more = page.length >= PAGE_ROWS)) break
        mark = number
        if (row) for (const batch of batchesOf(archive, number, row)) page.push({ publisher: row.publisher, batch })
      }
      for (const { publisher, batch } of page) {
        for (let at = 0; at < batch.length; at += sizeAt(batch, at)) {
          if (flagsAt(batch, at) & RETRACT || !passes(batch, at)) continue
          yield new ReceivedEvent(
            { subject: subjectAt(batch, at), publisher, batch, at, replayed: true, shared: false },
            undefined,
          )
        }
      }
    }
    if (unreadable > 0)
      throw new ShoalError('STORE_DAMAGED', `${unreadable} damaged batches were left out. Run \`shoal store verify\`.`)
  } finally {
    await storage.close()
  }
}

/** What has mended a hole is given in the hole's place, which keeps each publisher's order. */
function* batchesOf(archive: Archive, number: number, { kind, publisher, from, to }: Row): Generator<Uint8Array> {
  const extents =
    kind === 'data'
      ? [{ row: number, from, to, hole: false }]
      : kind === 'hole' || kind === 'early'
        ? archive.extents(publisher, from)
        : []
  for (const extent of extents) {
    if (extent.to > to) break
    const batch = extent.hole ? undefined : archive.batch(extent.row)
    if (batch) yield batch
  }
}
