import { compileSelector, withMark } from '@shoal/protocol/recovery'
import type { Cursor, RecordTest, Selector } from '@shoal/protocol/recovery'
import { RETRACT, flagsAt, seqAt, sizeAt, timeAt } from '@shoal/protocol/wire'
import type { Archive } from '../archive.ts'
import { readPage } from '../reading.ts'
import type { Binding } from './state.ts'

export function selectorOf(bindings: readonly Binding[]): Selector {
  return { patterns: [...new Set(bindings.map(({ pattern }) => pattern))] }
}

const isNoRetraction: RecordTest = (batch, at) => !(flagsAt(batch, at) & RETRACT)

/** Reads the events after a cursor that are jobs under a queue's bindings, and moves the cursor. */
export class JobSource {
  readonly cursor: Cursor
  readonly selector: Selector
  readonly #archive: Archive
  readonly #bindings: (Binding & { test: RecordTest })[]
  /** Whether every event that the selector passes is a job, if it is no retraction. */
  readonly #unbounded: boolean

  constructor(archive: Archive, cursor: Cursor, bindings: readonly Binding[]) {
    this.#archive = archive
    this.cursor = cursor
    this.selector = selectorOf(bindings)
    this.#bindings = bindings.map(binding => ({ ...binding, test: compileSelector({ patterns: [binding.pattern] }) }))
    this.#unbounded = !(cursor.since > 0) && bindings.every(({ since, until }) => !since && !until)
  }

  get mark(): number {
    return this.#archive.markOf(this.cursor)
  }

  get exhausted(): boolean {
    return this.mark >= this.#archive.meta.row
  }

  /**
   * Reads at most one page, and returns whether it passed any events. `miss` is told of a stretch that this store
   * lacks. The read stops before the next jobs, so that the stretch can be looked for first.
   */
  read(
    take: (publisher: string, batch: Uint8Array, at: number, arrivedAt: number) => void,
    miss: (publisher: string, from: number, to: number) => void,
    pageBytes?: number,
  ): boolean {
    const archive = this.#archive
    const { cursor } = this
    const { rows, batch: batches, mark } = readPage(archive, cursor, this.selector, () => ({}), pageBytes)
    // Age spares unfinished jobs, so unless rows have gone for size, what has expired held none.
    const evicted = (archive.meta.evictedRow ?? 0) > this.mark
    let missed = false
    for (const [i, { publisher, from, to, hole, at: arrivedAt }] of rows.entries()) {
      const batch = batches[i]
      const position = Math.max(from, cursor.positions[publisher] ?? 0)
      if (!hole) {
        if (missed) return true
        const isJob = this.#unbounded ? isNoRetraction : this.testFor(publisher)
        let at = 0
        try {
          for (; at < batch.length; at += sizeAt(batch, at))
            if (seqAt(batch, at) > position && isJob(batch, at)) take(publisher, batch, at, arrivedAt!)
        } catch (error) {
          cursor.positions[publisher] = Math.max(position, seqAt(batch, at) - 1)
          throw error
        }
      } else if (position < to && (evicted || to > (archive.stream(publisher)?.expired ?? 0))) {
        missed = true
        miss(publisher, position, to)
      }
      cursor.positions[publisher] = Math.max(position, to)
    }
    cursor.marks = withMark(cursor.marks, archive.meta.id, mark)
    return rows.length > 0
  }

  /** Tells which of a publisher's events are jobs. */
  testFor(publisher: string): RecordTest {
    const spans = this.#bindings.map(({ test, since, until }) => ({
      test,
      from: since ? this.#archive.position(since, publisher) : 0,
      to: until ? this.#archive.position(until, publisher) : Infinity,
    }))
    const earliest = this.cursor.since
    return (batch, at) => {
      if (flagsAt(batch, at) & RETRACT || (earliest > 0 && timeAt(batch, at) < earliest)) return false
      const seq = seqAt(batch, at)
      for (const { from, to, test } of spans) if (seq > from && seq <= to && test(batch, at)) return true
      return false
    }
  }
}
