import type { Sizes } from './sizes.ts'

/** A queue is *draining* for this long after a consumer has taken at least so many jobs at once. */
const DRAINING = { ms: 20, jobs: 64 }
/** Little enough to be read while a consumer runs the jobs that it has just taken. */
const DRAINING_PAGE_BYTES = 192 * 1024

/**
 * While a queue is draining, its jobs are read only just before they go out. In a full window each would outlive a
 * collection of V8's young generation, and be listed by a save. The window fills once the consumers slow down.
 */
export class ReadAhead {
  /** Callers that wait for jobs to be read. Nothing is put off while there are any. */
  waiters = 0
  /** When the queue stops counting as draining. */
  until = 0
  #ampleJobs = 0
  readonly #sizes: Sizes

  constructor(sizes: Sizes) {
    this.#sizes = sizes
  }

  handleTaken(jobs: number, now: number): void {
    if (jobs < DRAINING.jobs) return
    this.#ampleJobs = Math.max(this.#sizes.ahead.jobs, 2 * jobs, now < this.until ? this.#ampleJobs : 0)
    this.until = now + DRAINING.ms
  }

  isDraining(now: number): boolean {
    return now < this.until && this.waiters === 0
  }

  isAmple(readyJobs: number, now: number): boolean {
    return this.isDraining(now) && readyJobs >= this.#ampleJobs
  }

  /** Undefined for a page of the usual size. */
  pageBytes(now: number): number | undefined {
    return this.isDraining(now) ? DRAINING_PAGE_BYTES : undefined
  }
}
