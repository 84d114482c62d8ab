import { Fifo } from '../fifo.ts'
import { JobIndex } from './job-index.ts'
import type { Numbered } from './job-index.ts'
import { JobList } from './job-list.ts'
import type { Listed } from './job-list.ts'

export interface BoardJob extends Listed, Numbered {
  readonly key: string | undefined
  readonly priority: number
  readonly bytes: number
  /** When its next try may begin. */
  dueAt: number
}

const PRIORITIES = 10

/**
 * The jobs of one queue that have been read and are not finished: which may go out, and who holds which. Of the jobs
 * with one key only the oldest is ever ready, held or waiting for a retry.
 */
export class JobBoard<Job extends BoardJob, Holder> {
  readonly jobs = new JobIndex<Job>()
  heldCount = 0
  bytes = 0
  readonly #held = new Map<Holder, JobList<Job, Holder>>()
  /** For each priority, from the highest: jobs that have waited for a retry or for their key, and then new ones. */
  readonly #ready = Array.from({ length: 2 * PRIORITIES }, () => new JobList<Job, Holder>())
  /** For each key in use, the jobs behind the one whose turn it is. */
  readonly #behind = new Map<string, Fifo<Job>>()
  /** The soonest last. */
  #delayed: Job[] = []

  get nextDueAt(): number {
    return this.#delayed.at(-1)?.dueAt ?? Infinity
  }

  holderOf(job: Job): Holder | undefined {
    return (job.list as JobList<Job, Holder> | undefined)?.holder
  }

  heldBy(holder: Holder): Iterable<Job> & { readonly size: number } {
    return this.#held.get(holder) ?? new Set()
  }

  /** Whether another job waits for this one to finish. */
  blocks({ key }: Job): boolean {
    return key !== undefined && this.#behind.get(key)!.length > 0
  }

  countReady(now: number): number {
    this.#wake(now)
    return this.#ready.reduce((sum, lane) => sum + lane.size, 0)
  }

  add(job: Job): void {
    if (!this.jobs.add(job)) return
    this.bytes += job.bytes
    const behind = job.key === undefined ? undefined : this.#behind.get(job.key)
    if (behind) return behind.push(job)
    if (job.key !== undefined) this.#behind.set(job.key, new Fifo())
    this.#offer(job, false)
  }

  /** At least one job if any is ready, and no more than the limits allow. */
  take(holder: Holder, maxJobs: number, maxBytes: number, now: number): Job[] {
    this.#wake(now)
    const taken: Job[] = []
    for (const lane of this.#ready) {
      for (let job = lane.first; job; job = lane.first) {
        if (taken.length >= maxJobs || maxBytes <= 0) return taken
        lane.delete(job)
        this.#hold(job, holder)
        taken.push(job)
        maxBytes -= job.bytes
      }
    }
    return taken
  }

  /** Gives a holder one particular job, unless another has it or it is not its key's turn. Returns whether it has it. */
  claim(job: Job, holder: Holder): boolean {
    if (this.holderOf(job) !== undefined) return this.holderOf(job) === holder
    if (!this.#lane(job, true).delete(job) && !this.#lane(job, false).delete(job)) {
      const at = this.#delayed.indexOf(job)
      if (at < 0) return false
      this.#delayed.splice(at, 1)
    }
    this.#hold(job, holder)
    return true
  }

  /** Takes a job back from its holder, to go out again at `dueAt`. */
  putBack(job: Job, dueAt = -Infinity): void {
    this.#release(job)
    job.dueAt = dueAt
    this.#offer(job, true)
  }

  /** Ends a job that is held, and gives the next with its key a turn. */
  finish(job: Job): void {
    this.#release(job)
    this.#remove(job)
    if (job.key === undefined) return
    const next = this.#behind.get(job.key)!.shift()
    if (next) this.#offer(next, true)
    else this.#behind.delete(job.key)
  }

  /** Removes every job that nobody holds, and returns their number. */
  purge(): number {
    const purged = this.jobs.list().filter(job => this.holderOf(job) === undefined)
    for (const job of purged) this.#remove(job)
    for (const lane of this.#ready) for (const job of lane) lane.delete(job)
    this.#delayed = []
    this.#behind.clear()
    for (const { key } of this.jobs.list()) if (key !== undefined) this.#behind.set(key, new Fifo())
    return purged.length
  }

  #lane(job: Job, waited: boolean): JobList<Job, Holder> {
    return this.#ready[2 * (PRIORITIES - 1 - job.priority) + Number(!waited)]
  }

  #offer(job: Job, waited: boolean): void {
    if (job.dueAt === -Infinity) return void this.#lane(job, waited).add(job)
    let low = 0
    for (let high = this.#delayed.length; low < high;) {
      const middle = (low + high) >> 1
      if (this.#delayed[middle].dueAt > job.dueAt) low = middle + 1
      else high = middle
    }
    this.#delayed.splice(low, 0, job)
  }

  #wake(now: number): void {
    while (this.nextDueAt <= now) {
      const job = this.#delayed.pop()!
      this.#lane(job, true).add(job)
    }
  }

  #hold(job: Job, holder: Holder): void {
    job.dueAt = -Infinity
    let held = this.#held.get(holder)
    if (!held) this.#held.set(holder, (held = new JobList(holder)))
    held.add(job)
    this.heldCount++
  }

  #release(job: Job): void {
    const held = job.list as JobList<Job, Holder>
    this.heldCount--
    held.delete(job)
    if (held.size === 0) this.#held.delete(held.holder!)
  }

  #remove(job: Job): void {
    this.jobs.delete(job)
    this.bytes -= job.bytes
  }
}
