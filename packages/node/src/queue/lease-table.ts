import { JobIndex, jobId } from '@shoal/protocol/queue'
import type { Outcome, Session, Want } from '@shoal/protocol/queue'
import { SubjectCache, sizeAt } from '@shoal/protocol/wire'
import type { WaitOptions } from '../contract/options.ts'
import type { JobPage } from '../core/queue-methods.ts'
import { Signal } from '../core/signal.ts'
import type { Arrival } from '../subscribe/event.ts'
import { Lease } from './lease.ts'
import type { Run } from './lease.ts'
import type { QueueMemory } from './memory.ts'
import type { QueueServices } from './services.ts'
import { QueueSession } from './session.ts'

const MAX_SWEEP_MS = 1000

/** Reads the records of a store's answer in turn. Their publishers are listed beside it. */
export function arrivalsIn(batch: Uint8Array): (publisher: string) => Arrival {
  const subjects = new SubjectCache(subject => subject)
  let next = 0
  return publisher => {
    const at = next
    next += sizeAt(batch, at)
    return { subject: subjects.at(batch, at), publisher, batch, at, replayed: true, shared: false }
  }
}

/** The jobs that one consumer holds: it takes them, times those that run, and passes on their outcomes. */
export class LeaseTable {
  readonly session: QueueSession
  /** Jobs taken and not settled. */
  readonly held = new JobIndex<Lease>()
  /** Raised when it holds fewer. */
  readonly freed = new Signal()
  /** Raised for jobs whose handler has run out of time, and should no longer keep others waiting. */
  readonly timedOut = new Signal<[Run]>()
  readonly #services: QueueServices
  #ackTimeoutMs = Infinity
  #stopSweep: (() => void) | undefined

  constructor(services: QueueServices, memory: QueueMemory, role: Session['role']) {
    this.#services = services
    this.session = new QueueSession(services, memory, role, () => this.held.list().map(jobId))
    this.session.broken.listen(() => this.#dropWaiting())
  }

  /** One try. */
  take(want: Want, options?: WaitOptions): Promise<Lease[]> {
    return this.session.take(want, page => this.#receive(page), options)
  }

  /** Starts the ack timer for jobs that run together. */
  start(leases: Lease[], now: number): Run {
    const run = { leases, touchedAt: now }
    for (const lease of leases) lease.run = run
    if (!this.#stopSweep) this.#sweepSoon(this.#ackTimeoutMs)
    return run
  }

  /** Has the store told, with the next outcomes, that jobs have begun. Returns false if there is nothing to tell. */
  report(leases: readonly Lease[]): boolean {
    const fresh = this.session.readsBegin ? leases.filter(lease => !lease.settled && !lease.reported) : []
    for (const lease of fresh) {
      lease.reported = true
      this.session.outcomes.add([jobId(lease), 'begin'])
    }
    return fresh.length > 0
  }

  settle(lease: Lease, outcome: Outcome, error?: string, delayMs?: number): Promise<void> {
    const { outcomes } = this.session
    this.held.delete(lease)
    if (outcome === 'ack') outcomes.ack(lease)
    else outcomes.add([jobId(lease), outcome, error, delayMs])
    const sent = this.session.send()
    this.freed.raise()
    return sent
  }

  /** Ends the session. A job that was started and not settled has used up a try. */
  leave(timeoutMs: number, deadline?: number): Promise<void> {
    this.#stopSweep?.()
    const started = this.held
      .list()
      .filter(({ run }) => run)
      .map(jobId)
    return this.session.leave(started, timeoutMs, deadline)
  }

  #receive({ batch, handouts, maxAttempts, ackTimeout }: JobPage): Lease[] {
    this.#ackTimeoutMs = ackTimeout
    const services = this.#services
    const receivedAt = services.core.now()
    const nextArrival = arrivalsIn(batch)
    const leases: Lease[] = []
    for (const [publisher, attempt, suspect, blocking, count = 1, expiresInMs = Infinity] of handouts) {
      const lastTry = attempt > 1 && attempt >= maxAttempts
      const terms = {
        services,
        leaseTable: this,
        receivedAt,
        attempt,
        lastTry,
        suspect,
        blocking,
        expiresAt: receivedAt + expiresInMs,
      }
      for (let i = 0; i < count; i++) {
        const lease = new Lease(nextArrival(publisher), terms)
        // After a change of store, a job may come that is still running here. That run's outcome stands for it.
        if (this.held.add(lease)) leases.push(lease)
      }
    }
    services.core.counters.delivered += leases.length
    services.core.counters.jobs += leases.length
    return leases
  }

  /** Jobs that have not begun may be another consumer's by now, and running them would break their key's order. */
  #dropWaiting(): void {
    for (const lease of this.held.list()) {
      if (lease.run) continue
      lease.settled = true
      this.held.delete(lease)
    }
    this.freed.raise()
  }

  /** One timer serves all running jobs. */
  #sweepSoon(delayMs: number): void {
    const { core } = this.#services
    this.#stopSweep = core.waits.after(Math.ceil(Math.min(delayMs, MAX_SWEEP_MS)), () => {
      const late: Run[] = []
      let nextMs = Infinity
      for (const run of new Set(this.held.list().flatMap(lease => lease.run ?? []))) {
        const leftMs = run.touchedAt + this.#ackTimeoutMs - core.now()
        if (leftMs > 0) nextMs = Math.min(nextMs, leftMs)
        else late.push(run)
      }
      // The timer is set before anything new can start, which would set it too far off.
      this.#stopSweep = undefined
      if (nextMs < Infinity) this.#sweepSoon(nextMs)
      for (const run of late) this.#expire(run)
    })
  }

  #expire(run: Run): void {
    const { leases } = run
    const error = `It was not settled within the ack timeout of ${this.#ackTimeoutMs} ms.`
    for (const lease of leases) void lease.settle(leases.length > 1 ? 'shared' : 'retry', error, 0)
    this.timedOut.raise(run)
  }
}
