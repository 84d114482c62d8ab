// `lmdb` can crash the process when it fails to open a file, so everything that could make it fail is tried first.
import { constants, existsSync, statSync } from 'node:fs'
import { access, open, rm, statfs, writeFile } from 'node:fs/promises'
import type { FileHandle } from 'node:fs/promises'
import { join } from 'node:path'
import type { RootDatabase } from 'lmdb'
import { DATA_FILE, READERS_FILE } from './directory-format.ts'
import { full } from './disk-error.ts'
import { loadLmdb, mapBytesFor, withRealImmediate } from './lmdb-platform.ts'

export type Database = RootDatabase<Uint8Array, Buffer>

const READERS_FILE_BYTES = 16 * 1024
/** What a commit may need beyond its values, for the pages above them. */
const COMMIT_OVERHEAD_BYTES = 256 * 1024
/** The low byte of the version of LMDB's table of readers, and a bit of it that no version has. */
const READERS_VERSION_AT = 4
const BARRED = 0x80

/**
 * LMDB, open for writing in the one process that holds the directory's lock.
 *
 * Any other process that opened it, even to read, could roll a commit back: it would write the transaction number that
 * it had just read into the shared table of readers. So while this is open, that table has a version that LMDB refuses.
 * The first process to open the file after a crash makes the table afresh.
 */
export class WritableFile {
  readonly database: Database
  /** Closing any descriptor of this file drops the locks that LMDB holds on it, so it stays open as long as LMDB does. */
  readonly #readers: FileHandle
  /** The data file, where a commit needs one more flush. */
  readonly #unflushed: FileHandle | undefined
  #closed: Promise<void> | undefined

  private constructor(database: Database, readers: FileHandle, unflushed: FileHandle | undefined) {
    this.database = database
    this.#readers = readers
    this.#unflushed = unflushed
  }

  static async open(dir: string): Promise<WritableFile> {
    await access(join(dir, DATA_FILE), constants.R_OK | constants.W_OK)
    await reserveReadersFile(join(dir, READERS_FILE))
    const readers = await open(join(dir, READERS_FILE), 'r+')
    let database: Database | undefined
    try {
      // A reader from before the last run may have kept the barred table alive.
      await bar(readers, false)
      database = await openDatabase(dir, 'store')
      await bar(readers, true)
      const unflushed = process.platform === 'darwin' ? await open(join(dir, DATA_FILE), 'r+') : undefined
      return new WritableFile(database, readers, unflushed)
    } catch (error) {
      await database?.close()
      await readers.close()
      throw error
    }
  }

  /**
   * Resolves once what `change` wrote is on the drive. On macOS LMDB flushes the pages, but leaves the header that
   * points at them in the drive's cache. Node's `sync` is `F_FULLFSYNC` there.
   */
  async commit(change: (database: Database) => void): Promise<void> {
    await withRealImmediate(() => this.database.batch(() => change(this.database)))
    if (this.#unflushed) await this.#unflushed.sync()
  }

  /** After a failure to write the file's header, LMDB begins no transaction, and `lmdb` leaves writes unsettled. */
  get panicked(): boolean {
    try {
      this.database.transactionSync(() => {})
      return false
    } catch {
      return true
    }
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close())
  }

  async #close(): Promise<void> {
    try {
      await this.database.close()
    } finally {
      // On a failing disk the bar stays, as after a crash.
      await bar(this.#readers, false).catch(() => {})
      await this.#readers.close()
      await this.#unflushed?.close()
    }
  }
}

export async function createDataFile(dir: string): Promise<void> {
  await rm(join(dir, DATA_FILE), { force: true })
  if (await lacksRoom(dir, 0)) throw full(dir)
  await reserveReadersFile(join(dir, READERS_FILE))
  await (await openDatabase(dir, 'store')).close()
}

/** Opens an empty file that nobody else knows of. The caller syncs it, and removes `scratchLock(path)`. */
export async function openScratchFile(path: string): Promise<Database> {
  await reserveReadersFile(scratchLock(path))
  return openDatabase(path, 'scratch')
}

export function scratchLock(path: string): string {
  return `${path}-lock`
}

/** Whether a commit of this many bytes would fill the disk. */
export async function lacksRoom(dir: string, bytes: number): Promise<boolean> {
  const space = await statfs(dir).catch(() => undefined)
  // Some network file systems give no size.
  return space !== undefined && space.blocks > 0 && space.bavail * space.bsize < bytes + COMMIT_OVERHEAD_BYTES
}

async function openDatabase(path: string, use: 'store' | 'scratch'): Promise<Database> {
  const lmdb = await loadLmdb()
  const file = statSync(use === 'store' ? join(path, DATA_FILE) : path, { throwIfNoEntry: false })
  return lmdb.open({
    path,
    noSubdir: use === 'scratch',
    noSync: use === 'scratch',
    encoding: 'binary',
    keyEncoding: 'binary',
    mapSize: mapBytesFor(path, file?.size ?? 0),
    // Otherwise a commit resolves before it is synced.
    overlappingSync: false,
    // Each write is one batch already. Batching by turn adds a promise that nobody can catch when the commit fails.
    eventTurnBatching: false,
  })
}

async function bar(readers: FileHandle, barred: boolean): Promise<void> {
  const { buffer, bytesRead } = await readers.read(Buffer.alloc(1), 0, 1, READERS_VERSION_AT)
  const version = barred ? buffer[0] | BARRED : buffer[0] & ~BARRED
  if (bytesRead === 1 && version !== buffer[0]) await readers.write(Buffer.of(version), 0, 1, READERS_VERSION_AT)
}

/** LMDB would make this file sparse and map it, and the first touch on a full disk would be a SIGBUS. */
async function reserveReadersFile(path: string): Promise<void> {
  if (existsSync(path)) return access(path, constants.R_OK | constants.W_OK)
  try {
    await writeFile(path, Buffer.alloc(READERS_FILE_BYTES), { flag: 'wx' })
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return
    await rm(path, { force: true })
    throw error
  }
}
