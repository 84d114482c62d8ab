import type { Peer } from '../membership/peer.ts'
import type { BoardJob } from './board-job.ts'
import type { JobBoard } from './job-board.ts'
import type { Rate, RateLimit } from './rate-limit.ts'

/** One consumer's dealings with one store. After any doubt about what it was sent, it joins again with a higher epoch. */
export interface Session {
  name: string
  consumer: number
  epoch: number
  /** A session that only serves `get` is no consumer. */
  role: 'consumer' | 'exclusive' | 'getter'
  /** Set if the consumer says which jobs it begins. */
  reports?: boolean
}

/** A session, as the store sees it. */
export interface Holder extends Session {
  peer: Peer
}

export interface LeasedJob extends BoardJob {
  /** The number of the try that is running, or comes next. */
  attempt: number
  /** Whether its holder has said that it has begun, and that it runs with no other. */
  begun: boolean
  alone: boolean
  /** Whether it was held at a failure that may have been another job's fault. */
  suspect: boolean
}

/** A queue's jobs, as the store keeps them. */
export interface Jobs<Job extends LeasedJob> {
  readonly board: JobBoard<Job, Holder>
  readonly settings: {
    maxAttempts: number
    backoff: number
    exclusive: boolean
    paused?: boolean
    rateLimit?: Rate | null
  }
  readonly rate: RateLimit
  /** Set until the jobs that an earlier store left are all in their places. */
  readonly restoring: boolean
  jobWithId(id: string): Job | undefined
  /** Whether a job that is not on the board has yet to be read, and so has not been finished. */
  isUnread(id: string): boolean
  /** Ends a held job. With an error it becomes a dead letter. */
  finish(job: Job, error?: string): void
  /** Returns false if there is no such dead letter. */
  dropLetter(id: string): boolean
  saveSoon(): void
}
