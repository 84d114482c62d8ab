// `lmdb` can crash the process when it fails to open a file, so everything that could make it fail is tried first.
import { constants, existsSync } from 'node:fs'
import { access, rm, statfs, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { RootDatabase } from 'lmdb'
import { DATA_FILE, READERS_FILE } from './directory-format.ts'
import { full } from './disk-error.ts'
import { checkHeader, checkPages } from './lmdb-check.ts'

export type Database = RootDatabase<Uint8Array, Buffer>

/** Address space only. LMDB maps the file afresh each time it outgrows this, and keeps the old maps. */
const MAP_BYTES = process.platform === 'win32' ? 2 ** 20 : 2 ** 34
const READERS_FILE_BYTES = 16 * 1024
const MIN_FREE_BYTES = 256 * 1024
/** Keeps a large store's start short. A read-only opening, as for `verify`, checks every page. */
const MAX_READS_AT_START = 65_536

export async function createDataFile(dir: string): Promise<void> {
  await rm(join(dir, DATA_FILE), { force: true })
  if ((await freeBytes(dir)) < MIN_FREE_BYTES) throw full(dir)
  await (await openDatabase(dir, false)).close()
}

export async function openDataFile(dir: string, readOnly: boolean): Promise<Database> {
  checkHeader(dir)
  await access(join(dir, DATA_FILE), readOnly ? constants.R_OK : constants.R_OK | constants.W_OK)
  const database = await openDatabase(dir, readOnly)
  try {
    // While this is held, a running writer reuses no page of this snapshot or of a later one.
    const snapshot = database.useReadTransaction()
    try {
      checkPages(dir, readOnly ? Infinity : MAX_READS_AT_START)
    } finally {
      snapshot.done()
    }
    return database
  } catch (error) {
    await database.close()
    throw error
  }
}

export async function freeBytes(dir: string): Promise<number> {
  const { bavail, bsize } = await statfs(dir)
  return bavail * bsize
}

async function openDatabase(dir: string, readOnly: boolean): Promise<Database> {
  try {
    await reserveReadersFile(join(dir, READERS_FILE))
  } catch (error) {
    // On read-only media nobody writes, and LMDB does without the table.
    if (!readOnly || (error as NodeJS.ErrnoException).code !== 'EROFS') throw error
  }
  const { open } = await import('lmdb')
  return open({
    path: dir,
    noSubdir: false,
    readOnly,
    encoding: 'binary',
    keyEncoding: 'binary',
    mapSize: MAP_BYTES,
    // Otherwise a commit resolves before it is synced.
    overlappingSync: false,
    // Each write is one batch already. Batching by turn adds a promise that nobody can catch when the commit fails.
    eventTurnBatching: false,
  })
}

/** LMDB would make this file sparse and map it, and the first touch on a full disk would be a SIGBUS. */
async function reserveReadersFile(path: string): Promise<void> {
  // Closing any descriptor of an existing one would drop the locks that this process holds on it.
  if (existsSync(path)) return access(path, constants.R_OK | constants.W_OK)
  try {
    await writeFile(path, Buffer.alloc(READERS_FILE_BYTES), { flag: 'wx' })
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return
    await rm(path, { force: true })
    throw error
  }
}
