import { encodeValue } from '@shoal/protocol/wire/value.ts'
import { writeDocument } from '../documents.ts'
import type { HandedDocument } from '../replication.ts'
import { DOCUMENT, KEY } from '../schema.ts'
import type { Document } from '../schema.ts'
import { ignoreDiskFault } from '../vault.ts'
import type { Vault } from '../vault.ts'
import type { DeadLetters } from './dead-letters.ts'
import type { QueueState } from './state.ts'
import { Turns } from './turns.ts'

/** After a crash of the store, about this much finished work is done again. */
const SAVE_MS = 100

/** Writes a queue and its dead letters to disk, one save at a time. */
export class Journal {
  /** Set once this store no longer speaks for the queue. */
  stopped = false
  /** The revision that is known to be on this store's disk. */
  savedRevision: number
  readonly #vault: Vault
  readonly #name: string
  readonly #document: string
  readonly #letters: DeadLetters
  readonly #snapshot: () => QueueState
  readonly #saves = new Turns()
  #revision: number
  #savePending = false

  constructor(vault: Vault, name: string, revision: number, letters: DeadLetters, snapshot: () => QueueState) {
    this.#vault = vault
    this.#name = name
    this.#document = DOCUMENT.queue(name)
    this.#revision = this.savedRevision = revision
    this.#letters = letters
    this.#snapshot = snapshot
  }

  /** Whether what is on disk was copied from a replica that served the queue during a partition. */
  get overwritten(): boolean {
    return this.#revisionOnDisk() > this.#revision
  }

  saveSoon(): void {
    if (this.#savePending) return
    this.#savePending = true
    const { core } = this.#vault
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
  surrender(): { letters: HandedDocument[]; queue: HandedDocument } {
    this.stopped = true
    const revision = this.#vault.core.nextStamp(this.#revision)
    const document = (name: string, value: unknown): HandedDocument => {
      return { name, revision, value: value === undefined ? undefined : new Uint8Array(encodeValue(value)) }
    }
    return {
      letters: [...this.#letters.unsaved].map(([id, letter]) => document(DOCUMENT.deadLetter(this.#name, id), letter)),
      queue: document(this.#document, this.#snapshot()),
    }
  }

  delete(): Promise<void> {
    this.stopped = true
    return this.#vault.writer.write(commit => {
      const revision = this.#nextRevision()
      this.#letters.deleteAll(commit, revision)
      writeDocument(commit, this.#document, revision, undefined)
    }, true)
  }

  async #write(): Promise<void> {
    if (this.stopped) return
    const saved = await this.#vault.writer.write(commit => {
      if (this.stopped) return undefined
      const revision = this.#nextRevision()
      // Replicas copy in this order, so none has the queue without the dead letters that left it.
      const lettersSaved = this.#letters.write(commit, revision)
      writeDocument(commit, this.#document, revision, this.#snapshot())
      return () => {
        lettersSaved()
        this.savedRevision = revision
      }
    })
    saved?.()
  }

  #revisionOnDisk(): number {
    return this.#vault.table.get<Document>(KEY.document(this.#document))?.revision ?? 0
  }

  #nextRevision(): number {
    const onDisk = this.#revisionOnDisk()
    if (onDisk > this.#revision) this.#letters.recount()
    return (this.#revision = this.#vault.core.nextStamp(Math.max(this.#revision, onDisk)))
  }
}
