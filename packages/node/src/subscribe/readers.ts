import type {
  Delivery,
  LossReason,
  Reader as RecoveringReader,
  Readers as RecoveringReaders,
} from '@shoal/protocol/recovery'
import { MatchIndex, isReserved } from '@shoal/protocol/subject'
import { SIZE_MASK, SubjectCache, viewOf } from '@shoal/protocol/wire'
import type { Core } from '../core/core.ts'
import type { Arrival } from './event.ts'
import { Reader } from './reader.ts'
import type { ReaderOptions } from './reader.ts'

/** A node's readers, and the matching of each arriving event against them. */
export class Readers implements RecoveringReaders {
  /** In the order of their versions. */
  readonly all = new Map<number, Reader>()
  readonly queued = { bytes: 0 }
  /** Takes events on reserved subjects. */
  onReserved: (arrival: Arrival) => void = () => {}

  readonly #core: Core
  readonly #index = new MatchIndex<Reader>()
  readonly #subjects = new SubjectCache(subject => ({
    subject,
    reserved: isReserved(subject),
    readers: this.#index.match(subject),
  }))
  #ordered: Reader[] = []

  constructor(core: Core) {
    this.#core = core
  }

  get size(): number {
    return this.all.size
  }

  open(pattern: string, options: ReaderOptions): Reader {
    const reader = new Reader(this.#core, this.queued, pattern, options)
    this.all.set(reader.id, reader)
    this.#ordered.push(reader)
    this.#index.add(pattern, reader)
    this.#subjects.clear()
    return reader
  }

  /** Stops matching. Its interest is withdrawn apart, as a group member goes on reading for a while after that. */
  remove(reader: Reader): void {
    if (!this.all.delete(reader.id)) return
    this.#index.remove(reader.pattern, reader)
    this.#subjects.clear()
    if (this.#ordered.length > 2 * this.all.size) this.#ordered = [...this.all.values()]
  }

  /** The readers with a version in (from, to]. */
  between(from: number, to: number): Reader[] {
    const found: Reader[] = []
    for (let i = this.#ordered.length - 1; i >= 0 && this.#ordered[i].version > from; i--) {
      const reader = this.#ordered[i]
      if (reader.version <= to && this.all.has(reader.id)) found.push(reader)
    }
    return found
  }

  lose(publisher: string, from: number, to: number, reason: LossReason, readers: Iterable<RecoveringReader>): void {
    this.#core.reporter.loss(publisher, from, to, reason)
    for (const reader of readers) reader.onLoss?.()
  }

  /** The receiving hot loop. */
  deliver({ publisher, batch, source, shared, admits, overflowed }: Delivery): void {
    const replayed = source === 'store'
    const view = viewOf(batch)
    for (let at = 0; at < batch.length; at += view.getInt32(at, true) & SIZE_MASK) {
      const { subject, reserved, readers } = this.#subjects.at(batch, at)
      if (reserved && source === 'live') this.onReserved({ subject, publisher, batch, at, replayed, shared })
      for (let i = 0; i < readers.length; i++) {
        const reader = readers[i]
        if (!admits(reader)) continue
        reader.offer({ subject, publisher, batch, at, replayed, shared: shared || readers.length > 1 })
        if (reader.mailbox.length > 0 && reader.mailbox.full) overflowed?.add(reader)
      }
    }
  }
}
