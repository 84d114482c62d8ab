/** Jobs by a time, which must not change while they are here. Equal times keep the order in which they were added. */
export class Timetable<Job> {
  readonly #timeOf: (job: Job) => number
  /** The soonest last. */
  #jobs: Job[] = []

  constructor(timeOf: (job: Job) => number) {
    this.#timeOf = timeOf
  }

  get size(): number {
    return this.#jobs.length
  }

  get soonest(): Job | undefined {
    return this.#jobs.at(-1)
  }

  get nextAt(): number {
    return this.#jobs.length > 0 ? this.#timeOf(this.soonest!) : Infinity
  }

  add(job: Job): void {
    const at = this.#timeOf(job)
    this.#jobs.splice(this.#countLater(at, false), 0, job)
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
    this.#jobs = this.#jobs.filter(test)
  }

  #countLater(time: number, orEqual: boolean): number {
    let low = 0
    for (let high = this.#jobs.length; low < high;) {
      const middle = (low + high) >> 1
      const other = this.#timeOf(this.#jobs[middle])
      if (other > time || (orEqual && other === time)) low = middle + 1
      else high = middle
    }
    return low
  }
}
