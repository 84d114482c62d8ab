import { Fifo } from '@shoal/protocol/fifo.ts'
import { quote } from '@shoal/protocol/quote.ts'
import { messageOf } from '../api/checks.ts'
import type { WaitOptions } from '../api/options.ts'
import type { Consumer, Job } from '../api/queue-types.ts'
import { isUnanswered } from '../core/calls.ts'
import { CLOSE_TIMEOUT_MS } from '../core/closing.ts'
import type { Closable } from '../core/closing.ts'
import type { Services } from '../core/services.ts'
import { Signal } from '../core/signal.ts'
import { checkWait, isCode } from '../core/waits.ts'
import type { Lease } from './lease.ts'
import { RETRY_MS } from './locator.ts'
import { Workplace } from './workplace.ts'

const POLL_MS = 10_000
/** Handlers that never wait are made to let the event loop turn this often, so that their acks leave. */
const TURN_MS = 10
const LEAVE_MS = 1000

/** How a worker runs jobs. A plain consumer is one whose batches hold one job. */
export interface Routine {
  size: number
  maxWaitMs: number
  prefetch: number
  concurrency: number
  manual: boolean
  exclusive: boolean
  /** May reject a job before it joins a batch. */
  prepare?(job: Job): void
  handle(jobs: Job[]): unknown
}

/** Keeps a buffer of a queue's jobs, and runs a handler on them. */
export class Worker implements Consumer, Closable {
  readonly #services: Services
  readonly #name: string
  readonly #routine: Routine
  readonly #workplace: Workplace
  readonly #buffer = new Fifo<Lease>()
  /** One entry for each handler call that has neither returned nor run out of time. */
  readonly #running = new Set<Lease[]>()
  readonly #changed = new Signal()
  #started = false
  #inHandler = false
  #pumping = false
  #turnAt = 0
  /** Set while the worker waits for a turn, a fuller batch, or the store's word on a job that runs alone. */
  #paused = false
  #stopFillTimer: (() => void) | undefined
  #closing: Promise<string | undefined> | undefined

  private constructor(services: Services, name: string, routine: Routine) {
    this.#services = services
    this.#name = name
    this.#routine = routine
    this.#workplace = new Workplace(services, name, routine.exclusive ? 'exclusive' : 'consumer')
    this.#workplace.freed.listen(() => this.#changed.raise())
    this.#workplace.timedOut.listen(run => this.#end(run))
  }

  static async open(services: Services, name: string, routine: Routine, options: WaitOptions): Promise<Worker> {
    const { core, open } = services
    const worker = new Worker(services, name, routine)
    await worker.#workplace.take(0, 0, options)
    open.add(worker)
    core.host.clock.defer(() => {
      worker.#started = true
      worker.#pump()
    })
    core.reporter.watchOver(worker.#fetch())
    return worker
  }

  get working(): boolean {
    return this.#running.size > 0
  }

  async close(options: WaitOptions = {}): Promise<void> {
    checkWait(options)
    const { core } = this.#services
    const calledFromHandler = this.#inHandler
    const first = this.#closing === undefined
    const closing = this.drain(core.now() + (options.timeout ?? CLOSE_TIMEOUT_MS)).then(left => {
      if (left && first) core.reporter.unfinished('The consumer', [left])
    })
    if (!calledFromHandler) await closing
  }

  drain(deadline: number): Promise<string | undefined> {
    return (this.#closing ??= this.#shutDown(deadline).finally(() => this.#services.open.delete(this)))
  }

  async #shutDown(deadline: number): Promise<string | undefined> {
    const { core } = this.#services
    this.#stopFillTimer?.()
    try {
      await core.waits.turn()
      this.#giveBack()
      await core.waits.within(deadline - core.now(), this.#changed, () => this.#running.size === 0)
      const unfinished = [...this.#running].flat().filter(({ settled }) => !settled).length
      const stuck = this.#running.size > 0
      await this.#workplace
        .leave({ timeout: Math.max(LEAVE_MS / 2, Math.min(LEAVE_MS, deadline - core.now())) })
        .catch(() => {})
      return stuck
        ? `a handler of the queue ${quote(this.#name)} had not returned, and its ${unfinished} jobs will go out again`
        : undefined
    } catch (error) {
      if (isCode(error, 'CLOSED')) return undefined
      throw error
    }
  }

  #giveBack(): void {
    for (const lease of this.#buffer.drain()) void lease.settle('return')
  }

  async #fetch(): Promise<void> {
    const { core } = this.#services
    const { prefetch, size } = this.#routine
    const workplace = this.#workplace
    // Asking for half a buffer at a time keeps calls few, unless the next batch could not fill without more.
    const wanted = (): boolean =>
      workplace.held.size <= prefetch / 2 || (workplace.held.size < prefetch && this.#buffer.length < size)
    while (!this.#closing) {
      if (!wanted()) await core.waits.until(this.#changed, () => wanted() || this.#closing !== undefined)
      // Outcomes go first, as they may free the next job of a key.
      await core.waits.turn()
      if (this.#closing) return
      try {
        for (const lease of await workplace.take(prefetch - workplace.held.size, POLL_MS)) this.#admit(lease)
        this.#pump()
      } catch (error) {
        if (this.#closing) return
        this.#giveBack()
        if (isUnanswered(error) || isCode(error, 'NO_STORE', 'STORE_FULL', 'STORE_FAILED'))
          await core.waits.sleep(RETRY_MS)
        else {
          void this.drain(core.now() + CLOSE_TIMEOUT_MS)
          throw error
        }
      }
    }
  }

  #admit(lease: Lease): void {
    if (this.#closing) return void lease.settle('return')
    try {
      this.#routine.prepare?.(lease.job)
      if (!lease.settled) this.#buffer.push(lease)
    } catch (error) {
      void lease.settle('reject', messageOf(error))
    }
  }

  #pump(): void {
    if (this.#pumping || !this.#started) return
    this.#pumping = true
    const { core } = this.#services
    while (
      !this.#paused &&
      !this.#closing &&
      this.#buffer.length > 0 &&
      this.#running.size < this.#routine.concurrency
    ) {
      const first = this.#buffer.at(0)!
      const now = core.now()
      if (now >= this.#turnAt) this.#pause(core.waits.turn().then(() => void (this.#turnAt = core.now() + TURN_MS)))
      else if (first.alone) {
        if (this.#running.size > 0) break
        this.#pause(
          this.#workplace
            .announceAlone(first)
            .finally(() => this.#buffer.at(0) === first && !this.#closing && this.#run(1)),
        )
      } else {
        const count = this.#batchLength()
        const waitMs = first.receivedAt + this.#routine.maxWaitMs - now
        if (count < this.#routine.size && count === this.#buffer.length && waitMs > 0) {
          this.#stopFillTimer ??= core.waits.after(Math.ceil(waitMs), () => {
            this.#stopFillTimer = undefined
            this.#pump()
          })
          break
        }
        this.#run(count)
      }
    }
    this.#pumping = false
  }

  #pause(until: Promise<unknown>): void {
    this.#paused = true
    void until
      .catch(() => {})
      .then(() => {
        this.#paused = false
        if (!this.#services.core.waits.closed) this.#pump()
      })
  }

  #batchLength(): number {
    let count = 1
    while (count < this.#routine.size && this.#buffer.at(count)?.alone === false) count++
    return count
  }

  #run(count: number): void {
    const leases = Array.from({ length: count }, () => this.#buffer.shift()!)
    const succeed = (): void => {
      if (!this.#routine.manual) for (const lease of leases) void lease.settle('ack')
      this.#end(leases)
    }
    const fail = (error: unknown): void => {
      const { reporter, counters } = this.#services.core
      const unsettled = leases.filter(({ settled }) => !settled)
      counters.handlerErrors++
      reporter.log('warn', `A handler of the queue ${quote(this.#name)} threw: ${messageOf(error)}`)
      for (const lease of unsettled) void lease.settle(leases.length > 1 ? 'shared' : 'retry', messageOf(error))
      this.#end(leases)
    }
    this.#running.add(leases)
    this.#workplace.start(leases)
    this.#changed.raise()
    this.#inHandler = true
    try {
      const result = this.#routine.handle(leases.map(({ job }) => job))
      this.#inHandler = false
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function')
        Promise.resolve(result).then(succeed, fail)
      else succeed()
    } catch (error) {
      this.#inHandler = false
      fail(error)
    }
  }

  #end(leases: Lease[]): void {
    if (!this.#running.delete(leases)) return
    this.#changed.raise()
    this.#pump()
  }
}
