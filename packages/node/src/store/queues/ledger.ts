import { JobBoard } from '@shoal/protocol/recovery/job-board.ts'
import { extrasAt, seqAt, sizeAt } from '@shoal/protocol/wire/record.ts'
import { Signal } from '../../core/signal.ts'
import { jobId } from '../../queue/methods.ts'
import { listDocuments, writeDocument } from '../documents.ts'
import type { Named } from '../documents.ts'
import { foldable } from '../reading.ts'
import type { Replication } from '../replication.ts'
import { DOCUMENT } from '../schema.ts'
import { ignoreDiskFault } from '../vault.ts'
import type { Vault } from '../vault.ts'
import { JobSource } from './job-source.ts'
import type { Binding, DeadLetterState, QueueState, StoredJob } from './state.ts'

/** No more jobs are read while this many are open. Keys and priorities reorder only within it. */
const MAX_OPEN_JOBS = 20_000
const MAX_OPEN_BYTES = 64 * 1024 * 1024
/** After a crash of the store, about this much finished work is done again. */
const SAVE_MS = 100

/** A queue's jobs and dead letters: reading them from the store, and writing down how they stand. */
export class Ledger<Holder> {
  readonly board = new JobBoard<StoredJob, Holder>()
  readonly state: QueueState
  /** Raised when jobs have been read. */
  readonly filled = new Signal()
  stopped = false

  readonly #vault: Vault
  readonly #replication: Replication
  readonly #name: string
  #revision: number
  #source: JobSource
  /** Counts the jobs that have not been read, going on from where it last stopped. */
  #counter: { source: JobSource; jobs: number } | undefined
  /** Dead letters to write, or with no value, to delete. */
  readonly #letters = new Map<string, DeadLetterState | undefined>()
  /** The last redriven dead letter read, or undefined once all have been. */
  #redriveAfter: string | undefined = ''
  #work: Promise<unknown> = Promise.resolve()
  #filling = false
  #savePending = false

  constructor(vault: Vault, replication: Replication, name: string, state: QueueState, revision: number) {
    this.#vault = vault
    this.#replication = replication
    this.#name = name
    this.state = state
    this.#revision = revision
    this.#source = new JobSource(vault, state.cursor, state.bindings)
  }

  /** Finds the events of the jobs that were open when the queue was last saved. */
  async restore(): Promise<void> {
    const { selector } = this.#vault.intakes
    const found = new Map<string, Uint8Array>()
    const searched = new Map<string, number>()
    const wanted = new Set(this.state.open.map(([publisher, seq]) => jobId(publisher, seq)))
    for (const [publisher, seq, attempt] of this.state.open) {
      if ((searched.get(publisher) ?? 0) < seq) {
        const need = { publisher, from: seq - 1, to: seq, selector, keptTo: 0 }
        const step = await this.#vault.fetcher.next({ ...need, patience: 'live', abandoned: () => this.stopped })
        if (!step) return
        searched.set(publisher, step.to)
        for (let at = 0; at < step.batch.length; at += sizeAt(step.batch, at)) {
          const id = jobId(publisher, seqAt(step.batch, at))
          if (wanted.has(id)) found.set(id, step.batch.subarray(at, at + sizeAt(step.batch, at)))
        }
      }
      const record = found.get(jobId(publisher, seq))
      if (record) this.#add(publisher, record, 0, attempt, false)
      else this.#lose(publisher, seq - 1, seq)
    }
  }

  /** Reads more jobs, if there are any and there is room. Resolves once it has. */
  fill(): Promise<unknown> {
    if (this.#filling || !this.#hasRoom() || (this.#source.exhausted && this.#redriveAfter === undefined))
      return this.#work
    this.#filling = true
    return this.#inTurn(async () => {
      this.#fillRedriven()
      while (!this.stopped && this.#hasRoom() && !this.#source.exhausted) {
        const before = this.board.jobs.size
        await this.#source.read(
          (publisher, batch, at) => {
            this.#add(publisher, batch, at, 1, false)
            if (this.#counter && --this.#counter.jobs < 0) this.#counter = undefined
          },
          (publisher, from, to) => this.#lose(publisher, from, to),
          () => this.stopped,
        )
        if (this.board.jobs.size !== before) this.saveSoon()
        this.filled.raise()
        if (!this.#source.exhausted) await this.#vault.core.waits.turn()
      }
      this.#filling = false
    })
  }

  /** The jobs that have not been read yet. */
  countUnread(): Promise<number> {
    return this.#inTurn(() => this.#countUnread())
  }

  rebind(bindings: (old: readonly Binding[]) => Binding[]): Promise<void> {
    return this.#inTurn(async () => {
      this.state.bindings = bindings(this.state.bindings)
      this.#restart()
    })
  }

  purge(): Promise<number> {
    return this.#inTurn(async () => {
      const unread = await this.#countUnread()
      const purged = this.board.purge()
      const held = new Set([...this.board.holders.keys()].map(({ id }) => id))
      for (const { name, revision } of this.letters())
        if (revision <= this.state.redriven && !held.has(name)) this.#letters.set(name, undefined)
      this.state.cursor = this.#counter!.source.cursor
      this.#restart()
      return purged.length + unread
    })
  }

  /** Ends a held job. With an error it becomes a dead letter. */
  finish(job: StoredJob, error?: string): void {
    const { id, publisher, record, attempt, redriven } = job
    this.board.finish(job)
    if (error !== undefined) this.#letters.set(id, { publisher, record, attempt, error })
    else if (redriven) this.#letters.set(id, undefined)
  }

  /** The dead letters as last saved, and those redriven and not finished. */
  letters(after?: string): Iterable<Named<DeadLetterState>> {
    return listDocuments<DeadLetterState>(this.#vault.table, DOCUMENT.deadLetter(this.#name, ''), after)
  }

  redrive(): void {
    this.state.redriven = this.#revision
    this.#redriveAfter = ''
  }

  saveSoon(): void {
    if (this.#savePending) return
    this.#savePending = true
    const { core } = this.#vault
    core.waits.after(SAVE_MS, () => {
      this.#savePending = false
      core.reporter.watchOver(this.save().catch(error => (ignoreDiskFault(error), this.saveSoon())))
    })
  }

  async save(): Promise<void> {
    if (this.stopped) return
    let written: [string, DeadLetterState | undefined][] = []
    await this.#vault.writer.write(commit => {
      if (this.stopped) return
      this.#tidy()
      const revision = (this.#revision = this.#vault.core.nextStamp(this.#revision))
      written = [...this.#letters]
      // Replicas copy in this order, so none has the queue without the dead letters that left it.
      for (const [id, letter] of written) writeDocument(commit, DOCUMENT.deadLetter(this.#name, id), revision, letter)
      const open = [...this.board.jobs.values()].filter(({ redriven }) => !redriven)
      this.state.open = open.map(({ publisher, seq, attempt }) => [publisher, seq, attempt])
      writeDocument(commit, DOCUMENT.queue(this.#name), revision, this.state)
    })
    for (const [id, letter] of written) if (this.#letters.get(id) === letter) this.#letters.delete(id)
  }

  async delete(): Promise<void> {
    this.stopped = true
    await this.#vault.writer.write(commit => {
      const revision = this.#vault.core.nextStamp(this.#revision)
      for (const { name } of this.letters())
        writeDocument(commit, DOCUMENT.deadLetter(this.#name, name), revision, undefined)
      writeDocument(commit, DOCUMENT.queue(this.#name), revision, undefined)
    }, true)
  }

  /** Reading, counting and rebinding all move cursors, so they take turns. */
  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#work.then(task)
    this.#work = result.catch(() => {})
    return result
  }

  #hasRoom(): boolean {
    return this.board.jobs.size < MAX_OPEN_JOBS && this.board.bytes < MAX_OPEN_BYTES
  }

  #restart(): void {
    this.#source = new JobSource(this.#vault, this.state.cursor, this.state.bindings)
    this.#counter = undefined
  }

  async #countUnread(): Promise<number> {
    const counter = (this.#counter ??= {
      source: new JobSource(this.#vault, structuredClone(this.state.cursor), this.state.bindings),
      jobs: 0,
    })
    const { archive, core } = this.#vault
    for (
      const last = archive.meta.row;
      archive.markOf(counter.source.cursor) < last && !this.stopped;
      await core.waits.turn()
    ) {
      await counter.source.read(
        () => counter.jobs++,
        () => {},
        () => this.stopped,
      )
    }
    let redriven = 0
    for (const { name, revision } of this.#redriveAfter === undefined ? [] : this.letters()) {
      if (revision <= this.state.redriven && !this.board.jobs.has(name) && !this.#letters.has(name)) redriven++
    }
    return counter.jobs + redriven
  }

  #fillRedriven(): void {
    if (this.#redriveAfter === undefined) return
    for (const { name, revision, value } of this.state.redriven > 0
      ? this.letters(this.#redriveAfter || undefined)
      : []) {
      if (!this.#hasRoom()) return
      this.#redriveAfter = name
      if (revision <= this.state.redriven && !this.#letters.has(name))
        this.#add(value.publisher, value.record, 0, 1, true)
    }
    this.#redriveAfter = undefined
    this.filled.raise()
  }

  #add(publisher: string, batch: Uint8Array, at: number, attempt: number, redriven: boolean): void {
    const record = Buffer.from(batch.subarray(at, at + sizeAt(batch, at)))
    const { key, priority = 0 } = extrasAt(record, 0)
    const seq = seqAt(record, 0)
    const rank = this.state.settings.byPriority ? priority : 0
    this.board.add({
      id: jobId(publisher, seq),
      publisher,
      seq,
      record,
      bytes: record.length,
      key,
      priority: rank,
      attempt,
      redriven,
      alone: false,
    })
  }

  #lose(publisher: string, from: number, to: number): void {
    this.state.lost += to - from
    this.#vault.core.reporter.loss(publisher, from, to, 'expired')
    this.saveSoon()
  }

  /** Keeps the saved state small: drops the bounds of bindings that have been read past, and finished publishers. */
  #tidy(): void {
    const { archive, intakes } = this.#vault
    const { cursor, bindings } = this.state
    const { id } = archive.meta
    const passed = (bound: Binding['since']): boolean =>
      bound !== undefined && (bound.marks[id] ?? Infinity) <= archive.markOf(cursor)
    if (!this.#filling && bindings.some(({ since, until }) => passed(since) || passed(until))) {
      for (const { since } of bindings) {
        // At a replica, these positions are all that keeps the pattern's earlier events out.
        for (const [publisher, seq] of Object.entries(passed(since) ? since!.positions : {}))
          cursor.positions[publisher] = Math.max(seq, cursor.positions[publisher] ?? 0)
      }
      this.state.bindings = bindings
        .filter(({ until }) => !passed(until))
        .map(binding => (passed(binding.since) ? { ...binding, since: undefined } : binding))
      this.#source = new JobSource(this.#vault, cursor, this.state.bindings)
    }
    for (const publisher of foldable(
      archive,
      cursor,
      Math.min(archive.markOf(cursor), this.#replication.copiedRow),
      member => intakes.knows(member),
    )) {
      delete cursor.positions[publisher]
    }
  }
}
