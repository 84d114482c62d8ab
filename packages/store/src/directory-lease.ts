// The lock of a directory that can hold no socket. The writer's socket lies in a temporary folder, and a file in the
// directory names it. Another container cannot reach that socket, so the writer also keeps touching the file.
import { statSync } from 'node:fs'
import { readFile, rm, stat, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ShoalError } from '@shoal/protocol'
import { quotePath } from './disk-error.ts'

export const LEASE_NAME = /^writer-[0-9a-f]{12}\.lease$/
const RENEW_MS = 500
const LEASE_MS = 10_000
/** A lease that looks old is still watched for this long, as the file system's clock may differ from this one. */
const MIN_WATCH_MS = 2000

export class Lease {
  readonly #dir: string
  readonly #path: string
  readonly #socket: string
  #timer: NodeJS.Timeout | undefined
  #renewal: Promise<void> | undefined

  constructor(dir: string, name: string, socket: string) {
    this.#dir = dir
    this.#path = join(dir, name)
    this.#socket = socket
  }

  async take(): Promise<void> {
    await writeFile(this.#path, this.#socket, { flag: 'wx' })
    // It is written over in place: one that a rival has removed must stay removed.
    const renew = (): Promise<void> =>
      writeFile(this.#path, this.#socket, { flag: 'r+' })
        .catch(() => {})
        .finally(() => (this.#renewal = undefined))
    this.#timer = setInterval(() => (this.#renewal ??= renew()), RENEW_MS).unref()
  }

  /** A writer that was frozen for longer than its lease may wake to find another in its place. */
  checkHeld(): void {
    if (statSync(this.#path, { throwIfNoEntry: false })) return
    const message = `This store has lost its lock on ${quotePath(this.#dir)}, and another may be using it, so it writes no more. Restart it.`
    throw new ShoalError('STORE_IN_USE', message)
  }

  async release(): Promise<void> {
    clearInterval(this.#timer)
    await this.#renewal
    await rm(this.#path, { force: true })
    await rm(dirname(this.#socket), { recursive: true, force: true })
  }
}

export async function socketOf(lease: string): Promise<string | undefined> {
  return (await readFile(lease, 'utf8').catch(() => '')) || undefined
}

/** A guess at once, by the clock. */
export async function isRecent(lease: string): Promise<boolean> {
  return Date.now() - (await renewedAt(lease)) < LEASE_MS
}

/** Watches until the lease is renewed or runs out. */
export async function isRenewed(lease: string): Promise<boolean> {
  const first = await renewedAt(lease)
  const leftMs = Math.max(MIN_WATCH_MS, Math.min(LEASE_MS, first + LEASE_MS - Date.now()))
  for (let waitedMs = 0; first !== -Infinity && waitedMs < leftMs; waitedMs += RENEW_MS / 5) {
    await sleep(RENEW_MS / 5)
    const latest = await renewedAt(lease)
    if (latest !== first) return latest !== -Infinity
  }
  return false
}

async function renewedAt(lease: string): Promise<number> {
  try {
    return (await stat(lease)).mtimeMs
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return -Infinity
    throw error
  }
}
