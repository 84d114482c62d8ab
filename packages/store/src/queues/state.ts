import type { QueueSettings } from '@shoal/node/runtime'
import type { LeasedJob } from '@shoal/protocol/queue'
import type { Cursor } from '@shoal/protocol/recovery'

const DEFAULT_SETTINGS: QueueSettings = {
  maxAttempts: 5,
  ackTimeout: 30_000,
  backoff: 250,
  autoDelete: false,
  exclusive: false,
  byPriority: false,
}

/** A pattern, for the events after `since` and up to `until`. Each is dropped once the queue has read past it. */
export interface Binding {
  pattern: string
  since?: Cursor
  until?: Cursor
}

/**
 * A publisher's events (from, to], each of them a job on the same try, which is due after `waitMs`. With an attempt of
 * `UNREAD` it is a stretch that the store lacked, and which may hold jobs.
 */
export type Span = [publisher: string, from: number, to: number, attempt: number, waitMs: number]
export const UNREAD = 0

/**
 * A queue as the stores keep it. Jobs are not copied: they are the stored events after the cursor, and those before
 * it that are still open. One document holds both, so whichever revision a replica has, no job is missing from it.
 */
export interface QueueState {
  settings: QueueSettings
  bindings: Binding[]
  cursor: Cursor
  open: Span[]
  /** Dead letters with a revision up to this are jobs again. */
  redriven: number
  lost: number
  /** Whether it has ever had a consumer. */
  consumed: boolean
  /** A stamp of its making. It is 0 if that followed a deletion, which no earlier record may undo. */
  made?: number
  /** A stamp of when a store found that jobs had been lost with a disk, though the record had not. */
  emptied?: number
  /** The nodes that may hold its jobs. A store that takes it on hands out none until it has heard from them. */
  workers?: string[]
}

/** A dead letter has its own copy of the event, so it outlives retention. */
export interface DeadLetterState {
  publisher: string
  record: Uint8Array
  attempt: number
  error: string
}

export interface StoredJob extends LeasedJob {
  /** Its place among the jobs that have been read. */
  readonly order: number
  /** Where its record is, and what else that keeps in memory. */
  batch: Uint8Array
  at: number
  memory: 'row' | 'old row' | 'own'
  /** Whether it came from the dead letters. */
  readonly redriven: boolean
}

export function newQueue(cursor: Cursor): QueueState {
  return { settings: { ...DEFAULT_SETTINGS }, bindings: [], cursor, open: [], redriven: 0, lost: 0, consumed: false }
}

/** The patterns that are bound now. */
export function boundPatterns({ bindings }: QueueState): string[] {
  return bindings.filter(({ until }) => !until).map(({ pattern }) => pattern)
}
