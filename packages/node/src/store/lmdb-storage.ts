import { readdir, rm } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { ShoalError } from '@shoal/protocol/error.ts'
import { quote } from '@shoal/protocol/quote.ts'
import type { Storage, StorageChange, StorageEntry } from '../api/host.ts'
import { makePrivateFolder } from '../host/home.ts'
import { release } from '../host/release.ts'
import { createDirectory, DATA_FILE, holdsStore, syncNames } from './directory-format.ts'
import { lockDirectory, type Unlock } from './directory-lock.ts'
import { diskError, full, quotePath } from './disk-error.ts'
import { createDataFile, freeBytes, openDataFile, type Database } from './lmdb-file.ts'

const MAX_KEY_BYTES = 1000
/** What a commit may need beyond its values, for the pages above them. */
const COMMIT_OVERHEAD_BYTES = 256 * 1024
const LOWEST_KEY = Buffer.of(0)

export interface DiskStorage extends Storage {
  /** Writes a consistent copy, itself a store directory, into a new or empty directory. Writes go on meanwhile. */
  backup(toDir: string): Promise<void>
}

/**
 * Opens the store in `dir`, creating it unless `readOnly`. Rejects with `STORE_FORMAT`, `STORE_IN_USE`,
 * `STORE_DAMAGED`, `STORE_FULL` or `STORE_FAILED`, or with `NO_STORE` if there is nothing to read.
 */
export async function openStorage(
  dir: string,
  { readOnly = false }: { readOnly?: boolean } = {},
): Promise<DiskStorage> {
  const path = resolve(dir)
  let unlock: Unlock | undefined
  try {
    const found = await holdsStore(path)
    if (readOnly && !found) {
      throw new ShoalError('NO_STORE', `There is no store in ${quotePath(path)}. Check the directory's name.`)
    }
    if (!readOnly) {
      await makeDirectory(path)
      unlock = await lockDirectory(path)
      // Another store may have come and gone before the lock was ours.
      if (!(await holdsStore(path))) await createDirectory(path, () => createDataFile(path))
    }
    return new LmdbStorage(path, await openDataFile(path, readOnly), unlock)
  } catch (error) {
    await unlock?.()
    throw diskError(path, error)
  }
}

class LmdbStorage implements DiskStorage {
  readonly #dir: string
  readonly #database: Database
  /** Only a writer has one. */
  readonly #unlock: Unlock | undefined
  readonly #running = new Set<Promise<void>>()
  #closed: Promise<void> | undefined
  #wasFull = false

  constructor(dir: string, database: Database, unlock: Unlock | undefined) {
    this.#dir = dir
    this.#database = database
    this.#unlock = unlock
  }

  get(key: string): Uint8Array | undefined {
    this.#checkOpen()
    try {
      return this.#database.getBinary(keyBytes(key))
    } catch (error) {
      throw diskError(this.#dir, error)
    }
  }

  release(value: Uint8Array): void {
    release(new Uint8Array(value.buffer))
  }

  *range(start: string, end: string, { reverse = false }: { reverse?: boolean } = {}): Iterable<StorageEntry> {
    this.#checkOpen()
    const low = start === '' ? LOWEST_KEY : Buffer.from(start)
    const high = Buffer.from(end)
    if (low.compare(high) >= 0) return
    const bounds = reverse
      ? { start: high, end: low, reverse, exclusiveStart: true, inclusiveEnd: true }
      : { start: low, end: high }
    try {
      for (const { key, value } of this.#database.getRange(bounds)) {
        yield { key: key.toString(), value }
        this.#checkOpen()
      }
    } catch (error) {
      throw diskError(this.#dir, error)
    }
  }

  write(changes: readonly StorageChange[]): Promise<void> {
    return this.#track(this.#write(changes))
  }

  backup(toDir: string): Promise<void> {
    return this.#track(this.#backup(resolve(toDir)))
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close())
  }

  async #write(changes: readonly StorageChange[]): Promise<void> {
    this.#checkOpen()
    if (!this.#unlock) throw new ShoalError('STORE_FAILED', `The store in ${quotePath(this.#dir)} is open read-only.`)
    // A batch that throws half way commits its first half, so nothing inside it may throw.
    const keys = changes.map(change => keyBytes(change.key))
    if (changes.length === 0) return
    // LMDB prints each failure. A write that deletes is always tried, since it is what makes room.
    if (this.#wasFull && changes.every(change => change.value) && (await this.#lacksRoom(changes))) {
      throw full(this.#dir)
    }
    const database = this.#database
    try {
      await database.batch(() => {
        for (const [i, { value }] of changes.entries())
          void (value ? database.put(keys[i], value) : database.remove(keys[i]))
      })
      this.#wasFull = false
    } catch (error) {
      const cause = await commitFailure(error)
      const failure = diskError(this.#dir, cause)
      // LMDB reports a short write, the usual first sign of a full disk, as an I/O error.
      this.#wasFull = failure.code === 'STORE_FULL' || (await this.#lacksRoom(changes))
      throw this.#wasFull ? full(this.#dir, cause) : failure
    }
  }

  async #lacksRoom(changes: readonly StorageChange[]): Promise<boolean> {
    const neededBytes = changes.reduce((sum, change) => sum + (change.value?.length ?? 0), COMMIT_OVERHEAD_BYTES)
    return (await freeBytes(this.#dir).catch(() => Infinity)) < neededBytes
  }

  async #backup(toDir: string): Promise<void> {
    this.#checkOpen()
    try {
      await makeDirectory(toDir)
      if ((await readdir(toDir)).length > 0) {
        throw new ShoalError('INVALID_OPTION', `${quotePath(toDir)} is not empty. Back up into a new directory.`)
      }
      await createDirectory(toDir, () => this.#copyData(toDir))
    } catch (error) {
      throw diskError(toDir, error)
    }
  }

  async #copyData(toDir: string): Promise<void> {
    try {
      await this.#database.backup(toDir, false)
    } catch (error) {
      await rm(join(toDir, DATA_FILE), { force: true })
      throw error
    }
  }

  async #close(): Promise<void> {
    await Promise.allSettled(this.#running)
    try {
      await this.#database.close()
    } finally {
      await this.#unlock?.()
    }
  }

  #track(work: Promise<void>): Promise<void> {
    this.#running.add(work)
    return work.finally(() => this.#running.delete(work))
  }

  #checkOpen(): void {
    if (this.#closed) throw new ShoalError('CLOSED', `The store in ${quotePath(this.#dir)} is closed.`)
  }
}

/** Events are private, so a directory made here is its owner's alone. */
async function makeDirectory(dir: string): Promise<void> {
  for (const made of makePrivateFolder(dir)) await syncNames(dirname(made))
}

function keyBytes(key: string): Buffer {
  const bytes = Buffer.from(key)
  if (bytes.length === 0 || bytes.length > MAX_KEY_BYTES) {
    throw new ShoalError('STORE_FAILED', `The storage key ${quote(key)} must have 1 to ${MAX_KEY_BYTES} bytes.`)
  }
  return bytes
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
