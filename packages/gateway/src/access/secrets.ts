// How passwords and tokens are kept: never as they are.
import { createHash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto'

/** 32 MiB and about a tenth of a second. The cost is part of each hash, so it can be raised. */
const LOG_COST = 15
const KEY_BYTES = 32

export const PASSWORD_HASH = /^scrypt:(1[4-7]):([\w-]{22}):([\w-]{43})$/
export const TOKEN_HASH = /^sha256:[\w-]{43}$/

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString('base64url')
  return `scrypt:${LOG_COST}:${salt}:${(await derive(password, salt, LOG_COST)).toString('base64url')}`
}

export async function verifyPassword(password: string, hash: string): Promise<boolean> {
  const [, logCost, salt, key] = PASSWORD_HASH.exec(hash)!
  return timingSafeEqual(await derive(password, salt, Number(logCost)), Buffer.from(key, 'base64url'))
}

export function generateToken(): string {
  return randomBytes(32).toString('hex')
}

/** A token is random, so a quick hash is enough. */
export function hashToken(token: string): string {
  return `sha256:${createHash('sha256').update(token).digest('base64url')}`
}

function derive(password: string, salt: string, logCost: number): Promise<Buffer> {
  const cost = 2 ** logCost
  return new Promise((resolve, reject) => {
    scrypt(password.normalize(), salt, KEY_BYTES, { cost, maxmem: 2048 * cost }, (error, key) =>
      error ? reject(error) : resolve(key),
    )
  })
}
