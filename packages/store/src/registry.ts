import { advertise, advertsOf, ifAnswered, keepTrying } from '@shoal/node/runtime'
import type { Advert, Core, Roster, StoreNote } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { coversShare } from '@shoal/protocol/recovery'
import type { StoreEntry } from '@shoal/protocol/recovery'
import { quote } from '@shoal/protocol/text'
import type { Archive } from './archive.ts'
import { listDocuments, readDocument, writeDocument } from './documents.ts'
import { ignoreDiskFault } from './health.ts'
import type { Health } from './health.ts'
import { DOCUMENT } from './schema.ts'
import type { Table } from './table.ts'
import type { Writer } from './writer.ts'

export interface RegistryParts {
  core: Core
  roster: Roster
  health: Health
  table: Table
  archive: Archive
  writer: Writer
  subjects: readonly string[]
}

/** Keeps the list of all stores on disk, and advertises it: a majority counts the stores that are away too. */
export class Registry {
  readonly #parts: RegistryParts
  readonly #entry: StoreEntry
  readonly #run: number
  #behind = true
  /** The other stores, as last read. A sick store must be able to say so without its disk. */
  #others: StoreEntry[] = []
  #recording = false
  #recordAgain = false
  #note = ''
  #advert: Advert | undefined

  constructor(parts: RegistryParts, seat: string) {
    this.#parts = parts
    this.#entry = { id: parts.archive.meta.id, seat, subjects: [...parts.subjects] }
    this.#run = parts.archive.meta.row
    void this.advertise()
    parts.health.changed.listen(() => void this.#announce())
    parts.core.calls.serve('removeStore', async ({ id }) => {
      const { revision, value } = readDocument(parts.table, DOCUMENT.store(id))
      if (value)
        await parts.writer.write(commit =>
          writeDocument(commit, DOCUMENT.store(id), parts.core.nextStamp(revision), undefined),
        )
      await this.advertise()
      return { removed: value !== undefined }
    })
  }

  /** Call once the store has joined. Throws if it must not run in this mesh. */
  async start(): Promise<void> {
    const { core } = this.#parts
    await this.#checkUnique()
    this.#checkWidening()
    core.meshChanged.listen(() => this.recordSoon())
    await this.#parts.health
      .unlessStalled(this.#entry.subjects, () => this.#record())
      .catch(error => {
        ignoreDiskFault(error)
        this.recordSoon()
      })
  }

  /** Readers would mix up the arrival logs of a store and its copy. */
  async #checkUnique(): Promise<void> {
    const { core } = this.#parts
    for (const { peer, note } of advertsOf(core, 'store')) {
      const { id, seat } = JSON.parse(note) as StoreNote
      // One in the same seat is this store's last run, which may not have been missed yet.
      if (id !== this.#entry.id || seat === this.#entry.seat) continue
      peer.path.check()
      if (!(await ifAnswered(core.calls.ask(peer, 'ping', {})))) continue
      throw new ShoalError(
        'STORE_IN_USE',
        `This directory is a copy of the store ${quote(peer.profile!.name)}, which is running. Stop that one first. To add a replica, start it on an empty directory.`,
      )
    }
  }

  /** A store vouches for its past on all its subjects, which would hide what another store holds of the new ones. */
  #checkWidening(): void {
    const { table, roster } = this.#parts
    const { id, subjects } = this.#entry
    const kept = readDocument<StoreEntry>(table, DOCUMENT.store(id)).value?.subjects ?? subjects
    const hidden = [...roster.live, ...roster.absent].find(
      other => other.id !== id && !coversShare(kept, other.subjects, subjects),
    )
    if (!hidden) return
    throw new ShoalError(
      'INVALID_OPTION',
      `This store has kept ${quote(kept.join(' '))}, and cannot take on subjects that the store ${hidden.id} keeps already: it lacks their past. Keep its subjects, or start on an empty directory.`,
    )
  }

  /** One at a time, so that a disk that hangs gathers no queue of them. */
  recordSoon(): void {
    this.#recordAgain = true
    if (this.#recording) return
    this.#recording = true
    keepTrying(this.#parts.core, async () => {
      do {
        this.#recordAgain = false
        await this.#record()
      } while (this.#recordAgain)
      this.#recording = false
    })
  }

  /** Writes down the stores that are running, and strikes out any whose seat one of them has taken. */
  async #record(): Promise<void> {
    const { core, roster, table, writer } = this.#parts
    const changes: { id: string; revision: number; entry: StoreEntry | undefined }[] = []
    for (const { id, seat, subjects } of roster.live) {
      const { revision, value } = readDocument<StoreEntry>(table, DOCUMENT.store(id))
      const entry = { id, seat, subjects }
      if (JSON.stringify(value) !== JSON.stringify(entry)) changes.push({ id, revision, entry })
    }
    for (const { revision, value } of listDocuments<StoreEntry>(table, DOCUMENT.store(''))) {
      const { id, seat } = value
      const replaced =
        seat !== '' && !roster.live.some(store => store.id === id) && roster.live.some(store => store.seat === seat)
      if (replaced) changes.push({ id, revision, entry: undefined })
    }
    if (changes.length === 0) return
    await writer.write(commit =>
      changes.forEach(({ id, revision, entry }) =>
        writeDocument(commit, DOCUMENT.store(id), core.nextStamp(revision), entry),
      ),
    )
    await this.advertise()
  }

  /** Call once the replicas that were running at the start have been copied. */
  handleCaughtUp(): Promise<void> {
    this.#behind = false
    return this.advertise()
  }

  /** Resolves once peers have the list as it is on disk. */
  advertise(): Promise<void> {
    try {
      const listed = [...listDocuments<StoreEntry>(this.#parts.table, DOCUMENT.store(''))].map(({ value }) => value)
      this.#others = listed.filter(({ id }) => id !== this.#entry.id)
    } catch (error) {
      ignoreDiskFault(error)
    }
    return this.#announce()
  }

  #announce(): Promise<void> {
    const { fault } = this.#parts.health
    const note: StoreNote = {
      ...this.#entry,
      run: this.#run,
      behind: this.#behind,
      fault,
      jobs: true,
      others: this.#others,
    }
    if (JSON.stringify(note) !== this.#note) {
      this.#note = JSON.stringify(note)
      void this.#advert?.withdraw()
      this.#advert = advertise(this.#parts.core, 'store', '', this.#note)
    }
    return this.#advert!.confirmed
  }
}
