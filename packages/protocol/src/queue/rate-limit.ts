import { Fifo } from '../fifo.ts'

export interface Rate {
  max: number
  per: number
}

/** Times are rounded up to this share of the period, which bounds the entries and leaves a margin for the network. */
const STEP = 1 / 128

/** Counts the jobs that went out within a sliding period. */
export class RateLimit {
  readonly #spent = new Fifo<[at: number, jobs: number]>()
  #jobs = 0

  constructor(spent: Iterable<[at: number, jobs: number]> = []) {
    for (const entry of spent) this.#add(entry)
  }

  get spent(): [at: number, jobs: number][] {
    return Array.from({ length: this.#spent.length }, (_, i) => this.#spent.at(i)!)
  }

  /** How many more may go out now. */
  allowance({ max, per }: Rate, now: number): number {
    while (this.#spent.length > 0 && this.#spent.at(0)![0] + per <= now) this.#jobs -= this.#spent.shift()![1]
    return Math.max(0, max - this.#jobs)
  }

  /** When the allowance next grows. */
  nextAt({ per }: Rate): number {
    return (this.#spent.at(0)?.[0] ?? Infinity) + per
  }

  spend({ per }: Rate, jobs: number, now: number): void {
    const last = this.#spent.at(this.#spent.length - 1)
    if (!last || last[0] < now + per * STEP) return this.#add([now + 2 * per * STEP, jobs])
    last[1] += jobs
    this.#jobs += jobs
  }

  #add(entry: [at: number, jobs: number]): void {
    this.#spent.push(entry)
    this.#jobs += entry[1]
  }
}
