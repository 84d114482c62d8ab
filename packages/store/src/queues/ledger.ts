import { Signal, isDiskFault } from '@shoal/node/runtime'
import type { Core, QueueOutline, QueueSettings } from '@shoal/node/runtime'
import { JobBoard, jobId, jobNamed } from '@shoal/protocol/queue'
import type { Holder, Jobs } from '@shoal/protocol/queue'
import { extrasAt, seqAt, sizeAt } from '@shoal/protocol/wire'
import type { Archive } from '../archive.ts'
import { ignoreDiskFault } from '../health.ts'
import type { Intakes } from '../intakes.ts'
import { MAX_UNFOLDED, foldable } from '../reading.ts'
import type { Replication } from '../replication.ts'
import type { Table } from '../table.ts'
import { ASK_AGAIN_MS, Backlog } from './backlog.ts'
import type { BacklogParts, Collector } from './backlog.ts'
import { DeadLetters } from './dead-letters.ts'
import { JobCopier, ownRecord } from './job-bytes.ts'
import { JobSource } from './job-source.ts'
import { Journal } from './journal.ts'
import type { JournalParts } from './journal.ts'
import { UNREAD, boundPatterns } from './state.ts'
import type { Binding, QueueState, Span, StoredJob } from './state.ts'
import { Turns } from './turns.ts'

/** No more jobs are read while this many are open. Keys and priorities reorder only within it. */
const MAX_OPEN_JOBS = 20_000
const MAX_OPEN_BYTES = 64 * 1024 * 1024
const MAX_OUTLINED_PUBLISHERS = 256

export interface LedgerParts extends BacklogParts, JournalParts {
  core: Core
  table: Table
  archive: Archive
  intakes: Intakes
}

/** A queue's jobs: reading them from the store into a window, and counting and purging those beyond it. */
export class Ledger implements Collector, Jobs<StoredJob> {
  readonly board = new JobBoard<StoredJob, Holder>()
  readonly state: QueueState
  readonly letters: DeadLetters
  readonly journal: Journal
  /** Raised when jobs have been read. */
  readonly filled = new Signal()
  source: JobSource
  /** Gives the nodes that may hold jobs. */
  workers: () => string[] = () => []

  readonly #parts: LedgerParts
  readonly #replication: Replication
  readonly #backlog: Backlog
  readonly #copier = new JobCopier(() => this.board.jobs.list())
  /** Reading, counting and rebinding all move cursors, so they take turns. */
  readonly #turns = new Turns()
  /** Counts the jobs that have not been read, going on from where it last stopped. */
  #counter: { source: JobSource; jobs: number; evictedRow: number | undefined } | undefined
  /** How far the redriven letters have been read, until all have been. */
  #redrive: { after?: string } | undefined = {}
  #added = 0
  #filling: Promise<void> | undefined
  #stopRefill: (() => void) | undefined

  constructor(parts: LedgerParts, replication: Replication, name: string, state: QueueState, revision: number) {
    this.#parts = parts
    this.#replication = replication
    this.state = state
    this.letters = new DeadLetters(parts.table, name, state)
    this.journal = new Journal(parts, name, revision, this.letters, () => this.#snapshot())
    this.source = new JobSource(parts.archive, state.cursor, state.bindings)
    this.#backlog = new Backlog(parts, this, state.open.splice(0))
  }

  get stopped(): boolean {
    return this.journal.stopped
  }

  get settings(): QueueSettings {
    return this.state.settings
  }

  get hasRoom(): boolean {
    const { board, letters } = this
    return board.jobs.size + letters.unsaved.size < MAX_OPEN_JOBS && board.bytes + letters.unsavedBytes < MAX_OPEN_BYTES
  }

  jobWithId(id: string): StoredJob | undefined {
    const { publisher, seq } = jobNamed(id)
    return this.board.jobs.get(publisher, seq)
  }

  isUnread(id: string): boolean {
    const { publisher, seq } = jobNamed(id)
    for (const [by, from, to] of this.#backlog.spans) if (by === publisher && from < seq && seq <= to) return true
    return seq > this.#parts.archive.position(this.state.cursor, publisher)
  }

  outline(): QueueOutline {
    const { settings, cursor, made = 0, emptied = 0 } = this.state
    // Only a publisher that is still about can give a new store its events again.
    const about = Object.entries(cursor.positions).filter(([publisher]) => this.#parts.core.peer(publisher))
    const finished = Object.fromEntries(about.slice(-MAX_OUTLINED_PUBLISHERS))
    const lower = (publisher: string, seq: number): void => {
      if (seq < finished[publisher]) finished[publisher] = seq
    }
    for (const { publisher, seq, redriven } of this.board.jobs.list()) if (!redriven) lower(publisher, seq - 1)
    for (const [publisher, from] of this.#backlog.spans) lower(publisher, from)
    const saved = { store: this.#parts.archive.meta.id, revision: this.journal.savedRevision }
    return { since: Math.max(made, emptied), settings, subjects: boundPatterns(this.state), finished, saved }
  }

  /** Reads more jobs, if there are any and there is room. Resolves once it has, and reports its own failure. */
  fill(): Promise<void> | undefined {
    const unread = !this.source.exhausted || this.#redrive !== undefined || this.#backlog.spans.size > 0
    if (unread && this.hasRoom && !this.stopped && !this.#filling) this.#filling = this.#turns.run(() => this.#fill())
    return this.#filling
  }

  /** The jobs that no consumer holds, whether or not they have been read. */
  countReady(): Promise<number> {
    return this.#turns.run(async () => {
      const { jobs } = await this.#countUnread()
      return jobs + this.#countOwed() + this.board.jobs.size - this.board.heldCount
    })
  }

  rebind(bindings: (old: readonly Binding[]) => Binding[]): Promise<void> {
    return this.#turns.run(async () => {
      this.state.bindings = bindings(this.state.bindings)
      this.#restart()
    })
  }

  purge(): Promise<number> {
    return this.#turns.run(async () => {
      const unread = await this.#countUnread()
      const count = unread.jobs + this.#countOwed() + this.board.purge()
      for (const { name } of this.letters.redriven()) if (!this.jobWithId(name)) this.letters.set(name, undefined)
      this.#backlog.spans.clear()
      this.state.cursor = unread.source.cursor
      this.#restart()
      return count
    })
  }

  /** Makes jobs of the dead letters, and resolves to their number. */
  async redrive(): Promise<number> {
    let count = 0
    await this.journal.save(revision => {
      const before = this.letters.count
      this.state.redriven = revision
      this.letters.recount()
      this.#redrive = {}
      count = before - this.letters.count
    })
    return count
  }

  add(publisher: string, batch: Uint8Array, at: number, attempt: number, waitMs: number, redriven = false): void {
    const { key, priority = 0 } = extrasAt(batch, at)
    this.#copier.note(batch)
    this.board.add({
      publisher,
      seq: seqAt(batch, at),
      order: this.#added++,
      batch,
      at,
      memory: 'row',
      bytes: sizeAt(batch, at),
      key,
      priority: this.state.settings.byPriority ? priority : 0,
      dueAt: waitMs > 0 ? this.#parts.core.now() + waitMs : -Infinity,
      attempt,
      redriven,
      alone: false,
      suspect: false,
      list: undefined,
      previous: undefined,
      next: undefined,
    })
  }

  finish(job: StoredJob, error?: string): void {
    const { publisher, attempt, redriven } = job
    this.board.finish(job)
    if (error !== undefined) this.letters.set(jobId(job), { publisher, record: ownRecord(job), attempt, error })
    else if (redriven) this.letters.set(jobId(job), undefined)
  }

  dropLetter(id: string): boolean {
    if (!this.letters.has(id)) return false
    this.letters.set(id, undefined)
    return true
  }

  saveSoon(): void {
    this.journal.saveSoon()
  }

  lose(publisher: string, from: number, to: number): void {
    this.state.lost += to - from
    this.#parts.core.reporter.loss(publisher, from, to, 'expired')
  }

  async #fill(): Promise<void> {
    const { core } = this.#parts
    const { spans } = this.#backlog
    let failed = false
    try {
      for (let more = true; more && !this.stopped;) {
        if (spans.size > 0 && (await this.#backlog.collect())) this.journal.saveSoon()
        this.#readRedriven()
        const owed = spans.size
        if (this.hasRoom && !this.source.exhausted) this.#readPage()
        this.filled.raise()
        more = this.hasRoom && (!this.source.exhausted || spans.size > owed)
        if (more) await core.waits.turn()
      }
    } catch (error) {
      failed = true
      if (!isDiskFault(error)) core.reporter.fail(error)
    }
    this.#filling = undefined
    this.#stopRefill?.()
    if (failed || spans.size > 0) this.#stopRefill = core.waits.after(ASK_AGAIN_MS, () => void this.fill())
  }

  #readPage(): void {
    const moved = this.source.read(
      (publisher, batch, at) => {
        this.add(publisher, batch, at, 1, 0)
        if (this.#counter) this.#counter.jobs--
      },
      (publisher, from, to) => this.#backlog.spans.add([publisher, from, to, UNREAD, 0]),
    )
    if (this.#counter && (this.#counter.jobs <= 0 || this.source.exhausted)) this.#counter = undefined
    if (moved) this.journal.saveSoon()
  }

  #readRedriven(): void {
    if (!this.#redrive) return
    for (const { name, value } of this.letters.redriven(this.#redrive.after)) {
      if (!this.hasRoom) return
      this.#redrive.after = name
      this.add(value.publisher, value.record, 0, 1, 0, true)
    }
    this.#redrive = undefined
  }

  #restart(): void {
    this.source = new JobSource(this.#parts.archive, this.state.cursor, this.state.bindings)
    this.#counter = undefined
  }

  /** Reads ahead to the last row that there is now. */
  async #countUnread(): Promise<{ source: JobSource; jobs: number }> {
    const { archive, core } = this.#parts
    const { row: last, evictedRow } = archive.meta
    if (!this.#counter || this.#counter.evictedRow !== evictedRow) {
      const source = new JobSource(archive, structuredClone(this.state.cursor), this.state.bindings)
      this.#counter = { source, jobs: 0, evictedRow }
    }
    const counter = this.#counter
    const count = (): void => void counter.jobs++
    for (; counter.source.mark < last && !this.stopped; await core.waits.turn()) counter.source.read(count, () => {})
    return counter
  }

  /** The jobs behind the cursor that are not in the window. */
  #countOwed(): number {
    let jobs = this.#backlog.jobs
    for (const { name } of this.#redrive ? this.letters.redriven(this.#redrive.after) : [])
      if (!this.jobWithId(name)) jobs++
    return jobs
  }

  #snapshot(): QueueState {
    try {
      this.#tidy()
    } catch (error) {
      ignoreDiskFault(error)
    }
    const now = this.#parts.core.now()
    const open: Span[] = []
    const jobs = this.board.jobs.list().toSorted((a, b) => a.order - b.order)
    for (const { publisher, seq, attempt, dueAt, redriven } of jobs) {
      if (redriven) continue
      const waitMs = Math.max(0, Math.ceil(dueAt - now))
      const last = open.at(-1)
      if (last?.[0] === publisher && last[2] === seq - 1 && last[3] === attempt && last[4] === waitMs) last[2] = seq
      else open.push([publisher, seq - 1, seq, attempt, waitMs])
    }
    return { ...this.state, open: [...open, ...this.#backlog.spans], workers: this.workers() }
  }

  /** Keeps the saved state small: drops the bounds of bindings that have been read past, and finished publishers. */
  #tidy(): void {
    const { archive, intakes } = this.#parts
    const { cursor, bindings } = this.state
    const { mark } = this.source
    const passed = (bound: Binding['since']): boolean => (bound?.marks[archive.meta.id] ?? Infinity) <= mark
    // What is still owed is judged by the bindings of its time.
    if (this.#backlog.spans.size === 0 && bindings.some(({ since, until }) => passed(since) || passed(until))) {
      for (const { since } of bindings) {
        // At a replica, these positions are all that keeps the pattern's earlier events out.
        for (const [publisher, seq] of Object.entries(passed(since) ? since!.positions : {}))
          cursor.positions[publisher] = Math.max(seq, cursor.positions[publisher] ?? 0)
      }
      this.state.bindings = bindings
        .filter(({ until }) => !passed(until))
        .map(binding => (passed(binding.since) ? { ...binding, since: undefined } : binding))
      this.source = new JobSource(archive, cursor, this.state.bindings)
    }
    const swollen = Object.keys(cursor.positions).length > MAX_UNFOLDED
    const copiedMark = swollen ? mark : Math.min(mark, this.#replication.copiedRow)
    for (const publisher of foldable(archive, cursor, copiedMark, member => intakes.knows(member)))
      delete cursor.positions[publisher]
  }
}
