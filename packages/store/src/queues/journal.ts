import type { Core } from '@shoal/node/runtime'
import { encodeValue } from '@shoal/protocol/wire'
import { writeDocument } from '../documents.ts'
import { ignoreDiskFault } from '../health.ts'
import type { HandedDocument, Handover } from '../replication.ts'
import { DOCUMENT, KEY } from '../schema.ts'
import type { Document } from '../schema.ts'
import type { Table } from '../table.ts'
import type { Writer } from '../writer.ts'
import type { DeadLetters } from './dead-letters.ts'
import type { QueuePages } from './queue-pages.ts'
import { pagesOf } from './state.ts'
import type { QueueState } from './state.ts'
import { Turns } from './turns.ts'

/** After a crash of the store, about this much finished work is done again. */
const SAVE_MS = 100

export interface JournalParts {
  core: Core
  table: Table
  writer: Writer
}

export interface Journalled {
  letters: DeadLetters
  pages: QueuePages
  snapshot(): QueueState
  /** Called after each save, which frees the memory of what it wrote. */
  saved(): void
}

/** Writes a queue, its dead letters and its pages to disk, one save at a time. */
export class Journal {
  /** Set once this store no longer speaks for the queue. */
  stopped = false
  /** The revision that is known to be on this store's disk. */
  savedRevision: number
  readonly #parts: JournalParts
  readonly #name: string
  readonly #document: string
  readonly #letters: DeadLetters
  readonly #pages: QueuePages
  readonly #snapshot: () => QueueState
  readonly #saved: () => void
  readonly #saves = new Turns()
  #revision: number
  #savePending = false
  /** Whether the disk may have dead letters of this queue. */
  #mayHaveLetters: boolean

  constructor(parts: JournalParts, name: string, revision: number, { letters, pages, snapshot, saved }: Journalled) {
    this.#parts = parts
    this.#name = name
    this.#document = DOCUMENT.queue(name)
    this.#revision = this.savedRevision = revision
    this.#mayHaveLetters = revision > 0
    this.#letters = letters
    this.#pages = pages
    this.#saved = saved
    this.#snapshot = snapshot
  }

  /** Whether what is on disk was copied from a replica that served the queue during a partition. */
  get overwritten(): boolean {
    return this.#revisionOnDisk() > this.#revision
  }

  saveSoon(): void {
    if (this.#savePending) return
    this.#savePending = true
    const { core } = this.#parts
    core.waits.after(SAVE_MS, () => {
      const saved = this.#saves.run(() => {
        this.#savePending = false
        return this.#write()
      })
      core.reporter.watchOver(
        saved.catch((error: unknown) => {
          ignoreDiskFault(error)
          this.saveSoon()
        }),
      )
    })
  }

  /** `next` is given the revision saved, and runs before another save can begin. */
  save(next?: (revision: number) => void): Promise<void> {
    return this.#saves.run(async () => {
      await this.#write()
      next?.(this.#revision)
    })
  }

  /** What a save would write, for another store to keep. It needs no disk, and ends this store's saves. */
  surrender(): Handover {
    this.stopped = true
    const state = this.#snapshot()
    const revision = this.#parts.core.nextStamp(this.#revision)
    const document = (name: string, value: unknown): HandedDocument => {
      return { name, revision, value: value === undefined ? undefined : new Uint8Array(encodeValue(value)) }
    }
    return {
      parts: [...this.#letters.unsaved].map(([id, letter]) => document(DOCUMENT.deadLetter(this.#name, id), letter)),
      last: document(this.#document, state),
      needsDisk: this.#mayHaveLetters || pagesOf(state).length > 0,
    }
  }

  delete(): Promise<void> {
    this.stopped = true
    return this.#parts.writer.write(commit => {
      const revision = this.#nextRevision()
      this.#letters.deleteAll(commit, revision)
      writeDocument(commit, this.#document, revision, undefined)
    }, true)
  }

  async #write(): Promise<void> {
    if (this.stopped) return
    const saved = await this.#parts.writer.write(commit => {
      if (this.stopped) return undefined
      const revision = this.#nextRevision()
      // Replicas copy in this order, so none has the queue without the dead letters that left it.
      this.#mayHaveLetters ||= this.#letters.unsaved.size > 0
      const lettersSaved = this.#letters.write(commit, revision)
      const state = this.#snapshot()
      const pagesSaved = this.#pages.write(commit, pagesOf(state))
      writeDocument(commit, this.#document, revision, state)
      return () => {
        lettersSaved()
        pagesSaved()
        this.savedRevision = revision
        this.#saved()
      }
    })
    saved?.()
  }

  #revisionOnDisk(): number {
    return this.#parts.table.get<Document>(KEY.document(this.#document))?.revision ?? 0
  }

  #nextRevision(): number {
    const onDisk = this.#revisionOnDisk()
    if (onDisk > this.#revision) this.#letters.recount()
    return (this.#revision = this.#parts.core.nextStamp(Math.max(this.#revision, onDisk)))
  }
}
