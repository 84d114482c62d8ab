import type { BoardJob, JobBoard } from './job-board.ts'

const PAGE_BYTES = 4 * 1024 * 1024

/** A request for at most `max` jobs, best in multiples of `size`. It waits up to `waitMs` for the first. */
export interface Want {
  max: number
  size: number
  waitMs: number
}

/** Shares a queue's ready jobs among the consumers that are asking, and keeps them waiting while there are none. */
export class Dispatcher<Job extends BoardJob, Holder> {
  readonly #board: JobBoard<Job, Holder>
  /** Those that have waited longest come first. */
  readonly #waiting = new Map<Holder, Want & { answer(jobs: Job[]): void }>()

  constructor(board: JobBoard<Job, Holder>) {
    this.#board = board
  }

  /** When a retry falls due that a consumer is waiting for. */
  get deadline(): number {
    return this.#waiting.size > 0 ? this.#board.nextDueAt : Infinity
  }

  take(holder: Holder, maxJobs: number, now: number): Job[] {
    return this.#board.take(holder, maxJobs, PAGE_BYTES, now)
  }

  wait(holder: Holder, want: Want, answer: (jobs: Job[]) => void): void {
    this.answer(holder, [])
    this.#waiting.set(holder, { ...want, answer })
  }

  /** Ends a consumer's wait, if it is waiting. */
  answer(holder: Holder, jobs: Job[]): void {
    const waiting = this.#waiting.get(holder)
    this.#waiting.delete(holder)
    waiting?.answer(jobs)
  }

  /** Evens out what the waiting consumers hold, so that none is idle while another's buffer fills. */
  dispatch(now: number): void {
    let ready = this.#waiting.size > 0 ? this.#board.countReady(now) : 0
    const askers = (ready > 0 ? [...this.#waiting] : [])
      .map(([holder, want]) => ({ holder, want, held: this.#board.heldBy(holder).size }))
      .toSorted((a, b) => a.held - b.held)
    let heldByRest = askers.reduce((sum, { held }) => sum + held, 0)
    for (const [i, { holder, want, held }] of askers.entries()) {
      if (ready === 0) break
      const share = Math.max(1, Math.ceil((ready + heldByRest) / (askers.length - i)) - held)
      const jobs = this.take(holder, Math.min(want.max, Math.ceil(share / want.size) * want.size), now)
      this.answer(holder, jobs)
      ready -= jobs.length
      heldByRest -= held
    }
  }
}
