import type { Rate, Session, Settlement, Want } from '@shoal/protocol/queue'
import type { QueueInfo } from '../contract/queue-types.ts'

type Nothing = Record<never, never>

export interface QueueSettings {
  maxAttempts: number
  ackTimeout: number
  backoff: number
  autoDelete: boolean
  exclusive: boolean
  byPriority: boolean
  /** A record of an earlier release lacks these. */
  dedupeWindow?: number
  rateLimit?: Rate | null
  paused?: boolean
}

/** A schedule as it travels and is kept. */
export interface ScheduleSpec {
  name: string
  cron?: string
  timeZone?: string
  every?: number
  /** The job's subject, record flags, payload and encoded extras. */
  subject: string
  flags: number
  payload: Uint8Array
  extras: Uint8Array
}

/** Enough to make a queue again, if the stores lose it. */
export interface QueueOutline {
  /** A stamp that rises whenever the queue begins afresh through a loss. */
  since: number
  settings: QueueSettings
  subjects: string[]
  /** For each publisher that is about, the event up to which no job is left. */
  finished: Record<string, number>
  /** The store that gave it, and the revision on its disk. One that later has less was restored from a backup. */
  saved: { store: string; revision: number }
}

export type Handout = [
  publisher: string,
  attempt: number,
  /** Its last failure may have been another job's fault. */
  suspect: boolean,
  /** Another job with its key waits for it. */
  blocking: boolean,
  /** How many jobs in a row this stands for, if the consumer asked for `runs`. */
  count?: number,
  /** How soon it expires, if it does. */
  expiresInMs?: number,
]

/** The batch has one record for each job. */
export interface JobPage extends Pick<QueueSettings, 'maxAttempts' | 'ackTimeout'> {
  handouts: Handout[]
  batch: Uint8Array
}

export interface LetterPage {
  letters: { publisher: string; attempt: number; error: string; expired?: boolean }[]
  batch: Uint8Array
  next?: string
}

export interface Declaration {
  name: string
  settings: Partial<QueueSettings>
  bind: readonly string[]
  unbind: readonly string[]
  create: boolean
  from?: 'start' | number
}

/**
 * Served by the store that runs the queue. Any other answers `UNREACHABLE`, as does one that does not know the
 * session, and the caller looks again.
 */
export interface QueueMethods {
  declareQueue(args: Declaration): { outline?: QueueOutline }
  outlineQueue(args: { name: string }): { outline: QueueOutline }
  /** The consumer keeps the jobs in `holding` that have gone to no other, and gives back the rest. */
  joinQueue(args: Session & { holding: string[]; again: boolean; outline?: QueueOutline }): {
    runs?: boolean
    /** Whether the store reads the outcome `begin`. */
    begins?: boolean
    outline?: QueueOutline
  }
  takeJobs(args: Session & Want & { runs?: boolean }): JobPage
  settleJobs(args: Session & { settlements: Settlement[] }): Nothing
  /** Needs no session, so it also carries outcomes that come after the consumer has closed. */
  leaveQueue(args: Session & { settlements: Settlement[]; started: string[] }): Nothing
  queueInfo(args: { name: string }): { info: QueueInfo }
  purgeQueue(args: { name: string }): { count: number }
  deleteQueue(args: { name: string }): Nothing
  deadLetters(args: { name: string; after?: string; limit: number }): LetterPage
  redrive(args: { name: string }): { count: number }
  settleLetter(args: { name: string; job: string; action: 'redrive' | 'drop' }): { found: boolean }
  cancelJob(args: { name: string; id: string }): { found: boolean }
  /** With no `spec`, removes the schedule. */
  setSchedule(args: { name: string; schedule: string; spec?: ScheduleSpec }): { found: boolean }
  listSchedules(args: { name: string }): { schedules: (ScheduleSpec & { next: number | undefined })[] }
}
