/**
 * A *stray* is a job that a worker holds from an earlier store, and that the board cannot give it: this store has yet
 * to read it, or its record is so old that an earlier job of the key is still open. No job of a stray's key goes out
 * while the stray runs.
 */
import type { Holder, Jobs, LeasedJob } from './holders.ts'
import { isFinal } from './settlement.ts'
import type { Settlement } from './settlement.ts'

const MAX_STRAYS = 20_000
/** The outcome of a job that has not been read is kept this long. */
const OUTCOME_MS = 60_000

interface Stray<Job> {
  holder: Holder
  /** How it ended, if it has, and when that is forgotten. */
  ended?: { settlement: Settlement; until: number }
  /** The job whose turn it is on the stray's key, which is kept back meanwhile. */
  keptBack?: Job
}

export class Strays<Job extends LeasedJob> {
  readonly #jobs: Jobs<Job>
  readonly #apply: (job: Job, settlement: Settlement, now: number) => void
  readonly #all = new Map<string, Stray<Job>>()

  constructor(jobs: Jobs<Job>, apply: (job: Job, settlement: Settlement, now: number) => void) {
    this.#jobs = jobs
    this.#apply = apply
  }

  get size(): number {
    return this.#all.size
  }

  get holders(): Holder[] {
    return [...this.#all.values()].map(({ holder }) => holder)
  }

  /** A worker says that it holds a job. */
  claim(id: string, holder: Holder): void {
    const job = this.#jobs.jobWithId(id)
    const stray = job ? !this.#jobs.board.claim(job, holder) : this.#jobs.isUnread(id)
    if (stray && this.#all.size < MAX_STRAYS && !this.#all.has(id)) this.#all.set(id, { holder })
  }

  /** A worker has settled a job that the board does not give it. One that ran out of turn runs again in its turn. */
  settle(id: string, holder: Holder, settlement: Settlement, now: number): void {
    if (this.#all.get(id)?.holder === holder) this.#remove(id)
    const jobs = this.#jobs
    if (!isFinal(settlement) || this.#all.size >= MAX_STRAYS || jobs.jobWithId(id) || !jobs.isUnread(id)) return
    this.#all.set(id, { holder, ended: { settlement, until: now + OUTCOME_MS } })
  }

  /** A worker has gone, or is about to say afresh what it holds. */
  release(holder: Holder): void {
    for (const [id, stray] of this.#all) if (stray.holder === holder && !stray.ended) this.#remove(id)
  }

  /** Call before jobs go out. */
  review(now: number): void {
    const { board } = this.#jobs
    for (const [id, stray] of this.#all) {
      const { holder, ended } = stray
      const job = this.#jobs.jobWithId(id)
      if (!job) {
        if (ended && now >= ended.until) this.#remove(id)
      } else if (board.claim(job, holder)) {
        this.#remove(id)
        if (ended) this.#apply(job, ended.settlement, now)
      } else if (ended || board.holderOf(job) !== undefined) this.#remove(id)
      else {
        const keeper = { ...holder }
        stray.keptBack ??= board.jobs
          .list()
          .find(other => other.key === job.key && other.delayedUntil === 0 && board.claim(other, keeper))
      }
    }
  }

  #remove(id: string): void {
    const { keptBack } = this.#all.get(id)!
    this.#all.delete(id)
    if (keptBack) this.#jobs.board.putBack(keptBack)
  }
}
