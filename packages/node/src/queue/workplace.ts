import { sizeAt, subjectAt } from '@shoal/protocol/wire/record.ts'
import type { WaitOptions } from '../api/options.ts'
import type { Services } from '../core/services.ts'
import { Signal } from '../core/signal.ts'
import { Lease } from './lease.ts'
import { askOnce, askQueue } from './locator.ts'
import type { Session, Settlement } from './methods.ts'

const MAX_SWEEP_MS = 1000
let lastConsumer = 0

interface Outbound {
  epoch: number
  settlements: Settlement[]
  sent: Promise<void>
}

/** A worker's session with a queue: it takes jobs, times those that run, and sends each turn's outcomes together. */
export class Workplace {
  /** Jobs taken and not settled. */
  readonly held = new Set<Lease>()
  /** Raised when a job is settled. */
  readonly freed = new Signal()
  /** Raised for jobs whose handler has run out of time, and should no longer keep others waiting. */
  readonly timedOut = new Signal<[Lease[]]>()
  readonly #services: Services
  readonly #session: Session
  #ackTimeoutMs = Infinity
  #outbound: Outbound | undefined
  readonly #sending = new Set<Promise<void>>()
  #stopSweep: (() => void) | undefined

  constructor(services: Services, name: string, role: Session['role']) {
    this.#services = services
    this.#session = { name, consumer: ++lastConsumer, epoch: 0, role }
  }

  now(): number {
    return this.#services.core.now()
  }

  /** One try. If it fails, jobs may have been sent that never came, so the next starts a new session. */
  async take(max: number, waitMs: number, options?: WaitOptions): Promise<Lease[]> {
    const args = { ...this.#session, max, waitMs }
    try {
      const page = await (options
        ? askQueue(this.#services, 'takeJobs', args, options)
        : askOnce(this.#services, 'takeJobs', args))
      const { batch, publishers, attempts, maxAttempts } = page
      const now = this.now()
      const leases: Lease[] = []
      this.#ackTimeoutMs = page.ackTimeout
      for (let at = 0; at < batch.length; at += sizeAt(batch, at)) {
        const arrival = {
          subject: subjectAt(batch, at),
          publisher: publishers[leases.length],
          batch,
          at,
          replayed: true,
          shared: false,
        }
        leases.push(new Lease(this, arrival, attempts[leases.length], maxAttempts, args.epoch, now))
      }
      for (const lease of leases) this.held.add(lease)
      this.#services.core.counters.delivered += leases.length
      return leases
    } catch (error) {
      this.#session.epoch = Math.max(this.#session.epoch, args.epoch + 1)
      throw error
    }
  }

  /** Starts the ack timer for jobs that run together. */
  start(leases: Lease[]): void {
    const run = { leases, touchedAt: this.now() }
    for (const lease of leases) lease.run = run
    this.#sweepSoon()
  }

  /** Resolves once the store knows that this job is the only one running, and has the outcomes before it. */
  announceAlone(lease: Lease): Promise<void> {
    return this.#send(lease.epoch, [lease.id, 'start'])
  }

  settle(lease: Lease, settlement: Settlement): Promise<void> {
    this.held.delete(lease)
    const sent = this.#send(lease.epoch, settlement)
    this.freed.raise()
    return sent
  }

  /** Ends the session. What is still held goes out again. */
  async leave(options: WaitOptions): Promise<void> {
    this.#stopSweep?.()
    await this.#services.core.waits.turn()
    await askQueue(this.#services, 'settleJobs', { ...this.#session, settlements: [], leave: true }, options)
    await Promise.all(this.#sending)
  }

  #send(epoch: number, settlement: Settlement): Promise<void> {
    if (this.#outbound?.epoch !== epoch) {
      const settlements: Settlement[] = []
      const sent = this.#services.core.waits.turn().then(async () => {
        if (this.#outbound?.sent === sent) this.#outbound = undefined
        await askQueue(this.#services, 'settleJobs', { ...this.#session, epoch, settlements, leave: false }, {})
      })
      this.#sending.add(sent)
      // An outcome that is not heard costs a repeat and no more. Only a caller that awaits it is told.
      void sent.catch(() => {}).finally(() => this.#sending.delete(sent))
      this.#outbound = { epoch, settlements, sent }
    }
    this.#outbound.settlements.push(settlement)
    return this.#outbound.sent
  }

  /** One timer serves all running jobs. */
  #sweepSoon(delayMs = Math.min(MAX_SWEEP_MS, this.#ackTimeoutMs)): void {
    this.#stopSweep ??= this.#services.core.waits.after(delayMs, () => {
      this.#stopSweep = undefined
      let nextMs = Infinity
      for (const { leases, touchedAt } of new Set([...this.held].flatMap(({ run }) => run ?? []))) {
        const leftMs = touchedAt + this.#ackTimeoutMs - this.now()
        if (leftMs > 0) {
          nextMs = Math.min(nextMs, leftMs, MAX_SWEEP_MS)
          continue
        }
        const error = `It was not settled within the ack timeout of ${this.#ackTimeoutMs} ms.`
        for (const lease of leases) void lease.settle(leases.length > 1 ? 'shared' : 'retry', error, 0)
        this.timedOut.raise(leases)
      }
      if (nextMs < Infinity) this.#sweepSoon(Math.ceil(nextMs))
    })
  }
}
