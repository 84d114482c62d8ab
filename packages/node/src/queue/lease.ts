import type { Services } from '../core/services.ts'
import type { Arrival } from '../subscribe/event.ts'
import { ReceivedJob } from './job.ts'
import { jobId } from './methods.ts'
import type { Handout, Outcome } from './methods.ts'
import type { Workplace } from './workplace.ts'

const SETTLED = Promise.resolve()

/** A worker's hold on one job. The ack timer runs here, so it never counts time spent waiting in the buffer. */
export class Lease {
  readonly job: ReceivedJob
  readonly id: string
  readonly receivedAt: number
  /** Whether a failure now makes it a dead letter, after an earlier one. */
  readonly lastTry: boolean
  readonly suspect: boolean
  readonly blocking: boolean
  settled = false
  /** The ack timer, which the jobs of a batch share. */
  run: { leases: Lease[]; touchedAt: number } | undefined
  readonly #services: Services
  readonly #workplace: Workplace

  constructor(services: Services, workplace: Workplace, arrival: Arrival, handout: Handout, maxAttempts: number) {
    const [publisher, attempt, suspect, blocking] = handout
    this.#services = services
    this.#workplace = workplace
    this.job = new ReceivedJob(arrival, services.requests, attempt, this)
    this.id = jobId(publisher, this.job.seq)
    this.receivedAt = services.core.now()
    this.lastTry = attempt > 1 && attempt >= maxAttempts
    this.suspect = suspect
    this.blocking = blocking
  }

  settle(outcome: Exclude<Outcome, 'start'>, error?: string, delayMs?: number): Promise<void> {
    if (this.settled) return SETTLED
    this.settled = true
    return this.#workplace.settle(error === undefined ? [this.id, outcome] : [this.id, outcome, error, delayMs])
  }

  touch(): void {
    if (this.run) this.run.touchedAt = this.#services.core.now()
  }
}
