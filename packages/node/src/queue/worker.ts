import { quote } from '@shoal/protocol/text'
import { messageOf } from '../contract/checks.ts'
import type { WaitOptions } from '../contract/options.ts'
import type { Consumer } from '../contract/queue-types.ts'
import { CLOSE_TIMEOUT_MS } from '../core/closable.ts'
import type { Closable } from '../core/closable.ts'
import { checkWait, closedError, isCode } from '../core/waits.ts'
import type { Lease } from './lease.ts'
import { RETRY_MS, isOutage, persist } from './locator.ts'
import type { QueueMemory } from './memory.ts'
import { Runner } from './runner.ts'
import type { Routine } from './runner.ts'
import type { QueueServices } from './services.ts'
import { LeaseTable } from './lease-table.ts'

const POLL_MS = 10_000
/** The store is waited for at least this long, however little of the deadline is left, and at most ten times as long. */
const MIN_LEAVE_MS = 100

/** A consumer from its opening to its close. It keeps its runner's buffer filled. */
export class Worker implements Consumer, Closable {
  readonly name: string
  readonly #services: QueueServices
  readonly #routine: Routine
  readonly #leaseTable: LeaseTable
  readonly #runner: Runner
  #closing: Promise<string | undefined> | undefined

  private constructor(services: QueueServices, memory: QueueMemory, routine: Routine) {
    this.name = memory.name
    this.#services = services
    this.#routine = routine
    this.#leaseTable = new LeaseTable(services, memory, routine.exclusive ? 'exclusive' : 'consumer')
    this.#runner = new Runner(services.core, this.name, routine, this.#leaseTable)
  }

  static async open(
    services: QueueServices,
    memory: QueueMemory,
    routine: Routine,
    options: WaitOptions,
  ): Promise<Worker> {
    const { core, open } = services
    checkWait(options)
    if (services.closing) throw closedError()
    const worker = new Worker(services, memory, routine)
    const { session } = worker.#leaseTable
    open.add(worker)
    try {
      await persist(services, memory.name, options, left => core.waits.bound(session.join(), left, String))
    } catch (error) {
      // A join that was given up on may yet succeed, and would count as a consumer for good.
      void worker.drain(core.now())
      throw error
    }
    core.reporter.watchOver(worker.#fetch())
    return worker
  }

  get working(): boolean {
    return this.#runner.working
  }

  /** The node id of the store that it takes jobs from. */
  get store(): string | undefined {
    return this.#leaseTable.session.store?.id
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  async close(options: WaitOptions = {}): Promise<void> {
    checkWait(options)
    const { core } = this.#services
    const calledFromHandler = this.#runner.inHandler
    const first = this.#closing === undefined
    const closing = this.drain(core.now() + (options.timeout ?? CLOSE_TIMEOUT_MS)).then(left => {
      if (left && first) core.reporter.unfinished('The consumer', [left])
    })
    if (!calledFromHandler) await closing
  }

  drain(deadline: number): Promise<string | undefined> {
    return (this.#closing ??= this.#shutDown(deadline)
      .catch((error: unknown) => {
        if (!isCode(error, 'CLOSED')) throw error
        return undefined
      })
      .finally(() => this.#services.open.delete(this)))
  }

  async #shutDown(deadline: number): Promise<string | undefined> {
    const { core } = this.#services
    const runner = this.#runner
    runner.stop()
    const stuck = !(await core.waits.within(deadline - core.now(), runner.changed, () => !runner.working))
    const unsettled = runner.running.flatMap(({ leases }) => leases).filter(({ settled }) => !settled).length
    await this.#leaseTable.leave(Math.max(MIN_LEAVE_MS, Math.min(10 * MIN_LEAVE_MS, deadline - core.now())), deadline)
    const { unheard } = this.#leaseTable.session.outcomes
    const queue = `the queue ${quote(this.name)}`
    if (stuck) return `a handler of ${queue} had not returned, and ${jobs(unsettled + unheard)} will go out again`
    return unheard > 0 ? `no store of ${queue} heard the outcome of ${jobs(unheard)}, which may run again` : undefined
  }

  async #fetch(): Promise<void> {
    const { core } = this.#services
    const { prefetch, size, concurrency, manual } = this.#routine
    const { held, session } = this.#leaseTable
    // A batch that is running, or about to, takes no more jobs, however few it has.
    const batchSlots = (): number => held.size + (this.#runner.working || buffer.length > 0 ? 0 : size)
    const slots = (): number => (manual ? prefetch : size === 1 ? concurrency : batchSlots())
    const { buffer, changed } = this.#runner
    // Asking for half a buffer at a time keeps calls few, unless the next batch could not fill without more.
    const wanted = (): boolean => held.size <= prefetch / 2 || (held.size < prefetch && buffer.length < size)
    let waiting = false
    for (;;) {
      await core.waits.until(changed, () => wanted() || !session.joined || this.#closing !== undefined)
      // Outcomes go first, as they may free the next job of a key.
      await core.waits.turn()
      try {
        if (this.#closing) return
        if (!session.joined) await session.join()
        else if (wanted()) {
          const leases = await this.#leaseTable.take({
            max: prefetch - held.size,
            size,
            waitMs: POLL_MS,
            slots: slots(),
          })
          if (this.#routine.prepare && !this.#closing) await Promise.all(leases.map(lease => this.#prepare(lease)))
          this.#runner.add(leases)
        }
        waiting = false
      } catch (error) {
        if (this.#closing) return
        if (!isOutage(this.#services, error)) {
          void this.drain(core.now() + CLOSE_TIMEOUT_MS)
          throw error
        }
        if (!waiting)
          core.reporter.log('warn', `A consumer of ${quote(this.name)} waits for a store: ${messageOf(error)}`)
        waiting = true
        await core.waits.sleep(RETRY_MS)
      }
    }
  }

  async #prepare(lease: Lease): Promise<void> {
    try {
      await this.#runner.scope.run(this.#routine.prepare!, undefined, lease.job)
    } catch (error) {
      void lease.settle('reject', messageOf(error))
    }
  }
}

function jobs(count: number): string {
  return count === 1 ? '1 job' : `${count} jobs`
}
