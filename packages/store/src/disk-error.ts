import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'

export function damaged(dir: string, cause: string): ShoalError {
  return new ShoalError(
    'STORE_DAMAGED',
    `The store in ${quotePath(dir)} is damaged: ${cause}. Restore a backup, or start on an empty directory and let a replica fill it.`,
  )
}

export function full(dir: string, cause?: unknown): ShoalError {
  const message = `The disk under ${quotePath(dir)} is full. What was stored is safe. Free some space, or lower maxBytes.`
  return new ShoalError('STORE_FULL', message, { cause })
}

/** Turns a failure of the file system or of LMDB, whose codes are numbers, into one of ours. */
export function diskError(dir: string, error: unknown): ShoalError {
  if (error instanceof ShoalError) return error
  const { code, message } = error as { code?: string | number; message: string }
  if (code === 'ENOSPC' || code === 'EDQUOT' || /No space left|quota exceeded/i.test(message)) return full(dir, error)
  if (/MDB_(CORRUPTED|PAGE_NOTFOUND|INVALID)/.test(message)) return damaged(dir, quote(message))
  return new ShoalError(
    'STORE_FAILED',
    `Cannot use ${quotePath(dir)} for a store: ${quote(message)}. Check the path, its permissions and the disk.`,
    { cause: error },
  )
}

export function quotePath(path: string): string {
  return quote(path, 1024)
}
