import { createInterface } from 'node:readline'
import { Writable } from 'node:stream'
import { ShoalError } from '@shoal/protocol'

const MAX_PASSWORD_BYTES = 1024

/** The first line of standard input. At a terminal it is asked for, and not shown. */
export async function readPassword(): Promise<string> {
  const terminal = process.stdin.isTTY === true
  const unseen = new Writable({ write: (_text, _encoding, done) => done() })
  const lines = createInterface({ input: process.stdin, output: unseen, terminal })
  if (terminal) process.stderr.write('Password: ')
  const { value = '' } = (await lines[Symbol.asyncIterator]().next()) as { value?: string }
  lines.close()
  process.stdin.destroy()
  if (terminal) process.stderr.write('\n')
  const password = value.replace(/^\uFEFF/, '')
  if (password !== '' && Buffer.byteLength(password) <= MAX_PASSWORD_BYTES && !password.includes('\0')) return password
  const advice = `Give a password of 1 to ${MAX_PASSWORD_BYTES} bytes on standard input, or use --token.`
  throw new ShoalError('INVALID_OPTION', advice)
}
