import { existsSync } from 'node:fs'
import { open, readFile, rename, rm, stat, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { makePrivateFolder } from '@shoal/node/host'
import { ShoalError } from '@shoal/protocol'
import { damaged, quotePath } from './disk-error.ts'

export const FORMAT_VERSION = 1
export const DATA_FILE = 'data.mdb'
export const READERS_FILE = 'lock.mdb'
/** A backup's data file, until it is complete. */
export const PARTIAL_FILE = 'data.mdb.partial'
const MARKER_FILE = 'format.json'
/** The marker's name while the data file is being made: until it is renamed, nothing has been stored. */
const DRAFT_FILE = 'format.json.new'
const FORMAT_NAME = 'shoal-store'
const MAX_MARKER_BYTES = 4096

/** Whether `dir` holds a store. Throws if it holds one that this version must not touch. Writes nothing. */
export async function holdsStore(dir: string): Promise<boolean> {
  if (existsSync(join(dir, PARTIAL_FILE))) {
    throw new ShoalError(
      'STORE_DAMAGED',
      `${quotePath(dir)} holds a backup that is not finished. If its command has ended, delete it and back up again.`,
    )
  }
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
  await writeMarker(dir, DRAFT_FILE)
  await makeData()
  await sync(join(dir, DATA_FILE))
  await rename(draft, join(dir, MARKER_FILE))
  await syncNames(dir)
}

/** Makes `dir` a store around its `PARTIAL_FILE`. Until the last step it counts as unfinished. */
export async function finishBackup(dir: string): Promise<void> {
  await sync(join(dir, PARTIAL_FILE))
  await writeMarker(dir, MARKER_FILE)
  await rename(join(dir, PARTIAL_FILE), join(dir, DATA_FILE))
  await syncNames(dir)
}

export async function discardBackup(dir: string): Promise<void> {
  for (const name of [MARKER_FILE, DATA_FILE, PARTIAL_FILE]) await rm(join(dir, name), { force: true })
}

/** Events are private, so a directory made here is its owner's alone. */
export async function makeDirectory(dir: string): Promise<void> {
  for (const made of makePrivateFolder(dir)) await syncNames(dirname(made))
}

async function writeMarker(dir: string, name: string): Promise<void> {
  await writeFile(join(dir, name), `${JSON.stringify({ format: FORMAT_NAME, version: FORMAT_VERSION })}\n`)
  await sync(join(dir, name))
  await syncNames(dir)
}

/** Makes the entries of a directory durable. Windows has no such call, and needs none. */
async function syncNames(dir: string): Promise<void> {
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
