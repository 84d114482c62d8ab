// Node has no file locks, and a process id proves nothing in a container. So a writer listens on a socket in the
// directory: the kernel stops answering for it the moment it dies, and keeps answering while it is merely frozen.
// The directory commands reach the store through the same socket.
import { createHash, randomBytes, randomInt } from 'node:crypto'
import { once } from 'node:events'
import { chmodSync, existsSync, lchownSync, lstatSync, statSync } from 'node:fs'
import { readdir, realpath, rm, symlink } from 'node:fs/promises'
import { connect, createServer, type Server, type Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ShoalError } from '@shoal/protocol'
import { DATA_FILE } from './directory-format.ts'
import { GREETING } from './directory-wire.ts'
import { quotePath } from './disk-error.ts'

const SOCKET_NAME = /^writer-[0-9a-f]{12}\.sock$/
/** With a socket's name added, this fits the 104 bytes that macOS allows. Longer paths are cut short silently. */
const MAX_DIRECTORY_BYTES = 76
const ATTEMPTS = 5
/** Further callers are told to try again. */
const MAX_CALLERS = 32
const NOBODY_THERE = new Set(['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'])

export class DirectoryLock {
  readonly #server: Server = createServer(socket => this.#accept(socket))
  /** A named pipe has no file. Windows lets only its owner and administrators write to it. */
  readonly #file: { dir: string; name: string } | undefined
  readonly #callers = new Set<Socket>()
  #handler: ((socket: Socket) => void) | undefined

  constructor(file?: { dir: string; name: string }) {
    this.#file = file
  }

  async listen(path: string): Promise<void> {
    // Without `exclusive`, a cluster's primary would hold the socket on a worker's behalf.
    await once(this.#server.listen({ path, exclusive: true }), 'listening')
    // A failed accept, for want of descriptors say, does not loosen the lock.
    this.#server.on('error', () => {}).unref()
    this.#matchAccess()
  }

  /** Hands over each caller, once it has been greeted. */
  serve(handler: (socket: Socket) => void): void {
    this.#matchAccess()
    this.#handler = handler
  }

  stopServing(): void {
    this.#handler = undefined
    for (const socket of this.#callers) socket.destroy()
  }

  async release(): Promise<void> {
    this.stopServing()
    await once(this.#server.close(), 'close')
    if (this.#file) await rm(join(this.#file.dir, this.#file.name), { force: true })
  }

  #accept(socket: Socket): void {
    socket.on('error', () => {})
    const handler = this.#callers.size < MAX_CALLERS && this.#matchAccess() ? this.#handler : undefined
    if (!handler) return void socket.write(Buffer.of(GREETING.later), () => socket.destroy())
    this.#callers.add(socket)
    socket.on('close', () => this.#callers.delete(socket)).write(Buffer.of(GREETING.ready))
    handler(socket)
  }

  /**
   * Opens the socket to those who may read and write the data file, and to no others. Returns false if it was more open
   * than that, as after a `chmod` of the file, so that a caller is turned away and has to get in again.
   */
  #matchAccess(): boolean {
    if (!this.#file) return true
    const path = join(this.#file.dir, this.#file.name)
    try {
      const data = statSync(join(this.#file.dir, DATA_FILE))
      const before = lstatSync(path)
      const { gid } = before.uid === data.uid && before.gid === data.gid ? before : giveTo(path, data.uid, data.gid)
      const shared = [...(gid === data.gid ? [0o060] : []), 0o006].filter(bits => (data.mode & bits) === bits)
      const mode = shared.reduce((all, bits) => all | bits, 0o600)
      if ((before.mode & 0o777) !== mode) chmodSync(path, mode)
      return (before.mode & ~mode & 0o022) === 0
    } catch {
      // The data file is yet to be made, or the directory has been moved. The socket stays as it is.
      return true
    }
  }
}

/** Only root may give a file away, and others may only choose among their own groups. */
function giveTo(path: string, uid: number, gid: number): { gid: number } {
  try {
    lchownSync(path, process.getuid?.() === 0 ? uid : -1, gid)
    return { gid }
  } catch {
    return lstatSync(path)
  }
}

/** Makes this the only writer of `dir` on this host, or throws `STORE_IN_USE`. */
export async function lockDirectory(dir: string): Promise<DirectoryLock> {
  const lock = process.platform === 'win32' ? await lockByPipe(dir) : await lockBySocket(dir)
  if (lock) return lock
  throw new ShoalError(
    'STORE_IN_USE',
    `Another store is using ${quotePath(dir)}. Stop it, or choose another directory.`,
  )
}

/** Connects to each process that holds the lock or is claiming it. Changes nothing in the directory. */
export async function callWriters(dir: string): Promise<(Socket | NodeJS.ErrnoException)[]> {
  const callAll = async (paths: string[]) => (await Promise.all(paths.map(call))).filter(found => found !== undefined)
  if (process.platform === 'win32') return callAll([await pipeOf(dir)])
  const names = (await readdir(dir)).filter(name => SOCKET_NAME.test(name))
  return names.length === 0 ? [] : withShortPath(dir, shortDir => callAll(names.map(name => join(shortDir, name))))
}

function lockBySocket(dir: string): Promise<DirectoryLock | undefined> {
  return withShortPath(dir, async shortDir => {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      // Two that start together see each other and both step back.
      if (attempt > 0) await sleep(randomInt(5, 50))
      const lock = await claim(dir, shortDir)
      if (lock) return lock
    }
    return undefined
  })
}

async function withShortPath<T>(dir: string, use: (shortDir: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(dir) <= MAX_DIRECTORY_BYTES) return use(dir)
  const shortDir = join(tmpdir(), `shoal-${randomBytes(6).toString('hex')}`)
  await symlink(dir, shortDir)
  try {
    return await use(shortDir)
  } finally {
    await rm(shortDir, { force: true })
  }
}

/** Each claimant listens under its own name before it looks for others, so of any two, one sees the other. */
async function claim(dir: string, shortDir: string): Promise<DirectoryLock | undefined> {
  const own = `writer-${randomBytes(6).toString('hex')}.sock`
  const lock = new DirectoryLock({ dir, name: own })
  await lock.listen(join(shortDir, own))
  let alone = false
  try {
    for (const name of await readdir(dir)) {
      if (name === own || !SOCKET_NAME.test(name)) continue
      const rival = await call(join(shortDir, name))
      if (rival) return void (rival instanceof Error || rival.destroy())
      await rm(join(dir, name), { force: true })
    }
    // A rival may have taken our socket for a dead one in the instant before it listened.
    alone = existsSync(join(dir, own))
    return alone ? lock : undefined
  } finally {
    if (!alone) await lock.release()
  }
}

async function lockByPipe(dir: string): Promise<DirectoryLock | undefined> {
  const lock = new DirectoryLock()
  try {
    await lock.listen(await pipeOf(dir))
    return lock
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return undefined
    throw error
  }
}

async function pipeOf(dir: string): Promise<string> {
  const name = createHash('sha256').update((await realpath(dir)).toLowerCase())
  return `\\\\.\\pipe\\shoal-store-${name.digest('hex')}`
}

/** Undefined if nobody listens. An error, such as a full backlog or no permission, means that somebody may. */
function call(path: string): Promise<Socket | NodeJS.ErrnoException | undefined> {
  return new Promise(resolve => {
    const socket: Socket = connect(path, () => resolve(socket))
    socket.on('error', (error: NodeJS.ErrnoException) => resolve(NOBODY_THERE.has(error.code!) ? undefined : error))
  })
}
