/**
 * The unfinished jobs of one queue that have been read: which may go out, and who holds which. A job is `delayed` until
 * its first time comes. It then joins its key's *line*, where only the first is ever `ready`, `held` or waiting for a
 * `retry`, and the rest are `behind` it.
 *
 * Any job that nobody holds may be *parked* in a page on disk. A placeholder then keeps its place, so that no later job
 * of its key or priority overtakes it.
 */
import { Placeholder } from './board-job.ts'
import type { BoardJob, BoardPage } from './board-job.ts'
import { JobIndex } from './job-index.ts'
import { JobList } from './job-list.ts'
import { ReadyLanes } from './ready-lanes.ts'
import type { Entry } from './ready-lanes.ts'
import { Timetable } from './timetable.ts'

/** Stands for the list of a job that has been parked. */
const PARKED = {}

interface Line<Job, Page extends BoardPage> {
  first: Entry<Job, Page>
  behind: JobList<BoardJob, never>
}

export class JobBoard<Job extends BoardJob, Holder, Page extends BoardPage = BoardPage> {
  readonly jobs = new JobIndex<Job>()
  readonly ready = new ReadyLanes<Job, Page>()
  readonly delayed = new Timetable<Job>(job => job.delayedUntil)
  readonly retries = new Timetable<Job>(job => job.dueAt)
  /** Pages that hold the first job of some line. */
  readonly wanted = new Set<Page>()
  heldCount = 0
  bytes = 0
  placeholders = 0
  /** The highest order given out. */
  order = 0
  readonly #held = new Map<Holder, JobList<Job, Holder>>()
  readonly #lines = new Map<string, Line<Job, Page>>()
  readonly #places = new Map<Page, Placeholder<Page>[]>()
  /** The jobs that nobody holds, and that expire. */
  readonly #expiring = new Timetable<Job>(job => job.expiresAt)

  get nextDueAt(): number {
    return this.retries.nextAt
  }

  get nextExpiryAt(): number {
    return this.#expiring.nextAt
  }

  holderOf(job: Job): Holder | undefined {
    return (job.list as JobList<Job, Holder> | undefined)?.holder
  }

  heldBy(holder: Holder): Iterable<Job> & { readonly size: number } {
    return this.#held.get(holder) ?? new Set()
  }

  /** Whether another job waits for this one to finish. */
  blocks({ key }: Job): boolean {
    return key !== undefined && this.#lines.get(key)!.behind.size > 0
  }

  countReady(now: number): number {
    this.#wake(now)
    return this.ready.size
  }

  add(job: Job): void {
    if (!this.jobs.add(job)) return
    this.bytes += job.bytes
    if (job.expiresAt < Infinity) this.#expiring.add(job)
    if (job.delayedUntil > 0) this.delayed.add(job)
    else this.#enter(job)
  }

  /** Lets in the delayed jobs whose time has come. */
  admit(wall: number): void {
    while (this.delayed.nextAt <= wall) this.#admit(this.delayed.soonest!)
  }

  /** Removes a job that has expired, if there is one. */
  takeExpired(wall: number): Job | undefined {
    const job = this.#expiring.nextAt <= wall ? this.#expiring.soonest : undefined
    if (job) this.remove(job)
    return job
  }

  /** As many ready jobs as the limits allow, and as come before the first that is parked. */
  take(holder: Holder, maxJobs: number, maxBytes: number, now: number): Job[] {
    this.#wake(now)
    const taken: Job[] = []
    this.ready.walk(job => {
      if (taken.length >= maxJobs || maxBytes <= 0) return false
      this.ready.delete(job)
      this.#hold(job, holder)
      taken.push(job)
      maxBytes -= job.bytes
      return true
    })
    return taken
  }

  /** Gives a holder one particular job, unless another has it or it is not its key's turn. Returns whether it has it. */
  claim(job: Job, holder: Holder): boolean {
    if (this.holderOf(job) !== undefined) return this.holderOf(job) === holder
    if (job.delayedUntil > 0) this.#admit(job)
    if (!this.#withdraw(job)) return false
    this.#hold(job, holder)
    return true
  }

  /** Takes a job back from its holder, to go out again at `dueAt`. */
  putBack(job: Job, dueAt = -Infinity): void {
    this.#release(job)
    job.dueAt = dueAt
    if (job.expiresAt < Infinity) this.#expiring.add(job)
    this.#offer(job, true)
  }

  /** Ends a job that is held, and gives the next with its key a turn. */
  finish(job: Job): void {
    this.#release(job)
    this.#forget(job)
    this.#leaveLine(job, true)
  }

  /** The same for a job that nobody holds. */
  remove(job: Job): void {
    this.#forget(job)
    if (job.expiresAt < Infinity) this.#expiring.delete(job)
    if (job.delayedUntil > 0) return void this.delayed.delete(job)
    this.#withdraw(job)
    this.#leaveLine(job, true)
  }

  /** Removes every job that nobody holds, and every page. Returns the number of those jobs. */
  purge(): number {
    const purged = this.jobs.list().filter(job => this.holderOf(job) === undefined)
    for (const job of purged) {
      this.#forget(job)
      this.ready.delete(job)
    }
    for (const timetable of [this.delayed, this.retries, this.#expiring]) timetable.keep(() => false)
    for (const places of this.#places.values()) for (const place of places) this.ready.deletePage(place)
    for (const table of [this.#lines, this.#places, this.wanted]) table.clear()
    this.placeholders = 0
    for (const job of this.jobs.list())
      if (job.key !== undefined) this.#lines.set(job.key, { first: job, behind: new JobList() })
    return purged.length
  }

  /** The jobs that stand behind others of their key, key by key, but for about `kept` that are nearest their turns. */
  behind(kept: number, keptBytes: number): Job[] {
    const lines = [...this.#lines.values()].filter(({ behind }) => behind.size > 0)
    const found: Job[] = []
    for (const { first, behind } of lines) {
      let depth = first instanceof Placeholder ? 0 : Math.floor(kept / lines.length)
      let bytes = keptBytes / lines.length
      for (let entry = behind.first; entry; entry = entry.next) {
        if (entry instanceof Placeholder) depth = 0
        else if (depth-- <= 0 || (bytes -= entry.bytes) < 0) found.push(entry as Job)
      }
    }
    return found
  }

  /** Takes jobs of the page's kind out of memory, for `endParking` to finish. Returns each key's lowest order. */
  park(page: Page, jobs: readonly Job[]): Map<string, number> {
    const keys = new Map<string, number>()
    for (const job of jobs) {
      this.#forget(job)
      if (page.kind === 'ready') this.ready.delete(job)
      if (job.key === undefined || page.kind === 'delayed') continue
      const line = this.#lines.get(job.key)!
      if (!keys.has(job.key)) {
        keys.set(job.key, job.order)
        const place = this.#place(page, job.order, job.key)
        if (line.first === job) line.first = place
        else line.behind.insert(place as never)
      }
      line.behind.delete(job)
    }
    for (const job of jobs) job.list = PARKED
    if (page.kind === 'ready') this.ready.addPage(this.#place(page, page.order))
    return keys
  }

  endParking(): void {
    for (const timetable of [this.delayed, this.retries, this.#expiring]) timetable.keep(job => job.list !== PARKED)
  }

  /** Keeps the places of a page that an earlier run parked. */
  addPage(page: Page, keys: Iterable<readonly [key: string, order: number]>): void {
    for (const [key, order] of keys) this.#enter(this.#place(page, order, key))
    if (page.kind === 'ready') this.ready.addPage(this.#place(page, page.order))
  }

  /** Call once a page's jobs have been added again, or are lost. */
  removePage(page: Page): void {
    for (const place of this.#places.get(page) ?? []) {
      this.placeholders--
      if (place.key === undefined) this.ready.deletePage(place)
      else this.#leaveLine(place, page.kind !== 'ready')
    }
    this.#places.delete(page)
    this.wanted.delete(page)
  }

  #place(page: Page, order: number, key?: string): Placeholder<Page> {
    const place = new Placeholder(page, order, key)
    if (!this.#places.get(page)?.push(place)) this.#places.set(page, [place])
    this.placeholders++
    return place
  }

  #admit(job: Job): void {
    this.delayed.delete(job)
    job.delayedUntil = 0
    job.order = ++this.order
    this.#enter(job)
  }

  #enter(entry: Entry<Job, Page>): void {
    const line = entry.key === undefined ? undefined : this.#lines.get(entry.key)
    if (!line) {
      if (entry.key !== undefined) this.#lines.set(entry.key, { first: entry, behind: new JobList() })
      return this.#offer(entry, false)
    }
    const { first } = line
    // A store that takes a queue on meets its jobs in any order.
    if (entry.order < first.order && (first instanceof Placeholder || this.#withdraw(first))) {
      line.behind.insert(first as never)
      line.first = entry
      this.#offer(entry, false)
    } else line.behind.insert(entry as never)
  }

  #leaveLine(entry: Entry<Job, Page>, waited: boolean): void {
    if (entry.key === undefined) return
    const line = this.#lines.get(entry.key)!
    if (line.first !== entry) return void line.behind.delete(entry as never)
    const next = line.behind.first
    if (!next) return void this.#lines.delete(entry.key)
    line.behind.delete(next)
    this.#offer((line.first = next as Entry<Job, Page>), waited)
  }

  #offer(entry: Entry<Job, Page>, waited: boolean): void {
    if (entry instanceof Placeholder) {
      if (entry.page.kind === 'line') this.wanted.add(entry.page)
    } else if (entry.dueAt === -Infinity) this.ready.add(entry, waited)
    else this.retries.add(entry)
  }

  /** Returns whether the job was ready, or waiting for a retry. */
  #withdraw(job: Job): boolean {
    return this.ready.delete(job) || (job.dueAt > -Infinity && this.retries.delete(job))
  }

  #wake(now: number): void {
    while (this.retries.nextAt <= now) {
      const job = this.retries.soonest!
      this.retries.delete(job)
      job.dueAt = -Infinity
      this.ready.add(job, true)
    }
  }

  #hold(job: Job, holder: Holder): void {
    job.dueAt = -Infinity
    if (job.expiresAt < Infinity) this.#expiring.delete(job)
    let held = this.#held.get(holder)
    if (!held) this.#held.set(holder, (held = new JobList(holder)))
    held.add(job)
    this.heldCount++
  }

  #release(job: Job): void {
    const held = job.list as JobList<Job, Holder>
    this.heldCount--
    held.delete(job)
    if (held.size === 0) this.#held.delete(held.holder!)
  }

  #forget(job: Job): void {
    this.jobs.delete(job)
    this.bytes -= job.bytes
  }
}
