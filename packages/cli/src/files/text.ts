import { createReadStream } from 'node:fs'
import { ShoalError } from '@shoal/protocol'
import { decoderFor } from './encoding.ts'
import { peek } from './peek.ts'
import { MAX_RECORD_CHARS, countLineEnds, faultAt, nameOf, type Source } from './source.ts'

const CANNOT_READ: Readonly<Record<string, string>> = {
  ENOENT: 'does not exist. Check the path',
  ENOTDIR: 'does not exist. Check the path',
  EISDIR: 'is a directory. Name a file in it',
  EACCES: 'may not be read by this user. Check its permissions',
}

export interface Line {
  line: number
  text: string
}

/**
 * The one place where a user's file becomes text: in pieces, with no byte-order mark, and every line ending in `\n`.
 * What precedes a fault is handed over before the fault is thrown.
 */
export async function* readText(source: Source): AsyncGenerator<string> {
  const { head, all } = await peek(readBytes(source), chunks => {
    const start = Buffer.concat(chunks)
    return start.length >= 4 || start.includes('\n')
  })
  const decoder = await decoderFor(source, Buffer.concat(head))
  let line = 1
  let last = '\n'

  async function* clean(bytes: Uint8Array | undefined): AsyncGenerator<string> {
    const decoded = await decoder.decode(bytes)
    // Files that were joined have a mark at the start of each. `last` joins this piece to the one before.
    const joined = (last + decoded.text).replace(/\r\n?/g, '\n').replace(/\n\ufeff+/g, '\n')
    last = decoded.text.at(-1) ?? last
    const zero = joined.indexOf('\0')
    const text = joined.slice(1, zero === -1 ? undefined : zero)
    if (text) yield text
    line += countLineEnds(text)
    if (zero !== -1)
      throw faultAt(source, line, 'a zero byte, so this is not text. If it is UTF-16, add --encoding utf-16le')
    if (decoded.fault) {
      const fix = `Name its encoding, as in --encoding ${decoded.suggestion ?? 'windows-1252'}, or save it as UTF-8`
      throw faultAt(source, line, `${decoded.fault}. ${fix}`)
    }
  }

  for await (const bytes of all) yield* clean(bytes)
  yield* clean(undefined)
}

/** A small file, such as a scenario, in one piece. */
export async function readWholeText(source: Source): Promise<string> {
  let whole = ''
  for await (const text of readText(source)) {
    whole += text
    if (whole.length > MAX_RECORD_CHARS) throw new ShoalError('TOO_LARGE', `${nameOf(source)} is over 32 MiB. Split it`)
  }
  return whole
}

/** The lines that are not blank, as they come. */
export async function* readLines(source: Source): AsyncGenerator<Line> {
  let line = 0
  let open = ''
  for await (const piece of readText(source)) {
    const texts = piece.split('\n')
    texts[0] = open + texts[0]
    open = texts.pop() ?? ''
    for (const text of texts) {
      line++
      if (text.trim()) yield { line, text }
    }
    if (open.length > MAX_RECORD_CHARS) throw faultAt(source, line + 1, 'the line is over 32 MiB. Split it')
  }
  if (open.trim()) yield { line: line + 1, text: open }
}

async function* readBytes(source: Source): AsyncGenerator<Buffer> {
  let total = 0
  try {
    for await (const chunk of source.path === '-' ? process.stdin : createReadStream(source.path)) {
      total += (chunk as Buffer).length
      source.onProgress?.(total)
      yield chunk as Buffer
    }
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException
    const problem = CANNOT_READ[code] ?? `cannot be read: ${message}`
    throw new ShoalError('INVALID_DATA', `${nameOf(source)} ${problem}`, { cause })
  }
}
