import type { Numbered, Outcome } from '@shoal/protocol/queue'
import type { Arrival } from '../subscribe/event.ts'
import { ReceivedJob } from './job.ts'
import type { QueueServices } from './services.ts'
import type { LeaseTable } from './lease-table.ts'

const SETTLED = Promise.resolve()

/** What the jobs of one handout have in common. */
export interface Terms {
  readonly services: QueueServices
  readonly leaseTable: LeaseTable
  readonly receivedAt: number
  readonly attempt: number
  /** Whether a failure now makes it a dead letter, after an earlier one. */
  readonly lastTry: boolean
  readonly suspect: boolean
  readonly blocking: boolean
  /** After this, on the node's clock, it must not begin. */
  readonly expiresAt: number
}

/** Jobs that are handled together, and share an ack timer. */
export interface Run {
  readonly leases: Lease[]
  touchedAt: number
}

/** A worker's hold on one job. The ack timer runs here, so it never counts time spent waiting in the buffer. */
export class Lease implements Numbered {
  readonly job: ReceivedJob
  readonly publisher: string
  readonly seq: number
  readonly terms: Terms
  settled = false
  /** Whether the store has been told that it has begun. */
  reported = false
  run: Run | undefined

  constructor(arrival: Arrival, terms: Terms) {
    this.job = new ReceivedJob(arrival, terms.services.responder, terms.attempt, this)
    this.publisher = arrival.publisher
    this.seq = this.job.seq
    this.terms = terms
  }

  settle(outcome: Exclude<Outcome, 'begin' | 'start'>, error?: string, delayMs?: number): Promise<void> {
    if (this.settled) return SETTLED
    this.settled = true
    return this.terms.leaseTable.settle(this, outcome, error, delayMs)
  }

  touch(): void {
    if (this.run) this.run.touchedAt = this.terms.services.core.now()
  }
}
