// The file of users: JSON, with an entry for each name.
import { randomUUID } from 'node:crypto'
import { chown, readFile, realpath, rename, rm, stat, writeFile } from 'node:fs/promises'
import { ShoalError } from '@shoal/node'
import { checkPattern } from '@shoal/protocol/subject'
import { quote } from '@shoal/protocol/text'
import { PASSWORD_HASH, TOKEN_HASH } from './secrets.ts'
import type { Permissions } from './user.ts'

const MAX_FILE_BYTES = 16 * 1024 * 1024
const LISTS = ['publish', 'subscribe', 'queues', 'exchanges'] as const
const FIELDS: readonly string[] = ['password', 'token', ...LISTS]

/** `password` and `token` are hashes. */
export interface Account extends Permissions {
  password?: string
  token?: string
}

export type Accounts = Map<string, Account>

export async function readUsers(path: string): Promise<Accounts> {
  try {
    if ((await stat(path)).size > MAX_FILE_BYTES) throw new Error('It is over 16 MiB.')
    const file = parse(await readFile(path, 'utf8'))
    if (!isObject(file) || !isObject(file.users)) throw new Error('It must be an object with "users" in it.')
    const accounts = new Map(Object.entries(file.users).map(([name, entry]) => [name, checkAccount(name, entry)]))
    const tokens = [...accounts.values()].flatMap(({ token }) => token ?? [])
    if (new Set(tokens).size < tokens.length) throw new Error('Two users have the same token.')
    return accounts
  } catch (cause) {
    const problem = `The file of users ${quote(path)} cannot be used. ${(cause as Error).message}`
    throw new ShoalError('INVALID_OPTION', problem, { cause })
  }
}

/** Replaces the file in one step, so that a gateway never reads half of it. A new one is private to its owner. */
export async function writeUsers(path: string, accounts: Accounts): Promise<void> {
  const target = await realpath(path).catch(() => path)
  const old = await stat(target).catch(() => undefined)
  const draft = `${target}.${randomUUID()}`
  const text = `${JSON.stringify({ users: Object.fromEntries(accounts) }, null, 2)}\n`
  try {
    await writeFile(draft, text, { mode: old?.mode ?? 0o600, flush: true })
    // Root may be editing the file of a gateway that runs as another user.
    if (old && process.getuid?.() === 0) await chown(draft, old.uid, old.gid)
    await rename(draft, target)
  } finally {
    await rm(draft, { force: true })
  }
}

export function checkAccount(name: string, entry: unknown): Account {
  const refuse = (problem: string): never => {
    throw new ShoalError('INVALID_OPTION', `The user ${quote(name)} ${problem}`)
  }
  if (!/^[^\p{Cc}\p{Cs}]+$/u.test(name) || Buffer.byteLength(name) > 255)
    refuse('needs a name of 1 to 255 bytes, with no control character.')
  if (!isObject(entry)) return refuse('must be an object.')
  const stray = Object.keys(entry).find(field => !FIELDS.includes(field))
  if (stray !== undefined) refuse(`has the field ${quote(stray)}. The fields are ${FIELDS.join(', ')}.`)
  const [password, token] = [PASSWORD_HASH, TOKEN_HASH].map((form, i) => {
    const hash = entry[FIELDS[i]]
    if (hash === undefined || (typeof hash === 'string' && form.test(hash))) return hash
    return refuse(`has a ${FIELDS[i]} that is not a hash. Set it with \`shoal gateway user add\`.`)
  })
  if (!password && !token) refuse('has neither a password nor a token.')
  const [publish, subscribe, queues, exchanges] = LISTS.map(field => {
    const list = entry[field] ?? []
    if (Array.isArray(list) && list.every(item => typeof item === 'string')) return list
    return refuse(`must have a list of strings as ${quote(field)}.`)
  })
  for (const pattern of [...publish, ...subscribe]) checkPattern(pattern)
  return { password, token, publish, subscribe, queues, exchanges }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''))
  } catch (error) {
    // The parser's own message may quote a hash.
    const [place = ''] = / at position \d+/.exec((error as Error).message) ?? []
    throw new Error(`It is not valid JSON${place}.`)
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}
