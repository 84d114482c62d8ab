import { randomBytes } from 'node:crypto'
import { ShoalError } from '@shoal/protocol'

export const MAX_KEYS = 8

/** Keys are not stretched, so one that a person could remember would be guessed from a single captured datagram. */
const KEY = /^[\x21-\x2b\x2d-\x7e]{32,1024}$/

/** Given outright, kept in a file, or generated in the home directory. */
export type KeySource = { readonly keys: readonly string[] } | { readonly file: string } | { readonly home: string }

/** A new mesh key: 256 random bits, in hex. */
export function generateKey(): string {
  return randomBytes(32).toString('hex')
}

/** `origin` names where the keys came from. No message quotes a key. */
export function checkKeys(keys: unknown, origin: string): string[] {
  const refuse = (fault: string): ShoalError =>
    new ShoalError('INVALID_KEY', `${origin} ${fault}. Make a key with \`shoal keygen\`.`)
  if (!Array.isArray(keys)) throw refuse('must be text, or a list of texts')
  if (keys.length === 0) throw refuse('holds no key')
  if (keys.length > MAX_KEYS) throw refuse(`holds more than ${MAX_KEYS} keys`)
  return keys.map((key: unknown) => {
    if (typeof key === 'string' && KEY.test(key.trim())) return key.trim()
    throw refuse('holds something that is not a key: 32 to 1,024 ASCII characters, with no space or comma')
  })
}
