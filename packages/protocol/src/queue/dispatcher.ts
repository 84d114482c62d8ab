import type { Holder, Jobs, LeasedJob } from './holders.ts'

const PAGE_BYTES = 4 * 1024 * 1024

/** A request for at most `max` jobs, best in multiples of `size`. It waits up to `waitMs` for the first. */
export interface Want {
  max: number
  size: number
  waitMs: number
  /** How many jobs the consumer runs at once. Under a rate limit it gets no more, so that each begins as it comes. */
  slots?: number
}

/** Shares a queue's ready jobs among the consumers that are asking, and keeps them waiting while there are none. */
export class Dispatcher<Job extends LeasedJob> {
  readonly #jobs: Jobs<Job>
  /** Those that have waited longest come first. */
  readonly #waiting = new Map<Holder, Want & { answer(jobs: Job[]): void }>()

  constructor(jobs: Jobs<Job>) {
    this.#jobs = jobs
  }

  /** When a retry falls due, or the rate limit eases, while a consumer is waiting. */
  get deadline(): number {
    const { board, settings, rate } = this.#jobs
    if (this.#waiting.size === 0) return Infinity
    return Math.min(
      board.nextDueAt,
      settings.rateLimit && board.ready.size > 0 ? rate.nextAt(settings.rateLimit) : Infinity,
    )
  }

  take(holder: Holder, { max, slots = Infinity }: Want, now: number): Job[] {
    const { board, settings, rate } = this.#jobs
    const { rateLimit } = settings
    if (!rateLimit) return board.take(holder, max, PAGE_BYTES, now)
    const allowed = Math.min(max, slots - board.heldBy(holder).size, rate.allowance(rateLimit, now))
    const jobs = board.take(holder, allowed, PAGE_BYTES, now)
    if (jobs.length === 0) return jobs
    rate.spend(rateLimit, jobs.length, now)
    this.#jobs.saveSoon()
    return jobs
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
    const { board } = this.#jobs
    let ready = this.#waiting.size > 0 ? board.countReady(now) : 0
    const askers = (ready > 0 ? [...this.#waiting] : [])
      .map(([holder, want]) => ({ holder, want, held: board.heldBy(holder).size }))
      .toSorted((a, b) => a.held - b.held)
    let heldByRest = askers.reduce((sum, { held }) => sum + held, 0)
    for (const [i, { holder, want, held }] of askers.entries()) {
      if (ready === 0) break
      const share = Math.max(1, Math.ceil((ready + heldByRest) / (askers.length - i)) - held)
      const jobs = this.take(
        holder,
        { ...want, max: Math.min(want.max, Math.ceil(share / want.size) * want.size) },
        now,
      )
      if (jobs.length > 0) this.answer(holder, jobs)
      ready -= jobs.length
      heldByRest -= held
    }
  }
}
