import { withMark } from '@shoal/protocol/recovery/cursor.ts'
import type { Cursor } from '@shoal/protocol/recovery/cursor.ts'
import { compileSelector } from '@shoal/protocol/recovery/selector.ts'
import type { RecordTest, Selector } from '@shoal/protocol/recovery/selector.ts'
import { RETRACT, flagsAt, seqAt, sizeAt } from '@shoal/protocol/wire/record.ts'
import { readPage } from '../reading.ts'
import type { Vault } from '../vault.ts'
import type { Binding } from './state.ts'

export type TakeJob = (publisher: string, batch: Uint8Array, at: number) => void

export function selectorOf(bindings: readonly Binding[]): Selector {
  return { patterns: [...new Set(bindings.map(({ pattern }) => pattern))] }
}

/** Reads the events after a cursor that are jobs under a queue's bindings, and moves the cursor. */
export class JobSource {
  readonly cursor: Cursor
  readonly #vault: Vault
  readonly #selector: Selector
  readonly #bindings: (Binding & { test: RecordTest })[]

  constructor(vault: Vault, cursor: Cursor, bindings: readonly Binding[]) {
    this.#vault = vault
    this.cursor = cursor
    this.#selector = selectorOf(bindings)
    this.#bindings = bindings.map(binding => ({ ...binding, test: compileSelector({ patterns: [binding.pattern] }) }))
  }

  get exhausted(): boolean {
    const { archive } = this.#vault
    return archive.markOf(this.cursor) >= archive.meta.row
  }

  /** Reads one page. `lose` is told of what no store has any more. */
  async read(
    take: TakeJob,
    lose: (publisher: string, from: number, to: number) => void,
    abandoned: () => boolean,
  ): Promise<void> {
    const { archive, fetcher } = this.#vault
    const { cursor } = this
    const selector = this.#selector
    const { rows, batch, mark } = readPage(archive, cursor, selector, () => ({}))
    let at = 0
    for (const { publisher, from, to, size, hole } of rows) {
      if (!hole) this.#takeBatch(publisher, batch.subarray(at, (at += size)), to, take)
      for (let position = Math.max(from, cursor.positions[publisher] ?? 0); hole && position < to;) {
        const step = await fetcher.next({
          publisher,
          from: position,
          to,
          selector,
          keptTo: 0,
          patience: 'live',
          abandoned,
        })
        if (!step || abandoned()) return
        if (step.lost) lose(publisher, position, step.to)
        this.#takeBatch(publisher, step.batch, (position = step.to), take)
      }
    }
    cursor.marks = withMark(cursor.marks, archive.meta.id, mark)
  }

  #takeBatch(publisher: string, batch: Uint8Array, to: number, take: TakeJob): void {
    const { archive } = this.#vault
    const position = this.cursor.positions[publisher] ?? 0
    const spans = this.#bindings.map(({ test, since, until }) => ({
      test,
      from: Math.max(position, since ? archive.position(since, publisher) : 0),
      to: until ? archive.position(until, publisher) : Infinity,
    }))
    for (let at = 0; at < batch.length; at += sizeAt(batch, at)) {
      const seq = seqAt(batch, at)
      if (
        !(flagsAt(batch, at) & RETRACT) &&
        spans.some(span => seq > span.from && seq <= span.to && span.test(batch, at))
      )
        take(publisher, batch, at)
    }
    this.cursor.positions[publisher] = Math.max(position, to)
  }
}
