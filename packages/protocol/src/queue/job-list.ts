/** A job's place in the one list that it is in, if any. */
export interface Listed {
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
