import { ShoalError } from '@shoal/protocol'
import type { Core, QueueSettings } from '@shoal/node/runtime'
import { JobBoard, RateLimit, jobId, jobNamed } from '@shoal/protocol/queue'
import type { Jobs } from '@shoal/protocol/queue'
import { quote } from '@shoal/protocol/text'
import { EXTRAS, extrasAt, flagsAt, seqAt, timeAt } from '@shoal/protocol/wire'
import type { Pages } from '../pages.ts'
import type { Table } from '../table.ts'
import { Backlog } from './backlog.ts'
import type { BacklogParts, Collector } from './backlog.ts'
import { DeadLetters } from './dead-letters.ts'
import { JobCopier, ownRecord } from './job-bytes.ts'
import { encodePage, jobsIn } from './job-page.ts'
import type { JobSource } from './job-source.ts'
import { ParkedJobs } from './parked-jobs.ts'
import type { Board, Unparker } from './parked-jobs.ts'
import { QueuePages } from './queue-pages.ts'
import { Schedules } from './schedules.ts'
import { SeenIds } from './seen-ids.ts'
import { NEWER_STORE, pagesOf } from './state.ts'
import type { DeadLetterState, QueueState, Standing, StoredJob } from './state.ts'
import { createJob, firstStanding, plainJob, spansOf, standingOf, upgradeSpans } from './stored-job.ts'
import type { Found, Moment } from './stored-job.ts'
import type { Sizes } from './sizes.ts'

const DEDUPE_WINDOW_MS = 600_000
/** Ids are kept this much longer than their window, for publishers whose clocks are behind. */
const SKEW_MS = 60_000
const EXPIRED = 'It expired: its ttl ran out before it could run.'
const EXPIRED_RETRY = 'It expired: a try failed, and its ttl ran out before the next.'

export interface OpenJobsParts extends BacklogParts {
  core: Core
  table: Table
  pages: Pages
  sizes: Sizes
}

/** What an `OpenJobs` needs of the ledger that reads for it. */
export interface Reading {
  readonly stopped: boolean
  readonly restoring: boolean
  /** Set until the workers of an earlier store have said what they are running. */
  readonly recalling: boolean
  readonly source: JobSource
  saveSoon(): void
}

/** Every job behind a queue's cursor that is not finished: in the window, parked or owed. It makes jobs, and ends them. */
export class OpenJobs implements Collector, Unparker, Jobs<StoredJob> {
  readonly board: Board = new JobBoard()
  readonly pages: QueuePages
  readonly letters: DeadLetters
  readonly parked: ParkedJobs
  readonly backlog: Backlog
  readonly ids: SeenIds
  readonly schedules: Schedules
  readonly rate: RateLimit
  readonly sizes: Sizes
  /** As of the last `readClocks`, since reading them for each job would cost more than making it. */
  moment!: Moment
  readonly #parts: OpenJobsParts
  readonly #name: string
  readonly #state: QueueState
  readonly #reading: Reading
  readonly #copier = new JobCopier(() => this.board.jobs.list())
  #redriven = { jobs: 0, bytes: 0 }
  /** The publish time of the last id read, and when that was. */
  readonly #lastId: { time: number; readAt: number }

  constructor(parts: OpenJobsParts, name: string, state: QueueState, reading: Reading) {
    this.#parts = parts
    this.sizes = parts.sizes
    this.#name = name
    this.#state = state
    this.#reading = reading
    const { now, wall } = this.readClocks()
    this.board.order = upgradeSpans(state.open, state.order ?? 0, wall)
    this.pages = new QueuePages(parts.pages, parts.roster, pagesOf(state))
    this.letters = new DeadLetters(parts.table, name, state)
    this.parked = new ParkedJobs(this.board, this.pages, this, state)
    this.backlog = new Backlog(parts, this, state.open.splice(0))
    this.ids = new SeenIds(this.pages, this.sizes, state.ids)
    this.#lastId = { time: this.ids.newestTime, readAt: now }
    // A run is numbered from the clock, in microseconds.
    const runningSince = Math.min(...parts.roster.live.map(({ run }) => run / 1000))
    this.schedules = new Schedules(state.schedules, runningSince)
    this.rate = new RateLimit(state.spent?.map(([at, jobs]) => [Math.min(at - wall, 0) + now, jobs]))
    state.parked = state.opened = state.ids = undefined
  }

  get stopped(): boolean {
    return this.#reading.stopped
  }

  get restoring(): boolean {
    return this.#reading.restoring
  }

  get source(): JobSource {
    return this.#reading.source
  }

  get settings(): QueueSettings {
    return this.#state.settings
  }

  /** How full the window is, where 1 is full. */
  get fullness(): number {
    const { board, letters } = this
    return Math.max(
      (board.jobs.size + letters.unsaved.size) / this.sizes.window.jobs,
      (board.bytes + letters.unsavedBytes) / this.sizes.window.bytes,
    )
  }

  /** Whether the pages that wait for a save leave room for more. */
  get mayDraft(): boolean {
    return this.pages.draftBytes < this.sizes.window.bytes
  }

  get hasRoom(): boolean {
    return this.fullness < 1 && this.mayDraft
  }

  /** They cannot be parked, so they get half of the window. */
  get hasRoomForRedriven(): boolean {
    return (
      this.hasRoom &&
      this.#redriven.jobs < this.sizes.window.jobs / 2 &&
      this.#redriven.bytes < this.sizes.window.bytes / 2
    )
  }

  readClocks(): Moment {
    const { clock } = this.#parts.core.host
    return (this.moment = { now: clock.now(), wall: clock.wall() })
  }

  jobWithId(id: string): StoredJob | undefined {
    const { publisher, seq } = jobNamed(id)
    return this.board.jobs.get(publisher, seq)
  }

  isUnread(id: string): boolean {
    const { publisher, seq } = jobNamed(id)
    for (const [by, from, to] of this.backlog.spans) if (by === publisher && from < seq && seq <= to) return true
    return this.parked.pages > 0 || seq > this.#parts.archive.position(this.#state.cursor, publisher)
  }

  take(publisher: string, batch: Uint8Array, at: number, arrivedAt = this.readClocks().wall): void {
    if (!(flagsAt(batch, at) & EXTRAS)) {
      this.#copier.note(batch)
      return this.board.add(plainJob(publisher, batch, at, ++this.board.order))
    }
    const extras = extrasAt(batch, at)
    if (extras.id !== undefined && this.#isRepeat(extras.id, publisher, batch, at))
      this.#parts.core.counters.repeatedIds++
    else this.add({ publisher, batch, at, extras }, firstStanding(extras, ++this.board.order, arrivedAt))
  }

  add(found: Found, standing: Standing): void {
    this.#copier.note(found.batch)
    this.board.add(createJob(found, standing, this.#state.settings.byPriority, this.moment))
  }

  addRedriven(id: string, { publisher, record }: DeadLetterState): void {
    if (this.jobWithId(id)) return
    const [attempt, retryAt] = this.#state.retried?.[id] ?? [1, 0]
    delete this.#state.retried?.[id]
    this.#redriven.jobs++
    this.#redriven.bytes += record.length
    this.add({ publisher, batch: record, at: 0, redriven: true }, [attempt, ++this.board.order, retryAt, 0, 0])
  }

  finish(job: StoredJob, error?: string): void {
    this.board.finish(job)
    this.#end(job, error)
  }

  /** Lets in the jobs that are due, makes those of ticks, and ends those that have expired. Returns whether it did any. */
  keepTime(): boolean {
    const { board, schedules } = this
    const { wall } = this.readClocks()
    const { order, jobs } = board
    board.admit(Math.min(wall, this.parked.firstDelayedAt))
    for (let tick; this.fullness < 2 && this.mayDraft && (tick = schedules.takeTick(wall));) {
      const { publisher, record, time } = tick
      const standing = firstStanding(extrasAt(record, 0), ++board.order, time)
      const page = encodePage([{ publisher }], () => standing, [record], { keys: [], idHashes: [] })
      this.add(...jobsIn(this.pages.create(page), page)[0])
    }
    const { size } = jobs
    for (let job; !this.#reading.recalling && (job = board.takeExpired(wall));) this.#end(job, EXPIRED)
    return board.order > order || jobs.size < size
  }

  /** Removes the jobs in the window that have this id and no holder. Returns whether there were any. */
  cancel(id: string): boolean {
    const { board } = this
    const found = board.jobs.list().filter(job => job.id === id && board.holderOf(job) === undefined)
    for (const job of found) {
      board.remove(job)
      this.#end(job)
    }
    return found.length > 0
  }

  /** Drops all that no consumer holds, and returns how many were in the window or parked. */
  purge(): number {
    const count = this.board.purge() + this.parked.purge()
    for (const { name } of this.letters.redriven()) if (!this.jobWithId(name)) this.letters.set(name, undefined)
    this.backlog.spans.clear()
    const held = this.board.jobs.list().filter(({ redriven }) => redriven)
    this.#redriven = { jobs: held.length, bytes: held.reduce((sum, { bytes }) => sum + bytes, 0) }
    this.#state.retried = undefined
    return count
  }

  dropLetter(id: string): boolean {
    if (!this.letters.has(id)) return false
    this.letters.set(id, undefined)
    return true
  }

  saveSoon(): void {
    this.#reading.saveSoon()
  }

  lose(publisher: string, from: number, to: number): void {
    this.#state.lost += to - from
    this.ids.handleLost(publisher, from, to)
    this.#parts.core.reporter.loss(publisher, from, to, 'expired')
  }

  /** The stamp tells the queue's consumers too. */
  loseParked(jobs: number): void {
    const { core } = this.#parts
    this.#state.lost += jobs
    this.#state.emptied = core.nextStamp(this.#state.emptied)
    core.reporter.queueLost(this.#name)
    this.saveSoon()
  }

  /** With `behind`, events are still to be read, whose ids are judged by their own time. */
  save(behind: boolean): QueueState {
    const moment = this.readClocks()
    const state = this.#state
    const { paused, rateLimit, dedupeWindow = DEDUPE_WINDOW_MS } = state.settings
    // No one clock that is ahead may make it forget early.
    const readTime = Math.min(moment.wall, this.#lastId.time + (behind ? 0 : moment.now - this.#lastId.readAt))
    if (!this.restoring && !this.ids.forget(readTime - dedupeWindow - SKEW_MS)) this.#reportTooManyIds()

    const jobs = this.board.jobs.list()
    const retried = { ...state.retried }
    const asEvents: StoredJob[] = []
    const inPages: StoredJob[] = []
    for (const job of jobs) {
      if (job.page) inPages.push(job)
      else if (!job.redriven) asEvents.push(job)
      if (job.redriven && job.attempt > 1) retried[jobId(job)] = [job.attempt, standingOf(job, moment)[2]]
    }
    const saved = {
      ...state,
      ...this.parked.save(inPages, moment),
      open: [...spansOf(asEvents, moment), ...this.backlog.spans],
      order: this.board.order,
      ids: this.ids.save(),
      schedules: this.schedules.list(),
      spent: rateLimit
        ? this.rate.spent.map(([at, count]): [number, number] => [Math.ceil(at - moment.now + moment.wall), count])
        : [],
      retried,
    }
    const timed = saved.open.some(([, , , , , , , delayedUntil, expiresAt]) => delayedUntil || expiresAt)
    const inUse = paused || rateLimit || timed || saved.ids || saved.schedules.length + pagesOf(saved).length > 0
    return inUse ? { ...saved, bindings: [...state.bindings, { pattern: NEWER_STORE }] } : saved
  }

  /** If the first event is still owed, as only an absent store has it, the repeat takes its place. */
  #isRepeat(id: string, publisher: string, batch: Uint8Array, at: number): boolean {
    const { dedupeWindow = DEDUPE_WINDOW_MS } = this.#state.settings
    const time = (this.#lastId.time = timeAt(batch, at))
    this.#lastId.readAt = this.moment.now
    if (dedupeWindow === 0) return false
    const first = this.ids.find(id)
    if (first && Math.abs(time - first[1]) < dedupeWindow && !this.backlog.forgive(first[2], first[3])) return true
    this.ids.add([id, time, publisher, seqAt(batch, at)])
    return false
  }

  #end(job: StoredJob, error?: string): void {
    const { publisher, attempt, redriven } = job
    if (redriven) {
      this.#redriven.jobs--
      this.#redriven.bytes -= job.bytes
    }
    if (error === undefined) return redriven ? this.letters.set(jobId(job), undefined) : undefined
    const letter = { publisher, record: ownRecord(job), attempt, error }
    this.letters.set(
      jobId(job),
      error === EXPIRED
        ? { ...letter, attempt: attempt - 1, error: attempt > 1 ? EXPIRED_RETRY : EXPIRED, expired: true }
        : letter,
    )
  }

  #reportTooManyIds(): void {
    const message = `The queue ${quote(this.#name)} has too many ids within its \`dedupeWindow\`, and forgets the oldest early. Shorten the window.`
    this.#parts.core.reporter.fail(new ShoalError('LIMIT_REACHED', message))
  }
}
