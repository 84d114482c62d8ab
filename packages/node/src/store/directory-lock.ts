// Node has no file locks, and a process id proves nothing in a container. So a writer listens on a socket in the
// directory: the kernel stops answering for it the moment it dies, and keeps answering while it is merely frozen.
import { createHash, randomBytes, randomInt } from 'node:crypto'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { readdir, realpath, rm, symlink } from 'node:fs/promises'
import { connect, createServer, type Server } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ShoalError } from '@shoal/protocol/error.ts'
import { quotePath } from './disk-error.ts'

const SOCKET_NAME = /^writer-[0-9a-f]{12}\.sock$/
/** With a socket's name added, this fits the 104 bytes that macOS allows. Longer paths are cut short silently. */
const MAX_DIRECTORY_BYTES = 76
const ATTEMPTS = 5

export type Unlock = () => Promise<void>

/** Makes this the only writer of `dir` on this host, or throws `STORE_IN_USE`. */
export async function lockDirectory(dir: string): Promise<Unlock> {
  const unlock = process.platform === 'win32' ? await lockByPipe(dir) : await lockBySocket(dir)
  if (unlock) return unlock
  throw new ShoalError(
    'STORE_IN_USE',
    `Another store is using ${quotePath(dir)}. Stop it, or choose another directory.`,
  )
}

async function lockBySocket(dir: string): Promise<Unlock | undefined> {
  const long = Buffer.byteLength(dir) > MAX_DIRECTORY_BYTES
  const shortDir = long ? join(tmpdir(), `shoal-${randomBytes(6).toString('hex')}`) : dir
  if (long) await symlink(dir, shortDir)
  try {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      // Two that start together see each other and both step back.
      if (attempt > 0) await sleep(randomInt(5, 50))
      const unlock = await claim(dir, shortDir)
      if (unlock) return unlock
    }
    return undefined
  } finally {
    if (long) await rm(shortDir, { force: true })
  }
}

/** Each claimant listens under its own name before it looks for others, so of any two, one sees the other. */
async function claim(dir: string, shortDir: string): Promise<Unlock | undefined> {
  const own = `writer-${randomBytes(6).toString('hex')}.sock`
  const server = await listen(join(shortDir, own))
  const unlock = async (): Promise<void> => {
    await once(server.close(), 'close')
    await rm(join(dir, own), { force: true })
  }
  let alone = false
  try {
    for (const name of await readdir(dir)) {
      if (name === own || !SOCKET_NAME.test(name)) continue
      if (await answers(join(shortDir, name))) return undefined
      await rm(join(dir, name), { force: true })
    }
    // A rival may have taken our socket for a dead one in the instant before it listened.
    alone = existsSync(join(dir, own))
    return alone ? unlock : undefined
  } finally {
    if (!alone) await unlock()
  }
}

async function lockByPipe(dir: string): Promise<Unlock | undefined> {
  const name = createHash('sha256').update((await realpath(dir)).toLowerCase())
  try {
    const server = await listen(`\\\\.\\pipe\\shoal-store-${name.digest('hex')}`)
    return async () => void (await once(server.close(), 'close'))
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return undefined
    throw error
  }
}

async function listen(path: string): Promise<Server> {
  const server = createServer(socket => socket.destroy())
  // Without `exclusive`, a cluster's primary would hold the socket on a worker's behalf.
  await once(server.listen({ path, exclusive: true, writableAll: true }), 'listening')
  // A failed accept, for want of descriptors say, does not loosen the lock.
  return server.on('error', () => {}).unref()
}

function answers(path: string): Promise<boolean> {
  return new Promise(resolve => {
    const socket = connect(path, () => {
      socket.destroy()
      resolve(true)
    })
    socket.on('error', ({ code }: NodeJS.ErrnoException) => {
      resolve(code !== 'ECONNREFUSED' && code !== 'ENOENT' && code !== 'ENOTSOCK')
    })
  })
}
