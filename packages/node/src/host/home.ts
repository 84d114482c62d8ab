import { randomUUID } from 'node:crypto'
import { existsSync, linkSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { ShoalError } from '@shoal/protocol'
import { generateKey } from './keys.ts'

/** The path of the key that the nodes of one user share, generated on first use. */
export function homeKeyFile(home: string): string {
  const file = join(home, 'key')
  try {
    makePrivateFolder(home)
    if (!existsSync(file)) createOnce(file, `${generateKey()}\n`)
  } catch (cause) {
    throw unusableHome(home, cause)
  }
  const { uid, mode } = statSync(file)
  if (process.getuid && (uid !== process.getuid() || (mode & 0o077) !== 0)) {
    throw new ShoalError(
      'INVALID_KEY',
      `The key ${file} is not private to this user. Delete it to have a new one made, or set SHOAL_HOME elsewhere.`,
    )
  }
  return file
}

/**
 * Returns the folders that it made. Node's recursive mkdir never returns where a file system refuses a new name with
 * ENOENT, as /proc does.
 */
export function makePrivateFolder(folder: string): string[] {
  if (existsSync(folder) || dirname(folder) === folder) return []
  const made = makePrivateFolder(dirname(folder))
  try {
    mkdirSync(folder, { mode: 0o700 })
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  }
  return [...made, folder]
}

export function unusableHome(home: string, cause: unknown): ShoalError {
  const reason = (cause as NodeJS.ErrnoException).code
  return new ShoalError(
    'INVALID_OPTION',
    `Cannot write to ${home} (${reason}). Set SHOAL_HOME to a directory of your own, or give a key and peers.`,
    { cause },
  )
}

/** A hard link appears whole or fails, so of many processes that race one wins and none reads half a key. */
function createOnce(file: string, content: string): void {
  const draft = `${file}.${randomUUID()}`
  try {
    writeFileSync(draft, content, { mode: 0o600, flag: 'wx', flush: true })
    linkSync(draft, file)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  } finally {
    rmSync(draft, { force: true })
  }
}
