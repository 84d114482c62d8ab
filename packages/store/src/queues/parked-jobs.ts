/**
 * The jobs of a queue that wait on disk. When its window is full, those furthest from their turns are sorted and cut
 * into pages. A page is read back whole when its first job is needed. What is not needed of it may be parked again,
 * which merges pages that overlap.
 */
import { hashText } from '@shoal/protocol'
import { Timetable } from '@shoal/protocol/queue'
import type { BoardPage, Holder, JobBoard, PageKind } from '@shoal/protocol/queue'
import { recordsOf } from './job-bytes.ts'
import { encodePage, headOf, idHashesOf, jobsIn } from './job-page.ts'
import type { QueuePages } from './queue-pages.ts'
import type { OpenPage, QueueState, SavedPage, Standing, StoredJob } from './state.ts'
import { standingOf } from './stored-job.ts'
import type { Found, Moment } from './stored-job.ts'
import type { Sizes } from './sizes.ts'

export interface ParkedPage extends BoardPage {
  readonly id: string
  readonly jobs: number
  readonly bytes: number
  readonly firstDueAt: number
  readonly lastDueAt: number
  /** When the last of those that expire does, or 0. */
  readonly expiresAt: number
  readonly hasKeysOrIds: boolean
  idHashes?: Uint32Array
  /** Set if an earlier run had read it back: what was left of it. */
  readonly rest?: OpenPage[1]
}

export type Board = JobBoard<StoredJob, Holder, ParkedPage>

export interface Unparker {
  readonly sizes: Sizes
  add(found: Found, standing: Standing): void
  loseParked(jobs: number): void
}

export class ParkedJobs {
  jobs = 0
  bytes = 0
  readonly #board: Board
  readonly #pages: QueuePages
  readonly #unparker: Unparker
  readonly #sizes: Sizes
  readonly #all = new Set<ParkedPage>()
  /** Pages that could not be read. They are tried again by `retryStuck`. */
  readonly #stuck = new Set<ParkedPage>()
  readonly #due = { delayed: new Timetable<ParkedPage>(dueAt), retry: new Timetable<ParkedPage>(dueAt) }
  readonly #expiring = new Timetable<ParkedPage>(page => page.expiresAt)

  constructor(board: Board, pages: QueuePages, unparker: Unparker, { parked = [], opened = [] }: QueueState) {
    this.#board = board
    this.#pages = pages
    this.#unparker = unparker
    this.#sizes = unparker.sizes
    for (const saved of parked) this.#add(pageFrom(saved))
    for (const [id, rest] of opened)
      this.#add({ ...pageFrom([id, 'line', rest.length, 0, 0, 0, 0, 0, 0, false]), rest })
  }

  get pages(): number {
    return this.#all.size
  }

  get hasStuck(): boolean {
    return this.#stuck.size > 0
  }

  /** No delayed job that is due later may be let in, or it would overtake one on disk. */
  get firstDelayedAt(): number {
    return this.#due.delayed.nextAt
  }

  /** When a page next falls due or expires. */
  nextAt(wall: number): number {
    const times = [this.#due.delayed.nextAt, this.#due.retry.nextAt, this.#expiring.nextAt]
    return Math.min(...times.filter(time => time > wall))
  }

  /** A page that is partly due, and has not been read for want of room, counts in proportion. */
  countDelayed(wall: number): number {
    let count = 0
    for (const { kind, jobs, firstDueAt, lastDueAt } of this.#all) {
      if (kind !== 'delayed' || lastDueAt <= wall) continue
      count += firstDueAt > wall ? jobs : Math.ceil((jobs * (lastDueAt - wall)) / (lastDueAt - firstDueAt))
    }
    return count
  }

  /** Gives an earlier run's pages their places. `turn` is awaited between reads. */
  async restore(turn: () => Promise<void>): Promise<void> {
    for (const page of [...this.#all]) {
      if (page.rest) await this.load(page)
      else if (!page.hasKeysOrIds) this.#board.addPage(page, [])
      else {
        const bytes = await this.#read(page)
        if (!bytes) continue
        const { keys, idHashes } = headOf(bytes)
        page.idHashes = Uint32Array.from(idHashes)
        this.#board.addPage(page, keys)
        await turn()
      }
    }
  }

  /** The page to read next, if any. With `eager`, one that is due is read whether or not jobs are short. */
  needed(wall: number, hasRoom: boolean, eager: boolean): ParkedPage | undefined {
    if (this.#all.size === 0) return undefined
    const { ready, wanted } = this.#board
    const next = ready.pageWithin(this.#sizes.ahead.jobs, this.#sizes.ahead.bytes)
    if (next) return next
    const isShort = (priority: number): boolean => hasRoom || ready.countFrom(priority) < this.#sizes.ahead.jobs
    for (const { soonest } of [this.#due.delayed, this.#due.retry])
      if (soonest && soonest.firstDueAt <= wall && (eager || isShort(0))) return soonest
    for (const page of wanted) if (!page.stuck && isShort(page.priority)) return page
    return this.#expiring.nextAt <= wall ? this.#expiring.soonest : undefined
  }

  /** The pages that may hold a job with this id. */
  withId(id: string): ParkedPage[] {
    const hash = hashText(id)
    return [...this.#all].filter(({ idHashes, stuck }) => stuck || idHashes?.includes(hash))
  }

  async load(page: ParkedPage): Promise<void> {
    const bytes = await this.#read(page)
    if (!bytes) return
    const jobs = jobsIn(page.id, bytes)
    this.#remove(page)
    if (page.rest) for (const [index, ...standing] of page.rest) this.#unparker.add(jobs[index][0], standing)
    else for (const [found, standing] of jobs) this.#unparker.add(found, standing)
    this.#board.removePage(page)
  }

  async retryStuck(): Promise<void> {
    for (const page of [...this.#stuck]) await this.load(page)
  }

  /** Parks every job that is far from its turn. Returns their number. */
  parkAll(moment: Moment): number {
    const board = this.#board
    const { keptTimed, keptBehind } = this.#sizes
    const kept = Math.min(keptTimed.jobs, Math.floor((keptTimed.bytes * board.jobs.size) / (board.bytes + 1)))
    const before = this.jobs
    this.#park('delayed', board.delayed.latest(Math.min(moment.wall, this.firstDelayedAt), kept), moment)
    this.#park('retry', board.retries.latest(moment.now, kept), moment)
    this.#park('line', board.behind(keptBehind.jobs, keptBehind.bytes), moment)
    for (const run of board.ready.runsBeyond(2 * this.#sizes.ahead.jobs, 2 * this.#sizes.ahead.bytes))
      this.#park('ready', run, moment)
    this.#board.endParking()
    return this.jobs - before
  }

  /** Parks the jobs that wait for a time more than `afterMs` away. Returns their number. */
  parkDistant(afterMs: number, moment: Moment): number {
    const before = this.jobs
    this.#park('delayed', this.#board.delayed.latest(moment.wall + afterMs, 0), moment)
    this.#park('retry', this.#board.retries.latest(moment.now + afterMs, 0), moment)
    this.#board.endParking()
    return this.jobs - before
  }

  /** Returns the number of jobs dropped. The board is purged apart. */
  purge(): number {
    const { jobs } = this
    for (const page of [...this.#all]) this.#remove(page)
    return jobs
  }

  /** `open` are the jobs in memory that a page keeps. */
  save(open: readonly StoredJob[], moment: Moment): Required<Pick<QueueState, 'parked' | 'opened'>> {
    const parked: SavedPage[] = []
    const opened = new Map<string, OpenPage[1]>()
    for (const {
      id,
      kind,
      jobs,
      bytes,
      priority,
      order,
      firstDueAt,
      lastDueAt,
      expiresAt,
      hasKeysOrIds,
      rest,
    } of this.#all) {
      if (rest) opened.set(id, rest)
      else parked.push([id, kind, jobs, bytes, priority, order, firstDueAt, lastDueAt, expiresAt, hasKeysOrIds])
    }
    for (const job of open) {
      const { id, index } = job.page!
      if (!opened.has(id)) opened.set(id, [])
      opened.get(id)!.push([index, ...standingOf(job, moment)])
    }
    return { parked, opened: [...opened] }
  }

  /** A redriven job stays, as its dead letter is its record. */
  #park(kind: PageKind, candidates: readonly StoredJob[], moment: Moment): void {
    const jobs = candidates.filter(({ redriven }) => !redriven)
    for (let start = 0, end = 0; start < jobs.length; start = end) {
      let bytes = 0
      while (end < jobs.length && end - start < this.#sizes.page.jobs && bytes < this.#sizes.page.bytes)
        bytes += jobs[end++].bytes
      this.#parkPage(kind, jobs.slice(start, end), bytes, moment)
    }
  }

  #parkPage(kind: PageKind, jobs: readonly StoredJob[], bytes: number, moment: Moment): void {
    const idHashes = idHashesOf(jobs)
    const bounds = { priority: 0, order: Infinity, firstDueAt: Infinity, lastDueAt: 0, expiresAt: 0 }
    const page = {
      id: '',
      kind,
      jobs: jobs.length,
      bytes,
      ...bounds,
      hasKeysOrIds: false,
      idHashes: Uint32Array.from(idHashes),
    }
    for (const job of jobs) {
      const standing = standingOf(job, moment)
      page.priority = Math.max(page.priority, job.priority)
      page.order = Math.min(page.order, job.order)
      page.firstDueAt = Math.min(page.firstDueAt, standing[2] || standing[3])
      page.lastDueAt = Math.max(page.lastDueAt, standing[2] || standing[3])
      page.expiresAt = Math.max(page.expiresAt, standing[4])
    }
    const keys = [...this.#board.park(page, jobs)]
    page.hasKeysOrIds = keys.length + idHashes.length > 0
    page.id = this.#pages.create(encodePage(jobs, job => standingOf(job, moment), recordsOf(jobs), { keys, idHashes }))
    this.#add(page)
  }

  /** Undefined if the page must wait, or is lost. */
  async #read(page: ParkedPage): Promise<Uint8Array | undefined> {
    const bytes = await this.#pages.load(page.id)
    if (!this.#all.has(page)) return undefined
    if (bytes instanceof Uint8Array) return bytes
    if (bytes === 'away') {
      this.#untime(page)
      page.stuck = true
      this.#stuck.add(page)
    } else {
      this.#remove(page)
      this.#board.removePage(page)
      this.#unparker.loseParked(page.jobs)
    }
    return undefined
  }

  #add(page: ParkedPage): void {
    this.#all.add(page)
    this.jobs += page.jobs
    this.bytes += page.bytes
    if (page.kind === 'delayed' || page.kind === 'retry') this.#due[page.kind].add(page)
    if (page.expiresAt > 0) this.#expiring.add(page)
  }

  #remove(page: ParkedPage): void {
    this.#all.delete(page)
    this.#stuck.delete(page)
    this.jobs -= page.jobs
    this.bytes -= page.bytes
    this.#untime(page)
  }

  #untime(page: ParkedPage): void {
    if (page.kind === 'delayed' || page.kind === 'retry') this.#due[page.kind].delete(page)
    if (page.expiresAt > 0) this.#expiring.delete(page)
  }
}

function dueAt({ firstDueAt }: ParkedPage): number {
  return firstDueAt
}

function pageFrom(saved: SavedPage): ParkedPage {
  const [id, kind, jobs, bytes, priority, order, firstDueAt, lastDueAt, expiresAt, hasKeysOrIds] = saved
  return { id, kind, jobs, bytes, priority, order, firstDueAt, lastDueAt, expiresAt, hasKeysOrIds }
}
