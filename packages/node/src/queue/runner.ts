import { Fifo } from '@shoal/protocol/fifo.ts'
import { quote } from '@shoal/protocol/quote.ts'
import { messageOf } from '../api/checks.ts'
import type { Job } from '../api/queue-types.ts'
import type { Core } from '../core/core.ts'
import { Signal } from '../core/signal.ts'
import type { Lease } from './lease.ts'
import type { Workplace } from './workplace.ts'

/** Handlers that never wait are made to let the event loop turn this often, so that their acks leave. */
const TURN_MS = 10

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
  /** One entry for each handler call that has neither returned nor run out of time. */
  readonly running = new Set<Lease[]>()
  /** Raised when a handler call begins or ends. */
  readonly changed = new Signal()
  /** Whether the handler is on the stack now, so that a close called from it does not wait for it. */
  inHandler = false
  readonly #core: Core
  readonly #name: string
  readonly #routine: Routine
  readonly #workplace: Workplace
  #stopped = false
  #pumping = false
  /** Set while it waits for a turn of the event loop, or for the store's word. */
  #paused = false
  #turnAt = -Infinity
  /** The job at the head of the buffer when the store last said that the session stands. */
  #cleared: Lease | undefined
  #runningAlone = false
  #stopFillTimer: (() => void) | undefined

  constructor(core: Core, name: string, routine: Routine, workplace: Workplace) {
    this.#core = core
    this.#name = name
    this.#routine = routine
    this.#workplace = workplace
    workplace.timedOut.listen(run => this.#end(run))
    workplace.session.broken.listen(() => this.buffer.drain())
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
    while (this.#startNext());
    this.#pumping = false
  }

  /** Returns whether it started a handler. */
  #startNext(): boolean {
    const core = this.#core
    const { session } = this.#workplace
    const first = this.buffer.at(0)
    if (!first || this.#paused) return false
    const alone = this.#runsAlone(first)
    if (this.running.size >= (alone || this.#runningAlone ? 1 : this.#routine.concurrency)) return false
    if (core.now() >= this.#turnAt)
      return this.#pause(core.waits.turn().then(() => (this.#turnAt = core.now() + TURN_MS)))

    const count = alone ? 1 : this.#batchLength(first)
    if (count === 0) return false
    if (this.#cleared !== first && (alone || session.unconfirmed)) {
      const answered = session.send(alone ? [first.id, 'start'] : undefined)
      return this.#pause(answered.then(() => (this.#cleared = first)))
    }
    this.#cleared = undefined
    this.#runningAlone = alone
    const leases = [this.buffer.shift()!]
    while (leases.length < count) leases.push(this.buffer.shift()!)
    this.#run(leases)
    return true
  }

  /** A last try runs with no other job wherever the blame could be shared, so that it falls on the right one. */
  #runsAlone({ lastTry, suspect }: Lease): boolean {
    return lastTry && (suspect || this.#routine.size > 1)
  }

  /** Zero if the batch should wait to fill. It does not wait if that would keep its own keys' next jobs waiting. */
  #batchLength(first: Lease): number {
    const { size, maxWaitMs } = this.#routine
    let count = 0
    let blocking = false
    for (let lease; count < size && (lease = this.buffer.at(count)) && !this.#runsAlone(lease); count++)
      blocking ||= lease.blocking
    if (count === size || count < this.buffer.length || blocking) return count
    const waitMs = first.receivedAt + maxWaitMs - this.#core.now()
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
      if (!this.#core.waits.closed) this.#pump()
    }
    void until.then(resume, resume)
    return false
  }

  #run(leases: Lease[]): void {
    const succeed = (): void => {
      if (!this.#routine.manual) for (const lease of leases) void lease.settle('ack')
      this.#end(leases)
    }
    const fail = (error: unknown): void => {
      const message = messageOf(error)
      this.#core.counters.handlerErrors++
      this.#core.reporter.log('warn', `A handler of the queue ${quote(this.#name)} threw: ${message}`)
      for (const lease of leases) void lease.settle(leases.length > 1 ? 'shared' : 'retry', message)
      this.#end(leases)
    }
    this.running.add(leases)
    this.#workplace.start(leases)
    this.changed.raise()
    let result: unknown
    this.inHandler = true
    try {
      result = this.#routine.handle(leases.map(({ job }) => job))
    } catch (error) {
      return fail(error)
    } finally {
      this.inHandler = false
    }
    if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function')
      void Promise.resolve(result).then(succeed, fail)
    else succeed()
  }

  #end(leases: Lease[]): void {
    if (!this.running.delete(leases)) return
    this.changed.raise()
    this.#pump()
  }
}
