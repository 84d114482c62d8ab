import { ShoalError } from '@shoal/protocol'

/** A file to read, and what the user has said about it. Whatever is left out is detected. */
export interface Source {
  /** `-` is standard input. */
  path: string
  /** For a file with no byte-order mark. The default is UTF-8, or a legacy code page that can be told from the text. */
  encoding?: string
  delimiter?: string
  /** Hears of what was passed over, such as a title. */
  onNote?(message: string): void
  /** Hears how many bytes have been read so far. */
  onProgress?(bytes: number): void
}

/** No line, row or JSON record is longer. It leaves room for the largest event, written with escapes. */
export const MAX_RECORD_CHARS = 32 * 1024 * 1024

export function nameOf(source: Source): string {
  return source.path === '-' ? 'standard input' : source.path
}

export function faultAt(source: Source, line: number, problem: string): ShoalError {
  return new ShoalError('INVALID_DATA', `${nameOf(source)}, line ${line}: ${problem}`)
}

export function countLineEnds(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) count++
  return count
}
