import { ShoalError } from '@shoal/protocol'
import { isSubject, matches } from '@shoal/protocol/subject'
import { RETAIN, RETRACT, TRANSACTION, joinBatches, recordBytes, writeRecord } from '@shoal/protocol/wire'
import type { Draft } from '@shoal/protocol/wire'
import { advertise } from '../core/adverts.ts'
import type { Core } from '../core/core.ts'
import type { Outgoing } from './drafts.ts'

const MAX_RETAINED_BYTES = 96 * 1024 * 1024
const VALUE_COST_BYTES = 128
/** Retractions are remembered so that they outrank other publishers' older values. */
const MAX_RETRACTIONS = 50_000

/** The current values that this node has published, as records. It serves them to watchers for as long as it lives. */
export class Retained {
  readonly #core: Core
  readonly #values = new Map<string, Uint8Array>()
  readonly #retractions = new Map<string, Uint8Array>()
  #bytes = 0
  #advertised = false

  constructor(core: Core) {
    this.#core = core
    core.calls.serve('values', ({ pattern }) => {
      const records: Uint8Array[] = []
      for (const held of [this.#values, this.#retractions]) {
        for (const subject of isSubject(pattern) ? [pattern] : held.keys())
          if (held.has(subject) && matches(pattern, subject)) records.push(held.get(subject)!)
      }
      return { publishers: [core.host.id], batch: joinBatches(records) }
    })
  }

  subjects(): Iterable<string> {
    return this.#values.keys()
  }

  /** Takes the values among events that are about to be numbered from `first`, or throws and takes none. */
  keep(events: readonly Outgoing[], drafts: readonly Draft[], first: number): void {
    const growth = drafts.reduce((sum, draft, i) => {
      if (!(draft.flags & (RETAIN | RETRACT))) return sum
      return (
        sum + (draft.flags & RETAIN ? recordBytes(draft) + VALUE_COST_BYTES : 0) - this.#costOf(events[i].topic.subject)
      )
    }, 0)
    if (this.#bytes + growth > MAX_RETAINED_BYTES) {
      throw new ShoalError(
        'LIMIT_REACHED',
        `A node retains at most ${MAX_RETAINED_BYTES / 2 ** 20} MiB of current values. Retract some. Nothing was published.`,
      )
    }
    if (!this.#advertised) advertise(this.#core, 'state', '', '')
    this.#advertised = true

    for (const [i, draft] of drafts.entries()) {
      if (!(draft.flags & (RETAIN | RETRACT))) continue
      const { subject } = events[i].topic
      const alone = { ...draft, flags: draft.flags & ~TRANSACTION }
      const record = new Uint8Array(recordBytes(alone))
      writeRecord(record, 0, record.length, first + i, alone)
      this.#bytes -= this.#costOf(subject)
      this.#values.delete(subject)
      this.#retractions.delete(subject)
      ;(draft.flags & RETAIN ? this.#values : this.#retractions).set(subject, record)
      this.#bytes += this.#costOf(subject)
    }
    for (const subject of this.#retractions.keys()) {
      if (this.#retractions.size <= MAX_RETRACTIONS) break
      this.#retractions.delete(subject)
    }
  }

  #costOf(subject: string): number {
    const record = this.#values.get(subject)
    return record ? record.length + VALUE_COST_BYTES : 0
  }
}
