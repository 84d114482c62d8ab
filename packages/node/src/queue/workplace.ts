import { sizeAt } from '@shoal/protocol/wire/record.ts'
import { SubjectCache } from '@shoal/protocol/wire/subject-cache.ts'
import type { WaitOptions } from '../api/options.ts'
import type { Services } from '../core/services.ts'
import { Signal } from '../core/signal.ts'
import type { Arrival } from '../subscribe/event.ts'
import { Lease } from './lease.ts'
import type { JobPage, Session, Settlement, Want } from './methods.ts'
import { QueueSession } from './session.ts'

const MAX_SWEEP_MS = 1000

/** The records of a store's answer, whose publishers are listed beside it. */
export function arrivalsIn(batch: Uint8Array, publishers: readonly string[]): Arrival[] {
  const subjects = new SubjectCache(subject => subject)
  let next = 0
  return publishers.map(publisher => {
    const at = next
    next += sizeAt(batch, at)
    return { subject: subjects.at(batch, at), publisher, batch, at, replayed: true, shared: false }
  })
}

/** The jobs that one consumer holds: it takes them, times those that run, and passes on their outcomes. */
export class Workplace {
  readonly session: QueueSession
  /** Jobs taken and not settled. */
  readonly held = new Map<string, Lease>()
  /** Raised when it holds fewer. */
  readonly freed = new Signal()
  /** Raised for jobs whose handler has run out of time, and should no longer keep others waiting. */
  readonly timedOut = new Signal<[Lease[]]>()
  readonly #services: Services
  #ackTimeoutMs = Infinity
  #stopSweep: (() => void) | undefined

  constructor(services: Services, name: string, role: Session['role']) {
    this.#services = services
    this.session = new QueueSession(services, name, role, () => this.held.keys())
    this.session.broken.listen(() => this.#dropWaiting())
  }

  /** One try. */
  take(want: Want, options?: WaitOptions): Promise<Lease[]> {
    return this.session.take(want, page => this.#receive(page), options)
  }

  /** Starts the ack timer for jobs that run together. */
  start(leases: Lease[]): void {
    const run = { leases, touchedAt: this.#services.core.now() }
    for (const lease of leases) lease.run = run
    this.#sweepSoon(this.#ackTimeoutMs)
  }

  settle(settlement: Settlement): Promise<void> {
    this.held.delete(settlement[0])
    const sent = this.session.send(settlement)
    this.freed.raise()
    return sent
  }

  /** Ends the session. A job that was started and not settled has used up a try. */
  leave(timeoutMs: number): Promise<void> {
    this.#stopSweep?.()
    const started = [...this.held.values()].filter(({ run }) => run).map(({ id }) => id)
    return this.session.leave(started, timeoutMs)
  }

  #receive({ batch, handouts, maxAttempts, ackTimeout }: JobPage): Lease[] {
    this.#ackTimeoutMs = ackTimeout
    const publishers = handouts.map(([publisher]) => publisher)
    const leases: Lease[] = []
    for (const [i, arrival] of arrivalsIn(batch, publishers).entries()) {
      const lease = new Lease(this.#services, this, arrival, handouts[i], maxAttempts)
      // After a change of store, a job may come that is still running here. That run's outcome stands for it.
      if (this.held.has(lease.id)) continue
      this.held.set(lease.id, lease)
      leases.push(lease)
    }
    this.#services.core.counters.delivered += leases.length
    return leases
  }

  /** Jobs that have not begun may be another consumer's by now, and running them would break their key's order. */
  #dropWaiting(): void {
    for (const lease of this.held.values()) {
      if (lease.run) continue
      lease.settled = true
      this.held.delete(lease.id)
    }
    this.freed.raise()
  }

  /** One timer serves all running jobs. */
  #sweepSoon(delayMs: number): void {
    const { core } = this.#services
    this.#stopSweep ??= core.waits.after(Math.ceil(Math.min(delayMs, MAX_SWEEP_MS)), () => {
      const late: Lease[][] = []
      let nextMs = Infinity
      for (const { leases, touchedAt } of new Set([...this.held.values()].flatMap(({ run }) => run ?? []))) {
        const leftMs = touchedAt + this.#ackTimeoutMs - core.now()
        if (leftMs > 0) nextMs = Math.min(nextMs, leftMs)
        else late.push(leases)
      }
      // The timer is set before anything new can start, which would set it too far off.
      this.#stopSweep = undefined
      if (nextMs < Infinity) this.#sweepSoon(nextMs)
      for (const leases of late) this.#expire(leases)
    })
  }

  #expire(leases: Lease[]): void {
    const error = `It was not settled within the ack timeout of ${this.#ackTimeoutMs} ms.`
    for (const lease of leases) void lease.settle(leases.length > 1 ? 'shared' : 'retry', error, 0)
    this.timedOut.raise(leases)
  }
}
