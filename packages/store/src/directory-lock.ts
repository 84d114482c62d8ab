// Node has no file locks, and a process id proves nothing in a container. So a writer listens on a socket in the
// directory: the kernel stops answering for it the moment it dies, and keeps answering while it is merely frozen.
// The directory commands reach the store through the same socket. Where the directory can hold no socket, a lease file
// stands in for it.
import { createHash, randomBytes, randomInt } from 'node:crypto'
import { once } from 'node:events'
import { chmodSync, existsSync, lchownSync, lstatSync, statSync } from 'node:fs'
import { readdir, realpath, rm } from 'node:fs/promises'
import { connect, createServer, type Server, type Socket } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ShoalError } from '@shoal/protocol'
import { DATA_FILE } from './directory-format.ts'
import { LEASE_NAME, Lease, isRecent, isRenewed, socketOf } from './directory-lease.ts'
import { makeShortFolder, withShortPath } from './directory-short-path.ts'
import { GREETING } from './directory-wire.ts'
import { quotePath } from './disk-error.ts'

const SOCKET_NAME = /^writer-[0-9a-f]{12}\.sock$/
/** How file systems refuse a socket: Docker Desktop's bind mounts, Windows drives under WSL, FAT and SMB. */
const NO_SOCKETS_HERE = new Set(['ENOTSUP', 'EOPNOTSUPP', 'EINVAL', 'EPERM', 'EACCES', 'ENOSYS', 'EIO'])
const ATTEMPTS = 5
/** Further callers are told to try again. */
const MAX_CALLERS = 32
const NOBODY_THERE = new Set(['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'])

interface LockFiles {
  dir: string
  socket: string
  /** Set if the socket lies outside the directory. */
  lease?: Lease
}

export class DirectoryLock {
  readonly #server: Server = createServer(socket => this.#accept(socket))
  /** A named pipe has no file. Windows lets only its owner and administrators write to it. */
  readonly #file: LockFiles | undefined
  readonly #callers = new Set<Socket>()
  #handler: ((socket: Socket) => void) | undefined

  constructor(file?: LockFiles) {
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
    if (this.#file) await rm(this.#file.socket, { force: true })
    await this.#file?.lease?.release()
  }

  /** A socket is held for as long as its process lives, but a lease can run out. */
  checkHeld(): void {
    this.#file?.lease?.checkHeld()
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
    const path = this.#file.socket
    try {
      const data = statSync(join(this.#file.dir, DATA_FILE))
      const before = lstatSync(path)
      const { gid } = before.uid === data.uid && before.gid === data.gid ? before : giveTo(path, data.uid, data.gid)
      const shared = [...(gid === data.gid ? [0o060] : []), 0o006].filter(bits => (data.mode & bits) === bits)
      const mode = shared.reduce((all, bits) => all | bits, 0o600)
      if ((before.mode & 0o777) !== mode) chmodSync(path, mode)
      return (before.mode & ~mode & 0o022) === 0
    } catch {
      // The data file is yet to be made, the directory has been moved, or the file system refuses to change a socket.
      // The socket stays as it is.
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
  const names = await readdir(dir)
  const leases = names.filter(name => LEASE_NAME.test(name))
  const lessees = await Promise.all(leases.map(name => callLessee(dir, name, isRecent)))
  const reached = lessees.filter(found => typeof found === 'object')
  if (reached.length === 0 && lessees.includes(true)) {
    const message = `The store in ${quotePath(dir)} runs in another container or as another user, out of this command's reach. Run the command there.`
    throw new ShoalError('STORE_IN_USE', message)
  }
  const sockets = names.filter(name => SOCKET_NAME.test(name))
  if (sockets.length === 0) return reached
  return [...reached, ...(await withShortPath(dir, short => callAll(sockets.map(name => join(short, name)))))]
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

/** Each claimant shows itself under its own name before it looks for others, so of any two, one sees the other. */
async function claim(dir: string, shortDir: string): Promise<DirectoryLock | undefined> {
  const { lock, own } = await show(dir, shortDir)
  let alone = false
  try {
    for (const name of await readdir(dir)) {
      if (name === own || !(SOCKET_NAME.test(name) || LEASE_NAME.test(name))) continue
      const rival = SOCKET_NAME.test(name) ? await call(join(shortDir, name)) : await callLessee(dir, name, isRenewed)
      if (rival) return void (typeof rival === 'object' && 'destroy' in rival && rival.destroy())
      await rm(join(dir, name), { force: true })
    }
    // A rival may have taken our socket for a dead one in the instant before it listened.
    alone = (await readdir(dir)).includes(own)
    return alone ? lock : undefined
  } finally {
    if (!alone) await lock.release()
  }
}

/** Listens in the directory, or else beside it under a lease. `own` is the name that rivals see. */
async function show(dir: string, shortDir: string): Promise<{ lock: DirectoryLock; own: string }> {
  const stem = `writer-${randomBytes(6).toString('hex')}`
  const name = `${stem}.sock`
  try {
    const lock = new DirectoryLock({ dir, socket: join(dir, name) })
    await lock.listen(join(shortDir, name))
    return { lock, own: name }
  } catch (error) {
    if (!NO_SOCKETS_HERE.has((error as NodeJS.ErrnoException).code!)) throw error
    await rm(join(dir, name), { force: true }).catch(() => {})
  }
  const socket = join(await makeShortFolder(), name)
  const lease = new Lease(dir, `${stem}.lease`, socket)
  const lock = new DirectoryLock({ dir, socket, lease })
  try {
    await lock.listen(socket)
    await lease.take()
  } catch (error) {
    await lock.release()
    throw error
  }
  return { lock, own: `${stem}.lease` }
}

/** Undefined if the holder of a lease is dead, and true if it lives where its socket cannot be reached. */
async function callLessee(
  dir: string,
  name: string,
  lives: (lease: string) => Promise<boolean>,
): Promise<Socket | NodeJS.ErrnoException | true | undefined> {
  const socket = await socketOf(join(dir, name))
  if (socket !== undefined && existsSync(socket)) return call(socket)
  return (await lives(join(dir, name))) || undefined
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
