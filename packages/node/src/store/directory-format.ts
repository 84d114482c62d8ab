import { existsSync } from 'node:fs'
import { open, readFile, rename, stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { ShoalError } from '@shoal/protocol/error.ts'
import { damaged, quotePath } from './disk-error.ts'

export const FORMAT_VERSION = 1
export const DATA_FILE = 'data.mdb'
export const READERS_FILE = 'lock.mdb'
const MARKER_FILE = 'format.json'
/** The marker's name while the data file is being made: until it is renamed, nothing has been stored. */
const DRAFT_FILE = 'format.json.new'
const FORMAT_NAME = 'shoal-store'
const MAX_MARKER_BYTES = 4096

/** Whether `dir` holds a store. Throws if it holds one that this version must not touch. Writes nothing. */
export async function holdsStore(dir: string): Promise<boolean> {
  // In this order, a store that another process is creating is never taken for one that has lost its marker.
  const unexplained = existsSync(join(dir, DATA_FILE)) && !existsSync(join(dir, DRAFT_FILE))
  if (!existsSync(join(dir, MARKER_FILE))) {
    if (unexplained) throw damaged(dir, `it has ${DATA_FILE} but no ${MARKER_FILE}, so it may not be Shoal's at all`)
    return false
  }
  const version = await readVersion(join(dir, MARKER_FILE))
  if (version === undefined) throw damaged(dir, `${MARKER_FILE} does not name a format`)
  if (version > FORMAT_VERSION) {
    throw new ShoalError(
      'STORE_FORMAT',
      `The store in ${quotePath(dir)} has format ${version}, and this Shoal reads up to ${FORMAT_VERSION}. It was left untouched. Upgrade Shoal.`,
    )
  }
  return true
}

/** Makes `dir` a store around the data file that `makeData` writes. A crash part way leaves no store. */
export async function createDirectory(dir: string, makeData: () => Promise<void>): Promise<void> {
  const draft = join(dir, DRAFT_FILE)
  await writeFile(draft, `${JSON.stringify({ format: FORMAT_NAME, version: FORMAT_VERSION })}\n`)
  await sync(draft)
  await syncNames(dir)
  await makeData()
  await sync(join(dir, DATA_FILE))
  await rename(draft, join(dir, MARKER_FILE))
  await syncNames(dir)
}

/** Makes the entries of a directory durable. Windows has no such call, and needs none. */
export async function syncNames(dir: string): Promise<void> {
  if (process.platform !== 'win32') await sync(dir, 'r')
}

async function sync(path: string, mode = 'r+'): Promise<void> {
  const file = await open(path, mode)
  try {
    await file.sync()
  } finally {
    await file.close()
  }
}

async function readVersion(path: string): Promise<number | undefined> {
  if ((await stat(path)).size > MAX_MARKER_BYTES) return undefined
  const text = await readFile(path, 'utf8')
  try {
    const { format, version } = JSON.parse(text)
    return format === FORMAT_NAME && Number.isSafeInteger(version) && version > 0 ? version : undefined
  } catch {
    return undefined
  }
}
