import { Fifo } from '@shoal/protocol'
import { jobId } from '@shoal/protocol/queue'
import { quote } from '@shoal/protocol/text'
import { messageOf } from '../contract/checks.ts'
import type { Job } from '../contract/queue-types.ts'
import type { Core } from '../core/core.ts'
import { Scope } from '../core/scope.ts'
import { Signal } from '../core/signal.ts'
import type { Lease, Run } from './lease.ts'
import type { LeaseTable } from './lease-table.ts'

/**
 * The store hears that a job begins before it does, so that a job which kills its process has used a try. That costs a
 * turn of the event loop, so in a run of quick jobs it is done only this often. The rest are told of if they last.
 */
const REPORT_MS = 2

/** How a worker runs jobs. A plain consumer is one whose batches hold one job. */
export interface Routine {
  size: number
  maxWaitMs: number
  prefetch: number
  concurrency: number
  manual: boolean
  exclusive: boolean
  /** Runs before a job joins a batch. If it fails, the job is rejected. */
  prepare?(job: Job): Promise<void>
  handle(jobs: Job[]): unknown
}

/** Forms batches from a worker's buffer, runs its handler on them, and settles them by how the handler ends. */
export class Runner {
  readonly buffer = new Fifo<Lease>()
  /** Raised when there may be room for more jobs, or a handler call has ended. */
  readonly changed = new Signal()
  readonly scope = new Scope()
  readonly #core: Core
  readonly #name: string
  readonly #routine: Routine
  readonly #leaseTable: LeaseTable
  /** Handler calls that have returned a promise, which has neither settled nor run out of time. */
  readonly #awaited = new Set<Run>()
  #onStack: Run | undefined
  #stopped = false
  #pumping = false
  /** Set while it waits for a turn of the event loop, or for the store's word. */
  #paused = false
  /** The job at the head of the buffer when the store last said that the session stands. */
  #cleared: Lease | undefined
  #runningAlone = false
  #reportedAt = -Infinity
  #reportPending = false
  #stopFillTimer: (() => void) | undefined

  constructor(core: Core, name: string, routine: Routine, leaseTable: LeaseTable) {
    this.#core = core
    this.#name = name
    this.#routine = routine
    this.#leaseTable = leaseTable
    leaseTable.timedOut.listen(run => this.#end(run))
    leaseTable.freed.listen(() => this.#pumping || this.changed.raise())
    leaseTable.session.broken.listen(() => this.buffer.drain())
  }

  /** Whether the handler is on the stack now, so that a close called from it does not wait for it. */
  get inHandler(): boolean {
    return this.#onStack !== undefined
  }

  /** The handler calls that have neither ended nor run out of time. */
  get running(): Run[] {
    return this.#onStack ? [...this.#awaited, this.#onStack] : [...this.#awaited]
  }

  get working(): boolean {
    return this.inHandler || this.#awaited.size > 0
  }

  /** Starts nothing more, and gives back the jobs that wait. */
  stop(): void {
    this.#stopped = true
    this.#stopFillTimer?.()
    for (const lease of this.buffer.drain()) void lease.settle('return')
  }

  add(leases: readonly Lease[]): void {
    for (const lease of leases) {
      if (this.#stopped) void lease.settle('return')
      else if (!lease.settled) this.buffer.push(lease)
    }
    this.#pump()
  }

  #pump(): void {
    if (this.#pumping) return
    this.#pumping = true
    try {
      while (this.#startNext());
    } finally {
      this.#pumping = false
    }
    this.changed.raise()
  }

  /** Returns whether it may go on to the next job. */
  #startNext(): boolean {
    const core = this.#core
    const { session } = this.#leaseTable
    const first = this.buffer.at(0)
    if (!first || this.#paused) return false
    const alone = this.#runsAlone(first)
    if (this.#awaited.size >= (alone || this.#runningAlone ? 1 : this.#routine.concurrency)) return false
    const turn = core.slice.share()
    if (turn) return this.#pause(turn)
    const now = core.now()

    if (first.terms.expiresAt <= now && !first.reported) {
      void this.buffer.shift()!.settle('return')
      return true
    }
    const count = alone ? 1 : this.#batchLength(first, now)
    if (count === 0) return false
    if (this.#cleared !== first) {
      const mustAsk = alone || first.terms.suspect || session.isUnconfirmed(now)
      const batch = (): Lease[] => Array.from({ length: count }, (_, i) => this.buffer.at(i)!)
      if (alone) session.outcomes.add([jobId(first), 'start'])
      const told = alone || ((mustAsk || now - this.#reportedAt >= REPORT_MS) && this.#leaseTable.report(batch()))
      if (mustAsk || told) {
        first.reported ||= told
        return this.#pause((mustAsk ? session.send() : session.sendNow()).then(() => (this.#cleared = first)))
      }
    } else this.#reportedAt = now
    this.#cleared = undefined
    this.#runningAlone = alone
    const leases = [this.buffer.shift()!]
    while (leases.length < count) leases.push(this.buffer.shift()!)
    this.#run(this.#leaseTable.start(leases, now))
    return true
  }

  /** A last try runs with no other job wherever the blame could be shared, so that it falls on the right one. */
  #runsAlone({ terms: { lastTry, suspect } }: Lease): boolean {
    return lastTry && (suspect || this.#routine.size > 1)
  }

  /** Zero if the batch should wait to fill. It does not wait if that would keep its own keys' next jobs waiting. */
  #batchLength(first: Lease, now: number): number {
    const { size, maxWaitMs } = this.#routine
    let count = 0
    let blocking = false
    for (let lease; count < size && (lease = this.buffer.at(count)) && !this.#runsAlone(lease); count++) {
      if (lease.terms.expiresAt <= now && !lease.reported) break
      blocking ||= lease.terms.blocking
    }
    if (count === size || count < this.buffer.length || blocking) return count
    const waitMs = first.terms.receivedAt + maxWaitMs - now
    if (waitMs <= 0) return count
    this.#stopFillTimer ??= this.#core.waits.after(Math.ceil(waitMs), () => {
      this.#stopFillTimer = undefined
      this.#pump()
    })
    return 0
  }

  #pause(until: Promise<unknown>): false {
    this.#paused = true
    const resume = (): void => {
      this.#paused = false
      if (!this.#core.waits.closed) this.#core.contain(() => this.#pump())
    }
    void until.then(resume, resume)
    return false
  }

  #run(run: Run): void {
    const { leases } = run
    let result: unknown
    this.#onStack = run
    try {
      const jobs = leases.length === 1 ? [leases[0].job] : leases.map(({ job }) => job)
      result = this.scope.run(this.#routine.handle, undefined, jobs)
    } catch (error) {
      return this.#fail(run, error)
    } finally {
      this.#onStack = undefined
    }
    if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') this.#await(run, result)
    else this.#succeed(run)
  }

  #await(run: Run, result: unknown): void {
    this.#awaited.add(run)
    this.#reportSoon()
    const ended = Promise.resolve(result).then(
      () => this.#succeed(run),
      (error: unknown) => this.#fail(run, error),
    )
    this.#core.reporter.watchOver(ended)
  }

  #reportSoon(): void {
    if (this.#reportPending) return
    this.#reportPending = true
    this.#core.waits.after(REPORT_MS, () => {
      this.#reportPending = false
      if (this.#leaseTable.report([...this.#awaited].flatMap(({ leases }) => leases)))
        void this.#leaseTable.session.send()
    })
  }

  #succeed(run: Run): void {
    if (!this.#routine.manual) for (const lease of run.leases) void lease.settle('ack')
    else if (this.#leaseTable.report(run.leases)) void this.#leaseTable.session.send()
    this.#end(run)
  }

  #fail(run: Run, error: unknown): void {
    const { leases } = run
    const message = messageOf(error)
    this.#core.counters.handlerErrors++
    this.#core.reporter.log('warn', `A handler of the queue ${quote(this.#name)} threw: ${message}`)
    for (const lease of leases) void lease.settle(leases.length > 1 ? 'shared' : 'retry', message)
    this.#end(run)
  }

  #end(run: Run): void {
    if (this.#awaited.size > 0 && this.#awaited.delete(run)) this.#pump()
  }
}
