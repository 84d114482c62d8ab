import type { Progress, Selector } from '@shoal/protocol/recovery'
import {
  BINARY,
  BUFFER,
  BufferView,
  RETAIN,
  SIZE_MASK,
  SUBJECT_OFFSET,
  decodeValue,
  sameSubject,
  seqIn,
  timeIn,
  viewOf,
} from '@shoal/protocol/wire'
import type { SubjectCache } from '@shoal/protocol/wire'
import type { Handler } from '../contract/types.ts'
import type { Core } from '../core/core.ts'
import { Scope } from '../core/scope.ts'
import { ACCEPTED } from '../publish/drafts.ts'
import { ReceivedEvent, copyOf, guard } from './event.ts'
import type { Arrival } from './event.ts'

/** What a run needs of a reader. */
interface RunReader {
  readonly selector: Selector
  readonly mailbox: { readonly length: number }
  readonly progress: Progress | undefined
  readonly closed: boolean
  readonly taking: boolean
  handled: number
}

/** For each subject, the reader that it matches, if there is only one. */
export type Matches = SubjectCache<{ subject: string; sole: RunReader | undefined }>

/** A call that did not simply return. */
interface Outcome {
  event: ReceivedEvent
  threw: boolean
  result: unknown
}

/**
 * The receiving hot loop: hands a handler the plain events that follow each other in a batch and match it alone.
 * It repeats the common case of `Reader.offer` and `Delivery.take` in one function, which halves both the time for
 * each event and the compiling that a new process must do. It stops before anything else, and leaves that to them.
 */
export class Run implements Arrival {
  /** Of the last event that it took. */
  subject: string
  readonly publisher: string
  readonly batch: Uint8Array
  at: number
  readonly replayed: boolean
  readonly shared: boolean
  /** Where the first record that it has not taken starts. */
  end: number
  readonly #matches: Matches

  constructor({ subject, publisher, batch, at, replayed, shared }: Arrival, matches: Matches) {
    this.subject = subject
    this.publisher = publisher
    this.batch = batch
    this.at = this.end = at
    this.replayed = replayed
    this.shared = shared
    this.#matches = matches
  }

  /** Call it within `scope`. */
  hand(
    { slice, counters }: Core,
    reader: RunReader,
    handler: Handler,
    scope: Scope,
    copy: boolean,
  ): Outcome | undefined {
    const { batch, publisher, replayed } = this
    const { progress, mailbox } = reader
    const { since = 0 } = reader.selector
    const { length } = batch
    const view = viewOf(batch)
    const { buffer, byteOffset } = view
    const matches = this.#matches
    let guarded = false
    for (let at = this.at, first = true; at < length; at = this.end, first = false) {
      const head = view.getInt32(at, true)
      const flags = head >>> 24
      if (!isPlain(flags) || reader.closed || !reader.taking || mailbox.length > 0) return
      if (!first && !sameSubject(view, at + SUBJECT_OFFSET - 1, this.at + SUBJECT_OFFSET - 1)) {
        const { subject, sole } = matches.other(batch, at)
        if (sole !== reader) return
        this.subject = subject
      }
      if (!slice.admitsInput()) return

      const start = at + SUBJECT_OFFSET + view.getUint8(at + SUBJECT_OFFSET - 1)
      const end = at + (head & SIZE_MASK)
      let data: unknown
      if (flags & BINARY) {
        const bytes =
          flags & BUFFER
            ? new BufferView(buffer, byteOffset + start, end - start)
            : new Uint8Array(buffer, byteOffset + start, end - start)
        data = copy ? copyOf(bytes) : bytes
        guarded ||= copy || guard(buffer)
      } else {
        try {
          data = decodeValue(batch, start, end)
        } catch {
          return
        }
      }
      this.at = at
      this.end = end
      const seq = seqIn(view, at)
      const time = timeIn(view, at)
      if (progress && (!progress.admit(publisher, seq) || time < since)) continue

      const event = new ReceivedEvent(this, data, seq, time)
      counters.delivered++
      if (replayed) counters.replayed++
      try {
        const result = first || Scope.reusable ? handler(event) : scope.run(handler, undefined, event)
        if (result !== undefined && isPending(result)) return { event, threw: false, result }
      } catch (result) {
        return { event, threw: true, result }
      }
      progress?.finish(publisher, seq)
      reader.handled++
    }
  }
}

export function isPending(result: unknown): boolean {
  return result !== ACCEPTED && typeof (result as PromiseLike<unknown> | undefined)?.then === 'function'
}

export function isPlain(flags: number): boolean {
  return (flags & ~(BINARY | BUFFER | RETAIN)) === 0
}
