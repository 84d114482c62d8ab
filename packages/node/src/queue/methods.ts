import type { QueueInfo } from '../api/queue-types.ts'

type Nothing = Record<never, never>

export interface QueueSettings {
  maxAttempts: number
  ackTimeout: number
  backoff: number
  autoDelete: boolean
  exclusive: boolean
  byPriority: boolean
}

/** One consumer's run of deliveries. After any doubt about what it was sent, it starts a new one with a higher epoch. */
export interface Session {
  name: string
  consumer: number
  epoch: number
  /** A session that only serves `get` is no consumer. */
  role: 'consumer' | 'exclusive' | 'getter'
}

/**
 * `retry` and `reject` blame the job. `shared` blames a batch, of which this job may be an innocent part. `start`
 * says that the job is about to run with no other, and `return` that it never ran.
 */
export type Outcome = 'ack' | 'retry' | 'reject' | 'shared' | 'start' | 'return'

export type Settlement = [job: string, outcome: Outcome, error?: string, delayMs?: number]

/** One record for each entry of the lists. */
export interface JobPage {
  publishers: string[]
  attempts: number[]
  batch: Uint8Array
}

export function jobId(publisher: string, seq: number): string {
  return `${publisher}/${seq.toString(16).padStart(12, '0')}`
}

/** Served by the store that runs the queue. Any other answers `UNREACHABLE`, and the caller looks again. */
export interface QueueMethods {
  declareQueue(args: {
    name: string
    settings: Partial<QueueSettings>
    bind: readonly string[]
    unbind: readonly string[]
    create: boolean
  }): Nothing
  /** Waits up to `waitMs` for at least one job. */
  takeJobs(args: Session & { max: number; waitMs: number }): JobPage & Pick<QueueSettings, 'maxAttempts' | 'ackTimeout'>
  settleJobs(args: Session & { settlements: Settlement[]; leave: boolean }): Nothing
  queueInfo(args: { name: string }): { info: QueueInfo }
  purgeQueue(args: { name: string }): { count: number }
  deleteQueue(args: { name: string }): Nothing
  deadLetters(args: { name: string; after?: string; limit: number }): JobPage & { errors: string[]; next?: string }
  redrive(args: { name: string }): { count: number }
}
