/** What recovery asks of publishers and stores, and their answers. */
import type { Cursor } from './cursor.ts'
import type { RangeAnswer, RangeRequest } from './log-reader.ts'
import type { Selector } from './selector.ts'

/** One row of a store's arrival log. Its `size` bytes follow those of the row before in the page's batch. */
export interface ReplayRow {
  publisher: string
  /** The reader's position before this row. */
  from: number
  to: number
  size: number
  /** The store lacks these events. They may be elsewhere. */
  hole: boolean
  /** When the row arrived, by the store's wall clock. */
  at?: number
}

export interface Forgotten {
  /** Retention has dropped even the record of what the reader missed. */
  forgotten: boolean
  /** The last row so dropped, which tells one such loss from the next. */
  forgottenRow?: number
}

export interface ReplayPage extends Forgotten {
  rows: ReplayRow[]
  /** In the pieces that it came in. */
  batch: readonly Uint8Array[]
  mark: number
  /** On the last page: how far the store is in the stream of each unfinished publisher. */
  heads?: Record<string, number>
}

export interface Checkpointed extends Forgotten {
  mark: number
  /** Publishers whose positions the mark implies. */
  folded: string[]
  /** Those of them that the store holds as far as the reader has read. The others might yet be given again. */
  settled: string[]
  /** Publishers with stored events that the cursor has not passed, and how far those go. */
  unread: Record<string, number>
}

export interface RecoveryMethods {
  /** Served by every node. The others are served by stores. */
  range(args: RangeRequest): RangeAnswer
  head(args: { publisher: string; marks?: Cursor['marks']; selector?: Selector }): { head: number; position: number }
  replay(args: { cursor: Cursor; selector: Selector; hintsOnly: boolean }): ReplayPage
}
