import type { WaitOptions } from '../contract/options.ts'
import type { Job } from '../contract/queue-types.ts'
import type { Closable } from '../core/closable.ts'
import { isCode } from '../core/waits.ts'
import { persist } from './locator.ts'
import type { QueueMemory } from './memory.ts'
import type { QueueServices } from './services.ts'
import { LeaseTable } from './lease-table.ts'

const LEAVE_MS = 500
const getters = new WeakMap<QueueServices, Map<string, Getter>>()

/** Holds the jobs that a node has taken from a queue with `get`. All its handles on the queue share one session. */
export class Getter implements Closable {
  readonly working = false
  readonly #services: QueueServices
  readonly #name: string
  readonly #leaseTable: LeaseTable
  #asking = 0

  private constructor(services: QueueServices, memory: QueueMemory) {
    this.#services = services
    this.#name = memory.name
    this.#leaseTable = new LeaseTable(services, memory, 'getter')
    services.open.add(this)
  }

  static of(services: QueueServices, memory: QueueMemory): Getter {
    const { name } = memory
    const byName = getters.get(services) ?? new Map<string, Getter>()
    getters.set(services, byName)
    if (!byName.has(name)) {
      // A node that reads many short-lived queues must not keep a session with each.
      for (const getter of byName.values()) if (getter.#idle) void getter.drain()
      byName.set(name, new Getter(services, memory))
    }
    return byName.get(name)!
  }

  get #idle(): boolean {
    return this.#asking + this.#leaseTable.held.size + this.#leaseTable.session.outcomes.unheard === 0
  }

  async get(options: WaitOptions): Promise<Job | undefined> {
    const leaseTable = this.#leaseTable
    this.#asking++
    try {
      const leases = await persist(this.#services, this.#name, options, left =>
        leaseTable.take({ max: 1, size: 1, waitMs: 0 }, left),
      )
      leaseTable.start(leases, this.#services.core.now())
      return leases[0]?.job
    } catch (error) {
      // The store may have sent a job that nobody waits for any more. Joining again gives it back.
      if (isCode(error, 'TIMEOUT', 'ABORTED')) leaseTable.session.join().catch(() => {})
      throw error
    } finally {
      this.#asking--
    }
  }

  async drain(): Promise<undefined> {
    getters.get(this.#services)!.delete(this.#name)
    this.#services.open.delete(this)
    await this.#leaseTable.leave(LEAVE_MS)
  }
}
