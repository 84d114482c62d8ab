/** A job's place in the one list that it is in, if any. */
export interface Listed {
  /** Its place among all the queue's jobs, by when each fell due. */
  order: number
  list: object | undefined
  previous: this | undefined
  next: this | undefined
}

/** Jobs in order, linked through themselves: every job passes through two lists, and Sets took most of its time. */
export class JobList<Job extends Listed, Holder> {
  /** Set for the jobs that a consumer holds. */
  readonly holder: Holder | undefined
  first: Job | undefined
  size = 0
  #last: Job | undefined
  /** Where the last job went that did not go at the end. Such jobs come in runs. */
  #inserted: Job | undefined

  constructor(holder?: Holder) {
    this.holder = holder
  }

  /** The job must be in no list. */
  add(job: Job): void {
    job.list = this
    job.previous = this.#last
    if (this.#last) this.#last.next = job
    else this.first = job
    this.#last = job
    this.size++
  }

  /** Adds a job to a list that is sorted by `order`. */
  insert(job: Job): void {
    if (!this.#last || !(this.#last.order > job.order)) return this.add(job)
    let next = this.#inserted?.list === this ? this.#inserted : this.#last
    while (next.previous && next.previous.order > job.order) next = next.previous
    while (next.order <= job.order) next = next.next!
    job.list = this
    job.previous = next.previous
    job.next = next
    if (next.previous) next.previous.next = job
    else this.first = job
    next.previous = this.#inserted = job
    this.size++
  }

  /** Returns whether the job was in this list. */
  delete(job: Job): boolean {
    if (job.list !== this) return false
    const { previous, next } = job
    if (previous) previous.next = next
    else this.first = next
    if (next) next.previous = previous
    else this.#last = previous
    job.list = job.previous = job.next = undefined
    this.size--
    return true
  }

  /** The job just given may be deleted meanwhile. */
  *[Symbol.iterator](): Generator<Job> {
    for (let job = this.first; job;) {
      const { next } = job
      yield job
      job = next
    }
  }
}
