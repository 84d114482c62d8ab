import type { Checkpointed, Cursor, RecoveryMethods, Seal, Selector, StoreEntry } from '@shoal/protocol/recovery'
import type { StuckEvent } from '../contract/reports.ts'
import type { Durable, Survey } from '../contract/survey.ts'
import type { QueueMethods } from './queue-methods.ts'

type Nothing = Record<never, never>

/** A durable name as the stores keep it. */
export interface SavedCursor {
  pattern: string
  /** Set if it reads several. `pattern` is then the first. */
  patterns?: readonly string[]
  cursor: Cursor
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
export interface Methods extends QueueMethods, RecoveryMethods {
  /** Served by every node. */
  ping(args: Nothing): Nothing
  /** The last event that this node has published for the caller. */
  lastFor(args: Nothing): { seq: number }
  /** The node's monotonic clock, which the deadlines of its requests are in. */
  clock(args: Nothing): { nowMs: number }
  /** Which of these requests the node still awaits an answer to. */
  awaitedRequests(args: { requests: number[] }): { requests: number[] }
  /** Has a durable subscription give up on the event that it is stuck at. */
  skipStuck(args: { name: string }): { skipped?: StuckEvent }
  /** From a store that has taken a queue on. It is answered once the node has told that store which jobs it holds. */
  rejoinQueue(args: { name: string }): Nothing
  survey(args: Nothing): Pick<Survey, 'stats' | 'peers' | 'silent' | 'subscriptions' | 'consumers' | 'store'>
  /** With `publisher`, a store may leave out the values of others. */
  values(args: { pattern: string; after?: string; publisher?: string }): ValuePage

  /** Served by stores, for readers. */
  begin(args: { name?: string; from: 'now' | 'start' | number }): {
    saved?: SavedCursor
    revision: number
    /** The name is here, but cannot be read. */
    damaged: boolean
    fresh: Cursor
    /** Retention has removed events published up to this time, or 0. */
    expiredTime: number
    /** Whether it keeps a name's `patterns`. */
    keepsPatterns?: boolean
    /** The running stores that it has yet to copy, and which may know the name when it does not. */
    uncopied?: StoreEntry[]
    /** Set if it lacks the name, and has never copied from another store. */
    alone?: boolean
  }
  checkpoint(args: { cursor: Cursor; selector: Selector; save?: { name: string; revision: number } }): Checkpointed
  durables(args: Nothing): { durables: Durable[] }
  removeDurable(args: { name: string }): { removed: boolean }
  removeStore(args: { id: string }): { removed: boolean }

  /** Served by stores, for each other. `row` also says how much the asker has safely copied. */
  changes(args: { row?: number; change: number }): Changes
  document(args: { name: string }): { revision: number; deleted: boolean; batch: Uint8Array }
  /** Empty if the store lacks it. */
  page(args: { id: string }): { batch: Uint8Array }
  copyNow(args: Nothing): Nothing
  /** Takes a document that the asker could not write to its own disk. */
  keepDocument(args: { name: string; revision: number; value: Uint8Array | undefined }): Nothing
}
