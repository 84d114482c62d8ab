import type {
  Delivery,
  LossReason,
  Reader as RecoveringReader,
  Readers as RecoveringReaders,
} from '@shoal/protocol/recovery'
import { FilterIndex, MatchIndex, isReserved, matches } from '@shoal/protocol/subject'
import {
  SIZE_MASK,
  SubjectCache,
  TRANSACTION,
  dataAt,
  flagsAt,
  seqAt,
  transactionEndAt,
  viewOf,
} from '@shoal/protocol/wire'
import type { Core } from '../core/core.ts'
import type { Arrival } from './event.ts'
import { Reader } from './reader.ts'
import type { ReaderOptions } from './reader.ts'
import { Run, isPlain } from './run.ts'

/** A delivery to many readers stops after about this many filters and offers, a few milliseconds of work. */
const MAX_WORK = 32_768
/** With more readers on a subject, one that replays alone is matched by itself. */
const FEW_READERS = 16

/** A node's readers, and the matching of each arriving event against them. */
export class Readers implements RecoveringReaders {
  /** In the order of their versions. */
  readonly all = new Set<Reader>()
  readonly byInterest = new Map<number, Reader>()
  readonly queued = { bytes: 0 }
  /** Those that are ready for their next event, and wait only for a turn of the event loop. */
  readonly yielded = new Set<Reader>()
  /** Takes events on reserved subjects. */
  onReserved: (arrival: Arrival) => void = () => {}

  readonly #core: Core
  readonly #index = new MatchIndex<Reader>()
  readonly #subjects = new SubjectCache(subject => {
    const matched = this.#index.match(subject)
    const readers = matched.length > 1 ? [...new Set(matched)] : matched
    const filters = readers.some(({ filter }) => filter) ? new FilterIndex(readers) : undefined
    const reserved = isReserved(subject)
    const sole = readers.length === 1 && !filters && !reserved ? readers[0] : undefined
    return { subject, reserved, readers, filters, sole }
  })
  #ordered: Reader[] = []

  constructor(core: Core) {
    this.#core = core
  }

  get size(): number {
    return this.all.size
  }

  open(patterns: readonly string[], options: ReaderOptions): Reader {
    const reader = new Reader(this.#core, this, patterns, options)
    this.all.add(reader)
    this.#ordered.push(reader)
    for (const id of reader.ids) this.byInterest.set(id, reader)
    for (const pattern of patterns) this.#index.add(pattern, reader)
    this.#subjects.clear()
    this.#core.reporter.checkWildcards(patterns)
    return reader
  }

  /** Stops matching. Its interest is withdrawn apart, as a group member goes on reading for a while after that. */
  remove(reader: Reader): void {
    if (!this.all.delete(reader)) return
    for (const id of reader.ids) this.byInterest.delete(id)
    for (const pattern of reader.selector.patterns) this.#index.remove(pattern, reader)
    this.#subjects.clear()
    if (this.#ordered.length > 2 * this.all.size) this.#ordered = [...this.all]
  }

  /** The readers with a version in (from, to]. */
  between(from: number, to: number): Reader[] {
    const found: Reader[] = []
    for (let i = this.#ordered.length - 1; i >= 0 && this.#ordered[i].version > from; i--) {
      const reader = this.#ordered[i]
      if (reader.version <= to && this.all.has(reader)) found.push(reader)
    }
    return found
  }

  /** How far a publisher's events have been handed to the readers that have yielded. */
  handedTo(publisher: string): number {
    let seq = Infinity
    for (const { mailbox } of this.yielded) seq = Math.min(seq, mailbox.firstOf(publisher) - 1)
    return seq
  }

  lose(publisher: string, from: number, to: number, reason: LossReason, readers: Iterable<RecoveringReader>): void {
    this.#core.reporter.loss(publisher, from, to, reason)
    for (const reader of readers) reader.onLoss?.()
  }

  deliver({ publisher, to, batch, source, shared, admits, only, overflowed }: Delivery): number {
    const replayed = source === 'store'
    const view = viewOf(batch)
    let work = 0
    let reached = to
    for (let at = 0, next = 0; at < batch.length; at = next) {
      const { subject, reserved, readers: all, filters, sole } = this.#subjects.at(batch, at)
      const head = view.getInt32(at, true)
      if (sole?.takesRun && isPlain(head >>> 24) && reached === to && (only ? sole === only : admits(sole))) {
        const run = new Run({ subject, publisher, batch, at, replayed, shared }, this.#subjects)
        sole.offerRun(run)
        if ((next = run.end) > at) continue
      }
      next = at + (head & SIZE_MASK)
      if (reserved && source === 'live') this.onReserved({ subject, publisher, batch, at, replayed, shared })
      // Answers and handovers come only live, so the rest of the batch is still searched for those.
      if (reached < to) continue
      const alone = only && all.length > FEW_READERS
      const readers = alone ? matchOne(only as Reader, subject, batch, at) : (filters?.match(dataAt(batch, at)) ?? all)
      for (let i = 0; i < readers.length; i++) {
        const reader = readers[i]
        if (only ? reader !== only : !admits(reader)) continue
        reader.offer({ subject, publisher, batch, at, replayed, shared: shared || readers.length > 1 })
        if (reader.mailbox.length > 0 && reader.mailbox.full) overflowed?.add(reader)
      }
      if (all.length <= FEW_READERS || only) continue
      work += readers.length + (filters?.cost ?? 0)
      const endsTransaction = !(flagsAt(batch, at) & TRANSACTION) || transactionEndAt(batch, at) === seqAt(batch, at)
      if (work >= MAX_WORK && endsTransaction) reached = seqAt(batch, at)
    }
    if (work > 0) this.#core.slice.charge()
    return reached
  }
}

function matchOne(reader: Reader, subject: string, batch: Uint8Array, at: number): Reader[] {
  const named = reader.selector.patterns.some(pattern => matches(pattern, subject))
  return named && (!reader.filter || reader.filter(dataAt(batch, at))) ? [reader] : []
}
