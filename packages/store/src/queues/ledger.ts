import { Signal, isDiskFault } from '@shoal/node/runtime'
import type { Core, QueueOutline } from '@shoal/node/runtime'
import { keepsAll } from '@shoal/protocol/recovery'
import type { Health } from '../health.ts'
import { ignoreDiskFault } from '../health.ts'
import type { Replication } from '../replication.ts'
import { ASK_AGAIN_MS } from './backlog.ts'
import type { JobSource } from './job-source.ts'
import { Journal } from './journal.ts'
import type { JournalParts } from './journal.ts'
import { OpenJobs } from './open-jobs.ts'
import type { OpenJobsParts, Reading } from './open-jobs.ts'
import { outlineOf } from './outline.ts'
import type { ParkedPage } from './parked-jobs.ts'
import { ReadAhead } from './read-ahead.ts'
import { boundPatterns } from './state.ts'
import type { Binding, QueueState } from './state.ts'
import { Turns } from './turns.ts'
import { UnreadJobs } from './unread-jobs.ts'
import type { UnreadParts } from './unread-jobs.ts'

/** Past either, no more is read than the window holds. Each key has a placeholder for each page that it is in. */
const MAX_PAGES = 100_000
const MAX_PLACEHOLDERS = 250_000
const DISTANT_MS = 10_000
/** A job in memory holds back retention. One that is this far off is parked within as long. */
const LONG_MS = 600_000
/** After a search for jobs to park has freed less than this share of the window, none is made for this long. */
const FRUITLESS = { share: 1 / 64, ms: 100 }
/** The wall clock may jump, so it is read at least this often while something waits for it. */
const MAX_SLEEP_MS = 1000

export interface LedgerParts extends OpenJobsParts, JournalParts, UnreadParts {
  core: Core
  health: Health
  maxBytes: number
}

/** Keeps a queue's window filled with the jobs that are nearest their turns, from the log and from pages. */
export class Ledger implements Reading {
  readonly state: QueueState
  readonly jobs: OpenJobs
  readonly journal: Journal
  readonly readAhead: ReadAhead
  /** Raised when jobs have been read, or have fallen due. */
  readonly filled = new Signal()
  restoring: boolean
  recalling = true
  /** Gives the nodes that may hold jobs. */
  workers: () => string[] = () => []

  readonly #parts: LedgerParts
  readonly #replication: Replication
  readonly #unread: UnreadJobs
  /** Reading, counting and rebinding all move cursors, so they take turns. */
  readonly #turns = new Turns()
  /** How far the redriven letters have been read, until all have been. */
  #redrive: { after?: string } | undefined = {}
  /** Rows up to here are read even if that means parking ready jobs. */
  #readTo = 0
  #pagesRestored = false
  #filling = false
  #mayParkAt = 0
  #mayRetryAt = 0
  #parkLongAt: number
  #timerAt = Infinity
  #stopTimer: (() => void) | undefined

  constructor(parts: LedgerParts, replication: Replication, name: string, state: QueueState, revision: number) {
    this.#parts = parts
    this.#replication = replication
    this.state = state
    this.readAhead = new ReadAhead(parts.sizes)
    this.#unread = new UnreadJobs(parts, state, () => this.fill())
    const { letters, pages } = (this.jobs = new OpenJobs(parts, name, state, this))
    this.restoring = pages.named.length > 0
    this.journal = new Journal(parts, name, revision, {
      letters,
      pages,
      snapshot: () => this.#snapshot(),
      saved: () => this.fill(),
    })
    this.#parkLongAt = parts.core.now() + LONG_MS
  }

  get stopped(): boolean {
    return this.journal.stopped
  }

  get source(): JobSource {
    return this.#unread.source
  }

  outline(): QueueOutline {
    const { archive, core } = this.#parts
    return outlineOf(core, this.state, this.jobs, { store: archive.meta.id, revision: this.journal.savedRevision })
  }

  /** Does what the time calls for, and starts to read more jobs if that is called for. It reports its own failure. */
  fill(): void {
    if (this.stopped) return
    if (!this.restoring && this.jobs.keepTime()) this.saveSoon()
    if (!this.#filling && this.#hasWork()) this.#parts.core.reporter.watchOver(this.#fill())
    this.#setTimer()
  }

  /** Resolves once the jobs of an earlier store are in their places and `enough` holds, or nothing more can be read. */
  async fillUntil(enough: () => boolean): Promise<void> {
    this.readAhead.waiters++
    try {
      this.fill()
      await this.#parts.core.waits.until(this.filled, () => !this.#filling || (!this.restoring && enough()))
    } finally {
      this.readAhead.waiters--
    }
  }

  saveSoon(): void {
    this.journal.saveSoon()
  }

  /** The jobs that no consumer holds, whether or not they have been read. */
  async countWaiting(): Promise<{ ready: number; delayed: number }> {
    await this.#readUncertain()
    return this.#turns.run(async () => {
      const { jobs: unread } = await this.#unread.count(() => this.stopped)
      const { board, parked } = this.jobs
      const { wall } = this.jobs.readClocks()
      const delayed = board.delayed.countAfter(wall) + parked.countDelayed(wall)
      return { ready: unread + this.#countOwed() + board.jobs.size - board.heldCount + parked.jobs - delayed, delayed }
    })
  }

  rebind(bindings: (old: readonly Binding[]) => Binding[]): Promise<void> {
    return this.#turns.run(async () => this.#unread.rebind(bindings(this.state.bindings)))
  }

  async purge(): Promise<number> {
    await this.#readUncertain()
    return this.#turns.run(async () => {
      const unread = await this.#unread.count(() => this.stopped)
      const count = unread.jobs + this.#countOwed() + this.jobs.purge()
      this.#unread.skip(unread)
      return count
    })
  }

  async cancel(id: string): Promise<boolean> {
    await this.#readUncertain()
    return this.#turns.run(async () => {
      const { jobs } = this
      let found = jobs.cancel(id)
      for (const page of jobs.parked.withId(id)) {
        await jobs.parked.load(page)
        found = jobs.cancel(id) || found
      }
      return found
    })
  }

  /** Makes jobs of the dead letters, and resolves to their number. */
  async redrive(): Promise<number> {
    const { letters } = this.jobs
    let count = 0
    await this.journal.save(revision => {
      const before = letters.count
      this.state.redriven = revision
      letters.recount()
      this.#redrive = {}
      count = before - letters.count
    })
    return count
  }

  release(): void {
    this.journal.stopped = true
    this.#stopTimer?.()
    this.#unread.release()
    this.jobs.pages.release()
  }

  /** Whether jobs are read though enough are ready. Only then can a later one be found that is more urgent. */
  get #eager(): boolean {
    return this.state.settings.byPriority || this.source.mark < this.#readTo
  }

  /** An older replica copies no pages, and so could no longer stand in. */
  get #mayParkMore(): boolean {
    const { core, roster, health, maxBytes } = this.#parts
    const { board, parked, mayDraft } = this.jobs
    if (this.recalling || !mayDraft || health.fault || core.now() < this.#mayParkAt) return false
    if (parked.pages >= MAX_PAGES || board.placeholders >= MAX_PLACEHOLDERS || parked.bytes >= maxBytes) return false
    return !roster.live.some(store => !store.jobs && keepsAll(store, boundPatterns(this.state)))
  }

  get #mustPark(): boolean {
    const { board, fullness } = this.jobs
    const blocked =
      fullness >= 1 &&
      (!this.#unread.exhausted || this.#owes) &&
      (this.#eager || board.ready.size < this.#parts.sizes.fewReady)
    return (blocked || fullness >= 1.5) && this.#mayParkMore
  }

  /** How far off the jobs are that should be parked now, if any should. */
  get #distantMs(): number | undefined {
    const { board, moment } = this.jobs
    const { delayed, retries } = board
    const countAfter = (ms: number): number =>
      delayed.countAfter(moment.wall + ms) + retries.countAfter(moment.now + ms)
    if (delayed.size + retries.size < (moment.now < this.#parkLongAt ? this.#parts.sizes.distant : 1)) return undefined
    const ms =
      countAfter(DISTANT_MS) >= this.#parts.sizes.distant
        ? DISTANT_MS
        : moment.now >= this.#parkLongAt
          ? LONG_MS
          : undefined
    return ms && this.#mayParkMore ? ms : undefined
  }

  get #neededPage(): ParkedPage | undefined {
    const { parked, moment, fullness, hasRoom } = this.jobs
    return fullness < 2 ? parked.needed(moment.wall, hasRoom, this.#eager) : undefined
  }

  get #owes(): boolean {
    const { backlog, parked } = this.jobs
    return backlog.spans.size > 0 || parked.hasStuck
  }

  get #mustRead(): boolean {
    const { hasRoom, board, moment } = this.jobs
    return hasRoom && !this.#unread.exhausted && (this.#eager || !this.readAhead.isAmple(board.ready.size, moment.now))
  }

  #hasWork(): boolean {
    const { jobs } = this
    if (jobs.moment.now < this.#mayRetryAt && this.restoring) return false
    if (this.restoring || (this.#owes && jobs.hasRoom && jobs.moment.now >= this.#mayRetryAt)) return true
    if (this.#mustRead || (this.#redrive && jobs.hasRoomForRedriven)) return true
    return this.#neededPage !== undefined || this.#mustPark || this.#distantMs !== undefined
  }

  async #fill(): Promise<void> {
    const { core } = this.#parts
    this.#filling = true
    try {
      // The jobs that have just been taken leave first.
      if (this.readAhead.isDraining(this.jobs.moment.now) && this.jobs.board.ready.size > 0) await core.calls.sent()
      for (;;) {
        await this.#turns.run(() => this.#step())
        this.filled.raise()
        if (this.stopped || !this.#hasWork()) break
        await core.waits.turn()
      }
    } catch (error) {
      this.#mayRetryAt = core.now() + ASK_AGAIN_MS
      if (!isDiskFault(error)) core.reporter.fail(error)
    }
    this.#filling = false
    this.filled.raise()
    this.#setTimer()
  }

  async #step(): Promise<void> {
    const { core } = this.#parts
    const { jobs } = this
    const { backlog, parked } = jobs
    if (this.stopped) return
    if (this.restoring && !this.#pagesRestored) {
      const turn = (): Promise<void> => core.slice.share() ?? Promise.resolve()
      await jobs.ids.restore(turn)
      await parked.restore(turn)
      this.#pagesRestored = true
    }
    if (this.#owes) {
      if (await backlog.collect()) this.saveSoon()
      if (parked.hasStuck && core.now() >= this.#mayRetryAt) await parked.retryStuck()
      if (this.#owes && jobs.hasRoom) this.#mayRetryAt = core.now() + ASK_AGAIN_MS
    }
    this.restoring = false
    if (this.stopped) return
    if (jobs.keepTime()) this.saveSoon()
    this.#park()
    const page = this.#neededPage
    if (page) {
      await parked.load(page)
      jobs.keepTime()
      return this.saveSoon()
    }
    this.#readRedriven()
    if (this.#mustRead) this.#readLog()
  }

  #park(): void {
    const { jobs } = this
    // A job that a worker has yet to claim must stay where its outcome can find it.
    if (this.recalling) return
    const { parked, moment, fullness } = jobs
    const distantMs = this.#distantMs
    const full = this.#mustPark || (fullness >= 1 && jobs.mayDraft && this.#neededPage !== undefined)
    if (!full && distantMs === undefined) return
    const count = full ? parked.parkAll(moment) : parked.parkDistant(distantMs!, moment)
    if (distantMs === LONG_MS && !full) this.#parkLongAt = moment.now + LONG_MS
    else if (fullness - jobs.fullness < FRUITLESS.share) this.#mayParkAt = moment.now + FRUITLESS.ms
    if (count > 0) this.saveSoon()
  }

  #readLog(): void {
    const { jobs } = this
    const moved = this.#unread.read(
      (publisher, batch, at, arrivedAt) => {
        if (!jobs.backlog.holdBack(publisher, batch, at)) jobs.take(publisher, batch, at, arrivedAt)
      },
      (publisher, from, to) => {
        jobs.backlog.miss(publisher, from, to)
        this.#mayRetryAt = 0
      },
      this.#eager ? undefined : this.readAhead.pageBytes(jobs.moment.now),
    )
    jobs.keepTime()
    if (moved) this.saveSoon()
  }

  #readRedriven(): void {
    if (!this.#redrive) return
    for (const { name, value } of this.jobs.letters.redriven(this.#redrive.after)) {
      if (!this.jobs.hasRoomForRedriven) return
      this.#redrive.after = name
      this.jobs.addRedriven(name, value)
    }
    this.#redrive = this.state.retried = undefined
  }

  #setTimer(): void {
    const { core } = this.#parts
    const { board, parked, schedules, moment } = this.jobs
    const ahead = (time: number, present: number): number => (time > present ? time - present : Infinity)
    const { now, wall } = moment
    const wallMs = Math.min(
      ahead(board.delayed.nextAt, wall),
      ahead(board.nextExpiryAt, wall),
      ahead(schedules.nextAt, wall),
      parked.pages > 0 ? ahead(parked.nextAt(wall), wall) : Infinity,
    )
    const waitMs = Math.min(
      wallMs < Infinity ? MAX_SLEEP_MS : Infinity,
      wallMs,
      ahead(this.#mayParkAt, now),
      ahead(this.#mayRetryAt, now),
      ahead(this.readAhead.until, now),
    )
    if (now + waitMs >= this.#timerAt || this.stopped) return
    this.#stopTimer?.()
    this.#timerAt = now + waitMs
    this.#stopTimer = core.waits.after(Math.max(1, Math.ceil(this.#timerAt - core.now())), () => {
      this.#timerAt = Infinity
      this.jobs.readClocks()
      this.fill()
      this.filled.raise()
    })
  }

  /** Reads the unread jobs if only that can tell which are repeats, delayed or expired. */
  async #readUncertain(): Promise<void> {
    const { row } = this.#parts.archive.meta
    await this.fillUntil(() => true)
    if (!(await this.#turns.run(() => this.#unread.count(() => this.stopped))).uncertain) return
    this.#readTo = row
    await this.fillUntil(() => this.source.mark >= row)
  }

  /** The jobs behind the cursor that are neither in the window nor parked. */
  #countOwed(): number {
    const { backlog, letters } = this.jobs
    let count = backlog.jobs
    for (const { name } of this.#redrive ? letters.redriven(this.#redrive.after) : [])
      if (!this.jobs.jobWithId(name)) count++
    return count
  }

  #snapshot(): QueueState {
    const owed = this.jobs.backlog.spans.size > 0
    try {
      this.#unread.tidy(owed, this.#replication.copiedRow)
    } catch (error) {
      ignoreDiskFault(error)
    }
    return { ...this.jobs.save(owed || !this.#unread.exhausted), workers: this.workers() }
  }
}
