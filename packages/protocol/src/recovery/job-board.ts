import { Fifo } from '../fifo.ts'

export interface BoardJob {
  readonly id: string
  readonly key: string | undefined
  readonly priority: number
  readonly bytes: number
  /** The number of the try that is running, or comes next. */
  attempt: number
}

/**
 * The jobs of one queue that have been read and are not finished: which may go out, and who holds which. Of the jobs
 * with one key only the oldest is ever ready, held or waiting for a retry.
 */
export class JobBoard<Job extends BoardJob, Holder> {
  /** In the order in which they were added. */
  readonly jobs = new Map<string, Job>()
  readonly holders = new Map<Job, Holder>()
  bytes = 0
  /** For each priority: jobs on a further try, which go first, and new ones. */
  readonly #ready = Array.from({ length: 20 }, () => new Fifo<Job>())
  /** For each key in use, the jobs behind the one whose turn it is. */
  readonly #behind = new Map<string, Fifo<Job>>()
  /** The soonest last. */
  #delayed: { at: number; job: Job }[] = []

  get nextDueAt(): number {
    return this.#delayed.at(-1)?.at ?? Infinity
  }

  add(job: Job): void {
    if (this.jobs.has(job.id)) return
    this.jobs.set(job.id, job)
    this.bytes += job.bytes
    const behind = job.key === undefined ? undefined : this.#behind.get(job.key)
    if (behind) return behind.push(job)
    if (job.key !== undefined) this.#behind.set(job.key, new Fifo())
    this.#offer(job, false)
  }

  /** At least one job if any is ready, and no more than the limits allow. */
  take(holder: Holder, maxJobs: number, maxBytes: number, now: number): Job[] {
    while (this.nextDueAt <= now) this.#offer(this.#delayed.pop()!.job, true)
    const taken: Job[] = []
    for (let lane = this.#ready.length - 1; lane >= 0; lane--) {
      while (this.#ready[lane].length > 0 && taken.length < maxJobs && maxBytes > 0) {
        const job = this.#ready[lane].shift()!
        this.holders.set(job, holder)
        taken.push(job)
        maxBytes -= job.bytes
      }
    }
    return taken
  }

  /** Takes a job back from its holder, to go out again at `at`. */
  putBack(job: Job, at = -Infinity): void {
    this.holders.delete(job)
    if (at === -Infinity) return this.#offer(job, true)
    this.#delayed.splice(this.#delayed.findLastIndex(entry => entry.at > at) + 1, 0, { at, job })
  }

  /** Ends a job that is held, and gives the next with its key a turn. */
  finish(job: Job): void {
    this.holders.delete(job)
    this.#remove(job)
    if (job.key === undefined) return
    const next = this.#behind.get(job.key)!.shift()
    if (next) this.#offer(next, true)
    else this.#behind.delete(job.key)
  }

  /** Removes every job that nobody holds, and returns them. */
  purge(): Job[] {
    const purged = [...this.jobs.values()].filter(job => !this.holders.has(job))
    for (const job of purged) this.#remove(job)
    for (const lane of this.#ready) lane.drain()
    this.#delayed = []
    this.#behind.clear()
    for (const { key } of this.holders.keys()) if (key !== undefined) this.#behind.set(key, new Fifo())
    return purged
  }

  #offer(job: Job, first: boolean): void {
    this.#ready[job.priority * 2 + Number(first)].push(job)
  }

  #remove(job: Job): void {
    this.jobs.delete(job.id)
    this.bytes -= job.bytes
  }
}
