import type { Core, KeepOptions } from '@shoal/node/runtime'
import { ROW_COST_BYTES } from './appender.ts'
import type { Appender } from './appender.ts'
import type { Archive } from './archive.ts'
import { ignoreDiskFault } from './health.ts'
import type { Intakes } from './intakes.ts'
import { KEY, endOf, numberIn } from './schema.ts'
import type { Row } from './schema.ts'
import { DAMAGED } from './table.ts'
import type { Table } from './table.ts'
import type { Commit, Writer } from './writer.ts'

const MAX_INTERVAL_MS = 1000
const MIN_INTERVAL_MS = 50
const PASS_ROWS = 2000
/** One marker stays for each publisher with expired events, so that a returning reader can be told what it missed. */
const MAX_MARKERS = 100_000
/** A replica that stays away longer may bring back a deleted durable name, queue or current value. */
export const TOMBSTONE_MS = 30 * 24 * 3_600_000

export interface RetentionParts {
  core: Core
  table: Table
  archive: Archive
  writer: Writer
  appender: Appender
  intakes: Intakes
}

export type RowTest = (number: number, row: Row) => boolean

/** Removes the oldest rows, by age and by size. */
export class Retention {
  readonly #parts: RetentionParts
  readonly #maxAge: number
  readonly #maxBytes: number
  /** Makes a test for rows that hold unfinished jobs. Age spares those; size does not. */
  readonly #pins: () => RowTest

  constructor(parts: RetentionParts, { maxAge = Infinity, maxBytes = Infinity }: KeepOptions, pins: () => RowTest) {
    this.#parts = parts
    this.#maxAge = maxAge
    this.#maxBytes = maxBytes
    this.#pins = pins
  }

  async run(): Promise<void> {
    const { core, writer } = this.#parts
    const intervalMs = Math.min(MAX_INTERVAL_MS, Math.max(MIN_INTERVAL_MS, this.#maxAge / 4))
    for (;;) {
      const more = await writer.write(commit => this.#pass(commit), true).catch(ignoreDiskFault)
      if (more) continue
      await core.waits.sleep(MIN_INTERVAL_MS)
      await core.waits.within(intervalMs - MIN_INTERVAL_MS, writer.synced, () => writer.meta.bytes > this.#maxBytes)
    }
  }

  /** Returns whether there is more to remove. */
  #pass(commit: Commit): boolean {
    const { core, archive, table } = this.#parts
    const { meta } = commit
    const now = core.host.clock.wall()
    let pinned: RowTest | undefined
    let removed = 0
    for (const [number, row] of archive.rows(meta.expiredRow)) {
      const old = row.at <= now - this.#maxAge && !(pinned ??= this.#pins())(number, row)
      if (!(old || meta.bytes > this.#maxBytes) || removed >= PASS_ROWS) break
      if (!old) meta.evictedRow = number
      this.#expire(commit, number, row)
      removed++
    }
    if (removed > 0) this.#dropBlocks(commit)
    if (meta.markers > MAX_MARKERS) this.#dropMarkers(commit)

    for (const [key, tombstone] of table.range<{ name: string; at: number }>('t/', endOf('t/'))) {
      if ((tombstone !== DAMAGED && tombstone.at > now - TOMBSTONE_MS) || removed++ >= PASS_ROWS) break
      if (tombstone !== DAMAGED) commit.delete(KEY.document(tombstone.name))
      commit.delete(KEY.change(numberIn(key)))
      commit.delete(key)
    }
    return removed >= PASS_ROWS
  }

  #expire(commit: Commit, number: number, row: Row): void {
    const { archive, appender, intakes } = this.#parts
    const { meta } = commit
    const { publisher, kind, to } = row
    meta.expiredRow = number
    meta.events -= row.events
    meta.bytes -= row.bytes + ROW_COST_BYTES
    commit.delete(KEY.row(number))
    commit.delete(KEY.batch(number))
    if (kind === 'patch' || publisher === '') return

    const stream = appender.streamIn(commit, publisher)
    if (kind === 'seal') {
      if (stream.markerRow === 0 && stream.sealRow === number && !intakes.all.has(publisher))
        commit.delete(KEY.stream(publisher))
      return
    }
    meta.expiredTime = row.latest
    const expired = Math.max(to, stream.expired)
    for (const extent of archive.extents(publisher, stream.expired)) {
      if (extent.to > to) break
      commit.delete(KEY.extent(publisher, extent.to))
      if (extent.hole) commit.delete(KEY.hole(publisher, extent.to))
    }
    if (stream.markerRow > 0) commit.delete(KEY.row(stream.markerRow))
    else meta.markers++
    commit.put(KEY.row(number), { ...row, kind: 'expired', from: 0, to: expired, events: 0, bytes: 0 } satisfies Row)
    commit.put(KEY.stream(publisher), { ...stream, expired, markerRow: number })
  }

  #dropBlocks(commit: Commit): void {
    for (const [key, block] of this.#parts.table.rawRange('b/', endOf('b/'))) {
      if (block !== DAMAGED && Number(block.readBigUInt64LE()) > commit.meta.expiredRow) break
      commit.delete(key)
    }
  }

  #dropMarkers(commit: Commit): void {
    const { archive, appender, intakes } = this.#parts
    const { meta } = commit
    for (const [number, { publisher }] of archive.rows(meta.forgottenRow, archive.meta.expiredRow)) {
      if (meta.markers <= MAX_MARKERS) break
      const stream = appender.streamIn(commit, publisher)
      if (stream.markerRow !== number) continue
      commit.delete(KEY.row(number))
      if (stream.sealRow > 0 && stream.sealRow <= meta.expiredRow && !intakes.all.has(publisher))
        commit.delete(KEY.stream(publisher))
      else commit.put(KEY.stream(publisher), { ...stream, markerRow: 0 })
      meta.forgottenRow = number
      meta.markers--
    }
  }
}
