import type { LetterPage } from '@shoal/node/runtime'
import { joinBatches } from '@shoal/protocol/wire'
import { listDocuments, readDocument, writeDocument } from '../documents.ts'
import type { Named } from '../documents.ts'
import { DOCUMENT } from '../schema.ts'
import type { Table } from '../table.ts'
import type { Commit } from '../writer.ts'
import type { DeadLetterState, QueueState } from './state.ts'
import { ShoalError } from '@shoal/protocol'

const PAGE_BYTES = 4 * 1024 * 1024
const PAGE_LETTERS = 1000
const MAX_REVIVED = 10_000

/**
 * A queue's dead letters, one document each. A redrive only moves the queue's `redriven` revision past them: a
 * redriven letter stays on disk as the job's record, until the job is finished. One that is redriven singly is listed in
 * the queue's `revived`.
 */
export class DeadLetters {
  /** Letters to write, or with no value, to delete. */
  readonly unsaved = new Map<string, DeadLetterState | undefined>()
  unsavedBytes = 0
  readonly #table: Table
  readonly #queue: string
  readonly #state: QueueState
  #count: number | undefined

  constructor(table: Table, queue: string, state: QueueState) {
    this.#table = table
    this.#queue = queue
    this.#state = state
  }

  get count(): number {
    if (this.#count !== undefined) return this.#count
    let count = [...this.unsaved.values()].filter(Boolean).length
    for (const { name } of this.#saved('dead')) if (!this.unsaved.has(name)) count++
    return (this.#count = count)
  }

  /** Call after a redrive, or when a replica may have written letters. */
  recount(): void {
    this.#count = undefined
  }

  has(id: string): boolean {
    if (this.unsaved.has(id)) return this.unsaved.get(id) !== undefined
    const { revision, value } = readDocument(this.#table, DOCUMENT.deadLetter(this.#queue, id))
    return value !== undefined && this.#isDead(id, revision)
  }

  /** With no letter, deletes one. It never throws, as its job has already left the board. */
  set(id: string, letter: DeadLetterState | undefined): void {
    try {
      if (this.#count !== undefined) this.#count += Number(letter !== undefined) - Number(this.has(id))
    } catch {
      this.recount()
    }
    this.unsavedBytes += (letter?.record.length ?? 0) - (this.unsaved.get(id)?.record.length ?? 0)
    this.unsaved.set(id, letter)
    delete this.#state.revived?.[id]
  }

  /** Makes one letter that has been saved a job again, and returns it. */
  revive(id: string): DeadLetterState | undefined {
    const { revision, value } = readDocument<DeadLetterState>(this.#table, DOCUMENT.deadLetter(this.#queue, id))
    if (!value || this.unsaved.has(id) || !this.#isDead(id, revision)) return undefined
    const revived = (this.#state.revived ??= {})
    if (Object.keys(revived).length >= MAX_REVIVED)
      throw new ShoalError(
        'LIMIT_REACHED',
        `At most ${MAX_REVIVED} letters redriven singly may be unfinished. Redrive them all.`,
      )
    revived[id] = revision
    if (this.#count !== undefined) this.#count--
    return value
  }

  /** The letters that are jobs again, and have not been finished since. */
  *redriven(after?: string): Generator<Named<DeadLetterState>> {
    if (this.#state.redriven === 0 && !this.#state.revived) return
    for (const letter of this.#saved('redriven', after)) if (!this.unsaved.has(letter.name)) yield letter
  }

  /** As last saved. */
  page(after: string | undefined, limit: number): LetterPage {
    const letters: LetterPage['letters'] = []
    const records: Uint8Array[] = []
    let bytes = 0
    for (const { name, value } of this.#saved('dead', after)) {
      const { record, ...letter } = value
      records.push(record)
      bytes += record.length
      if (letters.push(letter) >= Math.min(limit, PAGE_LETTERS) || bytes >= PAGE_BYTES)
        return { letters, batch: joinBatches(records), next: name }
    }
    return { letters, batch: joinBatches(records) }
  }

  /** Returns what to call once the commit is on disk. */
  write(commit: Commit, revision: number): () => void {
    const written = [...this.unsaved]
    for (const [id, letter] of written) writeDocument(commit, DOCUMENT.deadLetter(this.#queue, id), revision, letter)
    return () => {
      for (const [id, letter] of written) {
        if (this.unsaved.get(id) !== letter) continue
        this.unsaved.delete(id)
        this.unsavedBytes -= letter?.record.length ?? 0
      }
    }
  }

  deleteAll(commit: Commit, revision: number): void {
    for (const { name } of listDocuments(this.#table, DOCUMENT.deadLetter(this.#queue, '')))
      writeDocument(commit, DOCUMENT.deadLetter(this.#queue, name), revision, undefined)
  }

  *#saved(kind: 'dead' | 'redriven', after?: string): Generator<Named<DeadLetterState>> {
    for (const letter of listDocuments<DeadLetterState>(this.#table, DOCUMENT.deadLetter(this.#queue, ''), after))
      if (this.#isDead(letter.name, letter.revision) === (kind === 'dead')) yield letter
  }

  #isDead(id: string, revision: number): boolean {
    return revision > Math.max(this.#state.redriven, this.#state.revived?.[id] ?? 0)
  }
}
