import type { Arrival } from '../subscribe/event.ts'
import { ReceivedJob } from './job.ts'
import { jobId } from './methods.ts'
import type { Outcome } from './methods.ts'
import type { Workplace } from './workplace.ts'

const SETTLED = Promise.resolve()

/** A worker's hold on one job. The ack timer runs here, so it never counts time spent waiting in the buffer. */
export class Lease {
  readonly job: ReceivedJob
  readonly id: string
  readonly epoch: number
  /** A last try after a failure that may have been another job's fault. It runs with no other, so that blame is fair. */
  readonly alone: boolean
  readonly receivedAt: number
  settled = false
  /** The ack timer, which the jobs of a batch share. */
  run: { leases: Lease[]; touchedAt: number } | undefined
  readonly #workplace: Workplace

  constructor(
    workplace: Workplace,
    arrival: Arrival,
    attempt: number,
    maxAttempts: number,
    epoch: number,
    now: number,
  ) {
    this.#workplace = workplace
    this.job = new ReceivedJob(arrival, attempt, this)
    this.id = jobId(arrival.publisher, this.job.seq)
    this.epoch = epoch
    this.alone = attempt > 1 && attempt >= maxAttempts
    this.receivedAt = now
  }

  settle(outcome: Exclude<Outcome, 'start'>, error?: string, delayMs?: number): Promise<void> {
    if (this.settled) return SETTLED
    this.settled = true
    return this.#workplace.settle(this, error === undefined ? [this.id, outcome] : [this.id, outcome, error, delayMs])
  }

  touch(): void {
    if (this.run) this.run.touchedAt = this.#workplace.now()
  }
}
