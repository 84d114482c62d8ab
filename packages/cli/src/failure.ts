import { ShoalError, type ErrorCode } from '@shoal/protocol'
import { printable } from '@shoal/protocol/text'
import { CommanderError } from 'commander'

const WRONG_USAGE: ReadonlySet<ErrorCode> = new Set([
  'INVALID_FILTER',
  'INVALID_KEY',
  'INVALID_OPTION',
  'INVALID_SUBJECT',
  'KEY_REQUIRED',
])

/** 2 if the command line must change, 1 if the work failed. */
export function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2
  return error instanceof ShoalError && WRONG_USAGE.has(error.code) ? 2 : 1
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** Prints one line. SHOAL_DEBUG adds the stack. */
export function reportFailure(error: unknown): void {
  // Commander has printed its own.
  if (error instanceof CommanderError) return
  const code = error instanceof ShoalError ? ` [${error.code}]` : ''
  process.stderr.write(`shoal: ${printable(messageOf(error))}${code}\n`)
  if (process.env.SHOAL_DEBUG) console.error(error)
}
