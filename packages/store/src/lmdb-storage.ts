import { resolve } from 'node:path'
import type { Storage, StorageChange, StorageEntry } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { createDirectory, holdsStore, makeDirectory } from './directory-format.ts'
import { lockDirectory, type DirectoryLock } from './directory-lock.ts'
import { damaged, diskError, full, quotePath } from './disk-error.ts'
import { checkPages } from './lmdb-check.ts'
import { WritableFile, createDataFile, lacksRoom } from './lmdb-file.ts'
import { DataFile, Snapshot } from './lmdb-pages.ts'
import { loadLmdb } from './lmdb-platform.ts'
import { LmdbReader, keyBytes } from './lmdb-reader.ts'

/** Keeps a large store's start short. The directory commands check every page. */
const MAX_READS_AT_START = 65_536
/** A batch goes on after a change that met a bad page, and reports only that the transaction is spoilt. */
const MET_DAMAGE = /MDB_(BAD_TXN|PROBLEM|CORRUPTED|PAGE_NOTFOUND|PAGE_FULL)/

/** One snapshot, kept readable. Until it is released no page is reused, so each commit grows the file. */
export interface Pin {
  reader: LmdbReader
  release(): void
}

/**
 * Opens the store in `dir`, creating it if need be. Rejects with `STORE_FORMAT`, `STORE_IN_USE`, `STORE_DAMAGED`,
 * `STORE_FULL` or `STORE_FAILED`.
 */
export async function openStorage(dir: string): Promise<LmdbStorage> {
  const path = resolve(dir)
  const file = new DataFile(path)
  let lock: DirectoryLock | undefined
  try {
    await loadLmdb()
    await holdsStore(path)
    await makeDirectory(path)
    lock = await lockDirectory(path)
    // Another store may have come and gone before the lock was ours.
    if (!(await holdsStore(path))) await createDirectory(path, () => createDataFile(path))
    file.open()
    const snapshot = new Snapshot(file)
    checkPages(snapshot, MAX_READS_AT_START)
    return new LmdbStorage(path, lock, new LmdbReader(snapshot), await WritableFile.open(path))
  } catch (error) {
    file.close()
    await lock?.release()
    throw diskError(path, error)
  }
}

/** A read or a write that meets a bad page fails with `STORE_DAMAGED`, and one that the disk fails with `STORE_FAILED`. */
export class LmdbStorage implements Storage {
  readonly dir: string
  readonly lock: DirectoryLock
  /** Shows each write from the moment that it settles. */
  readonly reader: LmdbReader
  /** Told the changes of each write that reached LMDB, in the same moment, whether or not it succeeded. */
  readonly followers = new Set<(changes: readonly StorageChange[]) => void>()
  readonly #pins = new Set<Pin>()
  #file: WritableFile
  /** Settles after the last write. The reader's snapshot outlasts only one commit, so writes go one at a time. */
  #writing: Promise<void> = Promise.resolve()
  #closed: Promise<void> | undefined
  /** The last write, until the header that it wrote has been read back. */
  #unshown: readonly StorageChange[] = []
  #wasFull = false
  #metDamage = false
  #panicked = false

  constructor(dir: string, lock: DirectoryLock, reader: LmdbReader, file: WritableFile) {
    this.dir = dir
    this.lock = lock
    this.reader = reader
    this.#file = file
  }

  get(key: string): Uint8Array | undefined {
    this.#checkOpen()
    return this.reader.get(key)
  }

  release(value: Uint8Array): void {
    this.reader.release(value)
  }

  range(start: string, end: string, options?: { reverse?: boolean }): Iterable<StorageEntry> {
    this.#checkOpen()
    return this.reader.range(start, end, options)
  }

  async write(changes: readonly StorageChange[]): Promise<void> {
    this.#checkOpen()
    const written = this.#writing.then(() => this.#write(changes))
    this.#writing = written.catch(() => {})
    await written
  }

  /** Pins what `reader` shows. LMDB may be one commit further on, but it also keeps the snapshot before a reader's. */
  pin(): Pin {
    this.#checkOpen()
    const transaction = this.#file.database.useReadTransaction()
    const pin: Pin = {
      reader: new LmdbReader(this.reader.snapshot),
      release: () => void (this.#pins.delete(pin) && transaction.done()),
    }
    this.#pins.add(pin)
    return pin
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close())
  }

  async #write(changes: readonly StorageChange[]): Promise<void> {
    // A batch that throws half way commits its first half, so nothing inside it may throw.
    const keys = changes.map(change => keyBytes(change.key))
    if (changes.length === 0) return
    // LMDB prints each failure. A write that deletes is always tried, since it is what makes room.
    if (this.#wasFull && changes.every(change => change.value) && (await this.#lacksRoom(changes))) throw full(this.dir)
    // LMDB aborts on a bad header, and overlooks a bad page in the free tree or beside a deleted key.
    this.#show()
    this.reader.checkFreeTree()
    for (const [i, { value }] of changes.entries())
      if (!value || this.#metDamage) this.reader.checkPath(keys[i], !value)
    if (this.#panicked) await this.#reopen()
    this.lock.checkHeld()
    try {
      await this.#file.commit(database => {
        for (const [i, { value }] of changes.entries())
          void (value ? database.put(keys[i], value) : database.remove(keys[i]))
      })
      this.#wasFull = false
    } catch (error) {
      throw await this.#explain(await commitFailure(error), changes)
    } finally {
      this.#unshown = changes
      this.#show()
    }
  }

  #show(): void {
    this.reader.refresh()
    for (const follower of this.followers) follower(this.#unshown)
    this.#unshown = []
  }

  async #explain(cause: unknown, changes: readonly StorageChange[]): Promise<ShoalError> {
    this.#panicked = this.#file.panicked
    const { message } = cause as Error
    if (MET_DAMAGE.test(message)) {
      this.#metDamage = true
      return damaged(this.dir, `a write met a bad page, ${quote(message)}`)
    }
    const failure = diskError(this.dir, cause)
    // LMDB reports a short write, the usual first sign of a full disk, as an I/O error.
    this.#wasFull = failure.code === 'STORE_FULL' || (await this.#lacksRoom(changes))
    return this.#wasFull ? full(this.dir, cause) : failure
  }

  async #reopen(): Promise<void> {
    try {
      if (this.#pins.size > 0) throw new Error('its header could not be written')
      await this.#file.close()
      this.#file = await WritableFile.open(this.dir)
      this.#panicked = false
    } catch (error) {
      throw diskError(this.dir, error)
    }
  }

  #lacksRoom(changes: readonly StorageChange[]): Promise<boolean> {
    return lacksRoom(
      this.dir,
      changes.reduce((sum, change) => sum + (change.value?.length ?? 0), 0),
    )
  }

  async #close(): Promise<void> {
    this.lock.stopServing()
    await this.#writing
    try {
      for (const pin of this.#pins) pin.release()
      await this.reader.close()
      await this.#file.close()
    } finally {
      await this.lock.release()
    }
  }

  #checkOpen(): void {
    if (this.#closed) throw new ShoalError('CLOSED', `The store in ${quotePath(this.dir)} is closed.`)
  }
}

/** `lmdb` gives the real cause as a second promise, which is an unhandled rejection unless it is awaited. */
async function commitFailure(error: unknown): Promise<unknown> {
  try {
    await (error as { commitError?: Promise<never> }).commitError
    return error
  } catch (cause) {
    return cause
  }
}
