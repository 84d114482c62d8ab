// A socket's path has at most 104 bytes on macOS and 108 on Linux, and a longer one is cut short silently.
import { randomBytes } from 'node:crypto'
import { mkdir, open, rm, symlink } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { ShoalError } from '@shoal/protocol'

/** Leaves room for a socket's name. */
const MAX_DIRECTORY_BYTES = 76

/** Calls `use` with a path to `dir` that is short enough for a socket in it. */
export async function withShortPath<T>(dir: string, use: (shortDir: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(dir) <= MAX_DIRECTORY_BYTES) return use(dir)
  const link = await makeTemporary(path => symlink(resolve(dir), path))
  if (link !== undefined) return use(link).finally(() => rm(link, { force: true }))
  if (process.platform !== 'linux') throw noShortPath()
  // A container with a read-only root has no temporary folder.
  const handle = await open(dir, 'r')
  return use(`/proc/self/fd/${handle.fd}`).finally(() => handle.close())
}

/** A new private folder whose path is short enough for a socket in it. */
export async function makeShortFolder(): Promise<string> {
  const folder = await makeTemporary(path => mkdir(path, { mode: 0o700 }))
  if (folder === undefined) throw noShortPath()
  return folder
}

async function makeTemporary(make: (path: string) => Promise<void>): Promise<string | undefined> {
  for (const parent of [tmpdir(), '/tmp', '/var/tmp', '/dev/shm']) {
    const path = resolve(join(parent, `shoal-${randomBytes(6).toString('hex')}`))
    if (Buffer.byteLength(path) > MAX_DIRECTORY_BYTES) continue
    try {
      await make(path)
      return path
    } catch {
      continue
    }
  }
  return undefined
}

function noShortPath(): ShoalError {
  const message =
    "There is no place for the socket that locks a store's directory. Set TMPDIR to a short path that this user may write to."
  return new ShoalError('STORE_FAILED', message)
}
