import type { QueueSettings, ScheduleSpec } from '@shoal/node/runtime'
import type { LeasedJob, PageKind } from '@shoal/protocol/queue'
import type { Cursor } from '@shoal/protocol/recovery'
import { decodeValue } from '@shoal/protocol/wire'
import { DOCUMENT } from '../schema.ts'

const DEFAULT_SETTINGS: QueueSettings = {
  maxAttempts: 5,
  ackTimeout: 30_000,
  backoff: 250,
  autoDelete: false,
  exclusive: false,
  byPriority: false,
}

/**
 * A record that a store of version 0.1 would serve wrongly also binds this. No store keeps it, so such a store refuses
 * the queue, and names the pattern in its error.
 */
export const NEWER_STORE = '_SHOAL.this-queue-needs-a-store-of-version-0-2'

/** A pattern, for the events after `since` and up to `until`. Each is dropped once the queue has read past it. */
export interface Binding {
  pattern: string
  since?: Cursor
  until?: Cursor
}

/** Where a job stands. Times are by the wall clock, and 0 if there is none. */
export type Standing = [attempt: number, order: number, retryAt: number, delayedUntil: number, expiresAt: number]

/**
 * A publisher's events (from, to], each of them a job that stands alike. Its order is counted from its sequence number.
 * Version 0.1 knows only the first five fields. With an attempt of `UNREAD` it is a stretch that the store lacked, and
 * which may hold jobs.
 */
export type Span = [
  publisher: string,
  from: number,
  to: number,
  attempt: number,
  waitMs: number,
  orderLessSeq?: number,
  retryAt?: number,
  delayedUntil?: number,
  expiresAt?: number,
]
export const UNREAD = 0

/** A page of parked jobs, with what must be known of it to say when it is needed. */
export type SavedPage = [
  id: string,
  kind: PageKind,
  jobs: number,
  bytes: number,
  priority: number,
  order: number,
  firstDueAt: number,
  lastDueAt: number,
  expiresAt: number,
  hasKeysOrIds: boolean,
]

/** A page that has been read back, and those of its jobs that are neither finished nor parked again. */
export type OpenPage = [id: string, rest: [index: number, ...Standing][]]

/** The first event with an id, and when it was published. */
export type SeenId = [id: string, time: number, publisher: string, seq: number]

export interface SavedIds {
  pages: [id: string, newestTime: number, ids: number][]
  recent: SeenId[]
  /** The last jobs that were lost. Their ids count as unseen. */
  lost: [publisher: string, from: number, to: number][]
}

export type SavedSchedule = ScheduleSpec & { next: number | undefined }

/**
 * A queue as the stores keep it. Its jobs are the stored events after the cursor, those before it that are still open,
 * and the copies in its pages. One document names them all, so whichever revision a replica has, no job is missing.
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
  /** The highest order given to a job. */
  order?: number
  parked?: SavedPage[]
  opened?: OpenPage[]
  ids?: SavedIds
  schedules?: SavedSchedule[]
  /** When jobs went out under the rate limit, by the wall clock. */
  spent?: [at: number, jobs: number][]
  /** Dead letters that were redriven singly, each with its revision then. */
  revived?: Record<string, number>
  /** The redriven jobs that have failed since. */
  retried?: Record<string, [attempt: number, retryAt: number]>
}

/** A dead letter has its own copy of the event, so it outlives retention. */
export interface DeadLetterState {
  publisher: string
  record: Uint8Array
  attempt: number
  error: string
  expired?: true
}

export interface StoredJob extends LeasedJob {
  readonly id: string | undefined
  /** Where its record is, and what else that keeps in memory. */
  batch: Uint8Array
  at: number
  memory: 'row' | 'old row' | 'own'
  /** Whether it came from the dead letters. */
  readonly redriven: boolean
  /** The page that keeps it, if it is not kept as an event. */
  page: { id: string; index: number } | undefined
}

export function newQueue(cursor: Cursor): QueueState {
  return { settings: { ...DEFAULT_SETTINGS }, bindings: [], cursor, open: [], redriven: 0, lost: 0, consumed: false }
}

/** The patterns that are bound now. */
export function boundPatterns({ bindings }: QueueState): string[] {
  return bindings.filter(({ pattern, until }) => !until && pattern !== NEWER_STORE).map(({ pattern }) => pattern)
}

export function needsNewerStore({ bindings }: QueueState): boolean {
  return bindings.some(({ pattern }) => pattern === NEWER_STORE)
}

export function pagesOf({ parked = [], opened = [], ids }: QueueState): string[] {
  return [...parked, ...opened, ...(ids?.pages ?? [])].map(([id]) => id)
}

/** The same for any document, as replicas copy it. */
export function pagesNamedBy(document: string, value: Uint8Array | undefined): string[] {
  const isQueue = document.startsWith(DOCUMENT.queue('')) || document.startsWith(DOCUMENT.displaced(''))
  return value && isQueue ? pagesOf(decodeValue(value) as QueueState) : []
}
