import type { Cursor, RangeAnswer, RangeRequest, Seal, Selector } from '@shoal/protocol/recovery'
import type { Durable, Survey } from '../contract/survey.ts'
import type { QueueMethods } from './queue-methods.ts'

type Nothing = Record<never, never>

/** One row of a store's arrival log. Its `size` bytes follow those of the row before in the page's batch. */
export interface ReplayRow {
  publisher: string
  /** The reader's position before this row. */
  from: number
  to: number
  size: number
  /** The store lacks these events. They may be elsewhere. */
  hole: boolean
}

export interface ReplayPage {
  rows: ReplayRow[]
  /** Asked for `inPieces`. */
  batch: readonly Uint8Array[]
  mark: number
  /** On the last page: how far the store is in the stream of each unfinished publisher. */
  heads?: Record<string, number>
  /** Retention has dropped even the record of what the reader missed. */
  forgotten: boolean
  /** How far it has, which tells one such loss from the next. */
  forgottenRow?: number
}

/** A durable name as the stores keep it. */
export interface SavedCursor {
  pattern: string
  cursor: Cursor
}

export interface Checkpointed extends Pick<ReplayPage, 'forgotten' | 'forgottenRow'> {
  mark: number
  /** Publishers whose positions the mark now speaks for. */
  folded: string[]
  /** Those of them that the store holds as far as the reader has read. The others might yet be given again. */
  settled: string[]
  /** Publishers with stored events that the cursor has not passed, and how far those go. */
  unread: Record<string, number>
}

/** Current values: one record each, with the publishers in the same order. */
export interface ValuePage {
  publishers: string[]
  batch: Uint8Array
  /** Where to go on from, if there are more. */
  next?: string
}

export interface Changes {
  /** The last row looked at, and whether there are more. */
  row: number
  more: boolean
  publishers: { id: string; to: number; seals: Seal[]; finished: boolean }[]
  documents: { name: string; revision: number }[]
  change: number
}

/** Every request that one node makes of another, with its arguments and its answer. */
export interface Methods extends QueueMethods {
  /** Served by every node. */
  ping(args: Nothing): Nothing
  /** The last event that this node has published for the caller. */
  lastFor(args: Nothing): { seq: number }
  /** From a store that has taken a queue on. It is answered once the node has told that store which jobs it holds. */
  rejoinQueue(args: { name: string }): Nothing
  survey(args: Nothing): Pick<Survey, 'stats' | 'peers' | 'silent' | 'subscriptions' | 'store'>
  range(args: RangeRequest): RangeAnswer
  values(args: { pattern: string; after?: string }): ValuePage

  /** Served by stores, for readers. */
  head(args: { publisher: string; marks?: Cursor['marks']; selector?: Selector }): { head: number; position: number }
  begin(args: { name?: string; from: 'now' | 'start' | number }): {
    saved?: SavedCursor
    revision: number
    /** The name is here, but cannot be read. */
    damaged: boolean
    fresh: Cursor
    /** Retention has removed events published up to this time, or 0. */
    expiredTime: number
  }
  replay(args: { cursor: Cursor; selector: Selector; hintsOnly: boolean }): ReplayPage
  checkpoint(args: { cursor: Cursor; selector: Selector; save?: { name: string; revision: number } }): Checkpointed
  durables(args: Nothing): { durables: Durable[] }
  removeDurable(args: { name: string }): { removed: boolean }
  removeStore(args: { id: string }): { removed: boolean }

  /** Served by stores, for each other. `row` also says how much the asker has safely copied. */
  changes(args: { row?: number; change: number }): Changes
  document(args: { name: string }): { revision: number; deleted: boolean; batch: Uint8Array }
  copyNow(args: Nothing): Nothing
  /** Takes a document that the asker could not write to its own disk. */
  keepDocument(args: { name: string; revision: number; value: Uint8Array | undefined }): Nothing
}
