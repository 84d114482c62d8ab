import { createHmac, hkdfSync } from 'node:crypto'
import { closeSync, constants, openSync, readSync } from 'node:fs'
import { ShoalError } from '@shoal/protocol'
import { homeKeyFile } from './home.ts'
import { checkKeys, type KeySource } from './keys.ts'

const KEY_FILE_POLL_MS = 1000
const MAX_KEY_FILE_BYTES = 16 * 1024

/** Who this node is, as far as proofs and seals go. */
export interface Identity {
  readonly id: string
  readonly mesh: string
  readonly version: number
  readonly keyring: Keyring
}

/** The mesh keys in force. The first seals, and all are accepted. */
export class Keyring {
  /** Replaced, never changed in place, so that whatever was derived from it can tell that it is out of date. */
  secrets: readonly Buffer[]
  readonly #source: KeySource
  #timer: NodeJS.Timeout | undefined

  constructor(source: KeySource) {
    this.#source = source
    const keys = 'keys' in source ? source.keys : readKeyFile('file' in source ? source.file : homeKeyFile(source.home))
    this.secrets = keys.map(toSecret)
  }

  /** Polls, because a file watcher misses the swap of links by which Kubernetes updates a mounted secret. */
  watch(onChange: () => void, onFault: (message: string) => void): void {
    if (!('file' in this.#source)) return
    const { file } = this.#source
    let faults = 0
    this.#timer = setInterval(() => {
      let secrets: Buffer[]
      try {
        secrets = readKeyFile(file).map(toSecret)
      } catch (error) {
        // A single bad read may have caught a writer half-way.
        if (++faults === 2) onFault(`${(error as Error).message} The keys read before stay in use.`)
        return
      }
      faults = 0
      if (Buffer.concat(secrets).equals(Buffer.concat(this.secrets))) return
      this.secrets = secrets
      onChange()
    }, KEY_FILE_POLL_MS).unref()
  }

  close(): void {
    clearInterval(this.#timer)
  }
}

/** 32 bytes that depend on the secret and on every word of the context. */
export function derive(secret: Buffer, ...context: (string | number)[]): Buffer {
  return createHmac('sha256', secret).update(JSON.stringify(context)).digest()
}

function toSecret(key: string): Buffer {
  return Buffer.from(hkdfSync('sha256', key, 'shoal', 'mesh key', 32))
}

function readKeyFile(file: string): string[] {
  const bytes = Buffer.alloc(MAX_KEY_FILE_BYTES + 1)
  let length: number
  try {
    // Without O_NONBLOCK, a pipe that nobody writes to would stop the whole process.
    const descriptor = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK)
    try {
      length = readSync(descriptor, bytes)
    } finally {
      closeSync(descriptor)
    }
  } catch (cause) {
    const reason = (cause as NodeJS.ErrnoException).code
    throw new ShoalError('INVALID_KEY', `Cannot read the key file ${file} (${reason}). Check its path and mode.`, {
      cause,
    })
  }
  if (length > MAX_KEY_FILE_BYTES) {
    throw new ShoalError('INVALID_KEY', `The key file ${file} is over ${MAX_KEY_FILE_BYTES} bytes. Check its path.`)
  }
  const lines = bytes
    .toString('utf8', 0, length)
    .split('\n')
    .map(line => line.trim())
  return checkKeys(
    lines.filter(line => line !== '' && !line.startsWith('#')),
    `The key file ${file}`,
  )
}
