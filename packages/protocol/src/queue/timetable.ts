/** More than this many that were added together are sorted in, and fewer are inserted. */
const FEW_ADDED = 16

/** Jobs by a time, which must not change while they are here. Equal times keep the order in which they were added. */
export class Timetable<Job> {
  readonly #timeOf: (job: Job) => number
  /** The soonest last. */
  #sorted: Job[] = []
  #added: Job[] = []
  #addedAt = Infinity

  constructor(timeOf: (job: Job) => number) {
    this.#timeOf = timeOf
  }

  get size(): number {
    return this.#sorted.length + this.#added.length
  }

  get soonest(): Job | undefined {
    return this.#jobs.at(-1)
  }

  get nextAt(): number {
    return Math.min(this.#addedAt, this.#sorted.length > 0 ? this.#timeOf(this.#sorted.at(-1)!) : Infinity)
  }

  add(job: Job): void {
    this.#added.push(job)
    this.#addedAt = Math.min(this.#addedAt, this.#timeOf(job))
  }

  delete(job: Job): boolean {
    const at = this.#timeOf(job)
    for (let i = this.#countLater(at, true) - 1; i >= 0 && this.#timeOf(this.#jobs[i]) === at; i--) {
      if (this.#jobs[i] !== job) continue
      this.#jobs.splice(i, 1)
      return true
    }
    return false
  }

  /** How many are due after `time`. */
  countAfter(time: number): number {
    return this.#countLater(time, false)
  }

  /** All but the `kept` soonest, of those due after `time`. The soonest comes first. */
  latest(time: number, kept: number): Job[] {
    return this.#jobs.slice(0, Math.max(0, Math.min(this.countAfter(time), this.size - kept))).reverse()
  }

  keep(test: (job: Job) => boolean): void {
    this.#sorted = this.#jobs.filter(test)
  }

  get #jobs(): Job[] {
    const added = this.#added
    if (added.length === 0) return this.#sorted
    this.#added = []
    this.#addedAt = Infinity
    const timeOf = this.#timeOf
    if (added.length > FEW_ADDED)
      this.#sorted = added
        .reverse()
        .concat(this.#sorted)
        .sort((a, b) => timeOf(b) - timeOf(a))
    else for (const job of added) this.#sorted.splice(this.#countLater(timeOf(job), false), 0, job)
    return this.#sorted
  }

  #countLater(time: number, orEqual: boolean): number {
    const jobs = this.#jobs
    let low = 0
    for (let high = jobs.length; low < high;) {
      const middle = (low + high) >> 1
      const other = this.#timeOf(jobs[middle])
      if (other > time || (orEqual && other === time)) low = middle + 1
      else high = middle
    }
    return low
  }
}
