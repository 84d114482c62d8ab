import { parseJson } from '@shoal/gateway/json'
import { quote } from '@shoal/protocol/text'
import { MAX_RECORD_CHARS, faultAt, type Source } from './source.ts'
import type { FileRecord } from './table.ts'

/**
 * Reads JSON values one after another, or with `inArray` the elements of one array, without holding the whole file.
 * It only finds where each ends, and counts lines; JSON.parse judges the rest.
 */
export async function* readJsonRecords(
  source: Source,
  text: AsyncIterable<string>,
  inArray: boolean,
): AsyncGenerator<FileRecord> {
  let array: 'none' | 'ahead' | 'open' | 'closed' = inArray ? 'ahead' : 'none'
  let line = 1
  /** The line on which the value being read began, or 0 between values. */
  let began = 0
  let held = ''
  let depth = 0
  let inString = false
  let escaped = false

  function finish(tail: string): FileRecord {
    const [json, first] = [held + tail, began]
    held = ''
    began = 0
    try {
      return { line: first, value: parseJson(json) }
    } catch (error) {
      throw faultAt(source, first, `${quote(json)} is not JSON (${(error as Error).message}). Correct or remove it`)
    }
  }

  for await (const piece of text) {
    let from = 0
    for (let at = 0; at < piece.length; at++) {
      const mark = piece[at]!
      if (inString) {
        if (mark === '\n') yield finish(piece.slice(from, at))
        inString = escaped || mark !== '"'
        escaped = !escaped && mark === '\\'
        continue
      }
      if (depth === 0) {
        const endsArray = array === 'open' && mark === ']'
        const separates = mark === '\n' || mark === ',' || endsArray
        if (began && separates) yield finish(piece.slice(from, at))
        if (endsArray) array = 'closed'
        else if (array === 'ahead' && mark === '[') {
          array = 'open'
          continue
        }
        if (!began && !separates && mark.trim()) {
          if (array === 'closed')
            throw faultAt(source, line, 'more follows the array. For one array a line, add --format jsonl')
          began = line
          from = at
        }
      }
      if (mark === '\n') line++
      else if (mark === '"') inString = true
      else if (mark === '{' || mark === '[') depth++
      else if ((mark === '}' || mark === ']') && depth > 0 && --depth === 0) yield finish(piece.slice(from, at + 1))
    }
    if (began) held += piece.slice(from)
    if (held.length > MAX_RECORD_CHARS)
      throw faultAt(source, began, 'the record is over 32 MiB, or a bracket is left open')
  }
  if (began) yield finish('')
  if (array === 'open') throw faultAt(source, line, 'the array is not closed. The file may have been cut short')
}
