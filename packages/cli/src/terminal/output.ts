import { printable } from '@shoal/protocol/text'
import { stop } from '../stop.ts'

const BATCH_CHARS = 64 * 1024

export class OutputClosed extends Error {}

let batch = ''
let closed = false

/** Tells the user something on standard error, on one line. */
export function say(message: string): void {
  process.stderr.write(`${printable(message)}\n`)
}

/** Makes a closed pipe, as after `| head`, a clean end, and any other failure to write a failed one. */
export function watchOutput(): void {
  process.stderr.on('error', () => {})
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (!closed && error.code !== 'EPIPE' && error.code !== 'ECONNRESET') {
      say(`shoal: cannot write the output: ${error.message}`)
      process.exitCode = 1
    }
    closed = true
    stop()
  })
}

/** Adds a line to the results. Lines leave together at the end of the turn; await what it returns, to keep pace. */
export function print(line: string): Promise<unknown> | undefined {
  if (batch === '') setImmediate(flush)
  batch += `${printable(line)}\n`
  return batch.length + process.stdout.writableLength > BATCH_CHARS ? flush() : undefined
}

/** Prints a line, and rejects unless the system took it: for an event that counts as done once printed. */
export async function printNow(line: string): Promise<void> {
  batch += `${printable(line)}\n`
  if (!(await flush())) throw new OutputClosed('The output was closed.')
}

export function printLines(lines: readonly string[]): void {
  for (const line of lines) void print(line)
}

function flush(): Promise<boolean> {
  const text = batch
  batch = ''
  if (closed || text === '') return Promise.resolve(!closed)
  return new Promise(resolve => process.stdout.write(text, error => resolve(!error)))
}
