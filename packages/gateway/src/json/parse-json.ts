import { randomUUID } from 'node:crypto'

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g

/** JSON.parse, except that a whole number too large for a double, such as a 64-bit id, becomes a BigInt. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text)
  if (!/(?<![\d.])\d{16}/.test(text)) return value
  // Node 20 does not show a reviver the digits, so they pass through the parser as marked strings.
  const mark = randomUUID()
  const marked = text.replace(STRING_OR_NUMBER, token => {
    return /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${mark}${token}"` : token
  })
  return JSON.parse(marked, (_, item: unknown) => {
    return typeof item === 'string' && item.startsWith(mark) ? BigInt(item.slice(mark.length)) : item
  })
}

/** Data as typed on a command line: JSON if it parses, else the text itself. */
export function parseData(text: string): unknown {
  try {
    return parseJson(text)
  } catch {
    return text
  }
}
