/** What names a job: the event that it is. */
export interface Numbered {
  readonly publisher: string
  readonly seq: number
}

const PAGE_JOBS = 32
const EMPTY_SLOTS = Array.from({ length: PAGE_JOBS }, () => undefined)

/** The jobs among `PAGE_JOBS` of a publisher's events in a row. */
interface Page<Job> {
  readonly publisher: string
  readonly first: number
  readonly slots: (Job | undefined)[]
  size: number
}

/** Jobs by publisher and number. They come and go in runs, and a table entry for each took most of their time. */
export class JobIndex<Job extends Numbered> {
  size = 0
  readonly #pages = new Map<string, Map<number, Page<Job>>>()
  #last: Page<Job> | undefined

  get(publisher: string, seq: number): Job | undefined {
    const page = this.#find(publisher, seq)
    return page?.slots[seq - page.first]
  }

  /** Returns false, and keeps the one that it has, if the job is here already. */
  add(job: Job): boolean {
    const { publisher, seq } = job
    const page = this.#find(publisher, seq) ?? this.#open(publisher, seq)
    if (page.slots[seq - page.first]) return false
    page.slots[seq - page.first] = job
    page.size++
    this.size++
    return true
  }

  delete({ publisher, seq }: Numbered): void {
    const page = this.#find(publisher, seq)
    if (!page?.slots[seq - page.first]) return
    page.slots[seq - page.first] = undefined
    this.size--
    if (--page.size > 0) return
    const pages = this.#pages.get(publisher)!
    pages.delete(page.first)
    if (pages.size === 0) this.#pages.delete(publisher)
    this.#last = undefined
  }

  /** In no particular order. */
  list(): Job[] {
    const all: Job[] = []
    for (const pages of this.#pages.values()) {
      for (const { slots } of pages.values()) for (const job of slots) if (job) all.push(job)
    }
    return all
  }

  #find(publisher: string, seq: number): Page<Job> | undefined {
    const last = this.#last
    if (last && seq >= last.first && seq < last.first + PAGE_JOBS && last.publisher === publisher) return last
    return (this.#last = this.#pages.get(publisher)?.get(seq - (seq % PAGE_JOBS)))
  }

  #open(publisher: string, seq: number): Page<Job> {
    const page: Page<Job> = { publisher, first: seq - (seq % PAGE_JOBS), slots: EMPTY_SLOTS.slice(), size: 0 }
    this.#pages.set(publisher, (this.#pages.get(publisher) ?? new Map()).set(page.first, page))
    return (this.#last = page)
  }
}
