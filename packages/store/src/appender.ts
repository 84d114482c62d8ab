import type { Clock } from '@shoal/node/runtime'
import { buildBloom, prefixHashes } from '@shoal/protocol/recovery'
import type { Seal } from '@shoal/protocol/recovery'
import { NO_BYTES, RETAIN, RETRACT, SubjectCache, flagsAt, sizeAt, timeAt } from '@shoal/protocol/wire'
import type { Archive } from './archive.ts'
import { KEY, newStream } from './schema.ts'
import type { Extent, Row, Stream } from './schema.ts'
import { putValue } from './values.ts'
import type { Commit, Writer } from './writer.ts'

/** Batches are joined into rows of up to this size, and rows are summarised in blocks of about that. */
const ROW_BYTES = 64 * 1024
const BLOCK_BYTES = 48 * 1024
/** What a row's keys and index entries take beside its batch. */
export const ROW_COST_BYTES = 256
const MAX_SEALS = 16

/** A publisher's events from the end of the stretch before, to `to`. */
export interface Stretch {
  to: number
  batch: Uint8Array
  hole?: 'hole' | 'early'
}

/** Adds rows to the arrival log, and keeps the indexes in step. */
export class Appender {
  readonly #archive: Archive
  readonly #clock: Clock
  readonly #subjects = new SubjectCache(subject => ({ subject, hashes: prefixHashes(subject), block: -1, batch: -1 }))
  /** The rows since the last block. Rows that end up in no block are simply read. */
  #block = { number: 0, first: 0, bytes: 0, hashes: new Set<number>() }
  #batches = 0

  constructor(archive: Archive, writer: Writer, clock: Clock) {
    this.#archive = archive
    this.#clock = clock
    writer.failed.listen(() => this.#resetBlock())
  }

  append(commit: Commit, publisher: string, stretches: readonly Stretch[]): void {
    const stream = this.streamIn(commit, publisher)
    let parts: Uint8Array[] = []
    let bytes = 0
    let to = stream.head
    const flush = (): void => {
      if (parts.length > 0) this.#addBatch(commit, publisher, stream.head, to, parts)
      stream.head = to
      parts = []
      bytes = 0
    }
    for (const { to: end, batch, hole } of stretches) {
      if (hole || parts.length === 0 || bytes + batch.length > ROW_BYTES) flush()
      to = end
      if (hole) {
        // What is missing may have been published at any time until now, and a reader from a date must see that.
        commit.meta.latest = Math.max(commit.meta.latest, this.#clock.wall())
        this.addHole(commit, publisher, stream.head, to, this.#addRow(commit, hole, publisher, stream.head, to))
        stream.head = stream.missing = to
        commit.holed = true
        // A reader must see a hole whatever its pattern, so no block may span one.
        this.#resetBlock()
      } else if (batch.length > 0) {
        parts.push(batch)
        bytes += batch.length
      }
    }
    flush()
    stream.sealRow = 0
    commit.putBytes(KEY.open(publisher), [])
    commit.put(KEY.stream(publisher), stream)
  }

  seal(commit: Commit, publisher: string, others: readonly string[]): void {
    const stream = this.streamIn(commit, publisher)
    commit.delete(KEY.open(publisher))
    if (stream.sealRow > 0 || stream.head === 0) return
    stream.sealRow = this.#addRow(commit, 'seal', publisher, stream.head, stream.head)
    const seal: Seal = {
      store: commit.meta.id,
      row: stream.sealRow,
      seq: stream.head,
      subjects: this.#archive.subjects,
    }
    if (others.length > 0) seal.others = others
    stream.seals = [...stream.seals, seal].slice(-MAX_SEALS)
    commit.put(KEY.stream(publisher), stream)
  }

  copySeals(commit: Commit, publisher: string, seals: readonly Seal[]): void {
    const stream = this.streamIn(commit, publisher)
    const fresh = seals.filter(seal => !stream.seals.some(({ store, row }) => store === seal.store && row === seal.row))
    if (fresh.length > 0)
      commit.put(KEY.stream(publisher), { ...stream, seals: [...stream.seals, ...fresh].slice(-MAX_SEALS) })
  }

  /** Fills (from, to] of the hole that ends at `holeTo`. What is left on either side stays a hole. */
  patch(commit: Commit, publisher: string, holeTo: number, from: number, to: number, batch: Uint8Array): void {
    const hole = commit.get<Extent>(KEY.extent(publisher, holeTo))
    if (!hole?.hole || from < hole.from) return
    commit.delete(KEY.extent(publisher, holeTo))
    commit.delete(KEY.hole(publisher, holeTo))
    if (hole.from < from) this.addHole(commit, publisher, hole.from, from, hole.row)
    if (to < holeTo) this.addHole(commit, publisher, to, holeTo, hole.row)
    if (batch.length > 0) this.#addBatch(commit, publisher, from, to, [batch], hole.row)
  }

  /** Turns a row whose batch cannot be read into a hole, for a replica to fill. */
  discard(commit: Commit, number: number, row: Row): void {
    commit.delete(KEY.batch(number))
    if (row.events === 0) return
    const { publisher, from, to } = row
    const place = commit.get<Extent>(KEY.extent(publisher, to))?.fills ?? number
    if (to > this.streamIn(commit, publisher).expired) this.addHole(commit, publisher, from, to, place)
    commit.meta.events -= row.events
    commit.meta.bytes -= row.bytes
    commit.put(KEY.row(number), { ...row, kind: row.kind === 'data' ? 'hole' : row.kind, events: 0, bytes: 0 })
  }

  streamIn(commit: Commit, publisher: string): Stream {
    return commit.get<Stream>(KEY.stream(publisher)) ?? this.#archive.stream(publisher) ?? newStream()
  }

  addHole(commit: Commit, publisher: string, from: number, to: number, row: number): void {
    commit.put(KEY.extent(publisher, to), { from, row, hole: true } satisfies Extent)
    commit.putBytes(KEY.hole(publisher, to), [NO_BYTES])
  }

  #addBatch(
    commit: Commit,
    publisher: string,
    from: number,
    to: number,
    parts: readonly Uint8Array[],
    fills?: number,
  ): void {
    const block = this.#block
    const turn = ++this.#batches
    let { latest } = commit.meta
    let events = 0
    let bytes = 0
    const values = new Map<string, Uint8Array>()
    for (const batch of parts) {
      bytes += batch.length
      for (let at = 0; at < batch.length; at += sizeAt(batch, at), events++) {
        const known = this.#subjects.at(batch, at)
        if (known.block !== block.number) for (const hash of known.hashes) block.hashes.add(hash)
        known.block = block.number
        if (known.batch !== turn) commit.subjects.push(known.subject)
        known.batch = turn
        latest = Math.max(latest, timeAt(batch, at))
        if (flagsAt(batch, at) & (RETAIN | RETRACT))
          values.set(known.subject, batch.subarray(at, at + sizeAt(batch, at)))
      }
    }
    for (const [subject, record] of values) putValue(commit, subject, publisher, record)
    commit.meta.latest = latest

    const row = this.#addRow(commit, fills ? 'patch' : 'data', publisher, from, to, events, bytes)
    commit.putBatch(KEY.batch(row), parts)
    commit.put(KEY.extent(publisher, to), { from, row, hole: false, ...(fills && { fills }) } satisfies Extent)
    block.first ||= row
    block.bytes += bytes + ROW_COST_BYTES
    if (block.bytes < BLOCK_BYTES) return
    const first = Buffer.alloc(8)
    first.writeBigUInt64LE(BigInt(block.first))
    commit.putBytes(KEY.block(row), [first, buildBloom(block.hashes)])
    this.#resetBlock()
  }

  #addRow(
    commit: Commit,
    kind: Row['kind'],
    publisher: string,
    from: number,
    to: number,
    events = 0,
    bytes = 0,
  ): number {
    const { meta } = commit
    meta.events += events
    meta.written += events
    meta.bytes += bytes + ROW_COST_BYTES
    const row: Row = {
      kind,
      publisher,
      from,
      to,
      events,
      bytes,
      at: this.#clock.wall(),
      written: meta.written,
      latest: meta.latest,
    }
    commit.put(KEY.row(++meta.row), row)
    return meta.row
  }

  #resetBlock(): void {
    this.#block = { number: this.#block.number + 1, first: 0, bytes: 0, hashes: new Set() }
  }
}
