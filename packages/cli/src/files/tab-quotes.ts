// Spreadsheets quote a TSV value that holds a tab, a line end or a quote. Most other programs quote nothing, so there a
// value may simply begin with one. This quotes those too, and the CSV parser then reads both kinds.
import { MAX_RECORD_CHARS } from './source.ts'

/** A quote that is still open after this many whole rows belongs to its value. */
const MAX_ROWS_IN_VALUE = 40
const VALUE_END = / *(?=[\t\n]|$)/y

/** `width` is the usual number of values on a line. */
export async function* quoteLiterals(pieces: AsyncIterable<string>, width: number): AsyncGenerator<string> {
  let open = ''
  for await (const piece of pieces) {
    open += piece
    // The parser refuses a row that is too long.
    const overlong = open.length > MAX_RECORD_CHARS
    if (!overlong && !piece.includes('\n')) continue
    const { text, used } = overlong
      ? { text: open, used: open.length }
      : requote(open.slice(0, open.lastIndexOf('\n') + 1), width, false)
    open = open.slice(used)
    if (text) yield text
  }
  if (open) yield requote(open, width, true).text
}

/** Escapes the literal quotes in whole lines. Unless these are the `last`, it stops before a row that needs more. */
export function requote(lines: string, width: number, last: boolean): { text: string; used: number } {
  if (!lines.includes('"')) return { text: lines, used: lines.length }
  const next = /[\t\n]|$/g
  let [text, row, used] = ['', '', 0]
  for (let at = 0; at < lines.length;) {
    next.lastIndex = at
    let end = next.exec(lines)!.index
    let value = lines.slice(at, end)
    if (/^ *"/.test(value)) {
      const close = closingQuote(lines, lines.indexOf('"', at) + 1)
      const rowsTo = (stop: number): string[] => wholeLines(lines, at, stop)
      const areRows = (found: string[]): boolean => width > 1 && found.every(line => line.split('\t').length === width)
      if (close === -1 && !last) {
        const rows = rowsTo(lines.length - 1)
        if (rows.length <= MAX_ROWS_IN_VALUE || !areRows(rows)) break
      }
      VALUE_END.lastIndex = close + 1
      const quoted = close !== -1 && VALUE_END.test(lines) && (close < end || !areRows(rowsTo(close)))
      if (quoted) value = lines.slice(at, (end = VALUE_END.lastIndex))
      else value = `"${value.trim().replaceAll('"', '""')}"`
    }
    row += value + (lines[end] ?? '')
    at = end + 1
    if (lines[end] !== '\t' || at >= lines.length) [text, row, used] = [text + row, '', Math.min(at, lines.length)]
  }
  return { text, used }
}

function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from)
  while (at !== -1 && text[at + 1] === '"') at = text.indexOf('"', at + 2)
  return at
}

/** The lines that the text from `start` to `stop` touches. */
function wholeLines(text: string, start: number, stop: number): string[] {
  const end = text.indexOf('\n', stop)
  return text.slice(start === 0 ? 0 : text.lastIndexOf('\n', start - 1) + 1, end === -1 ? undefined : end).split('\n')
}

/** The commonest number of values on a line, with no regard to quotes. */
export function usualWidth(sample: string): number {
  const widths = sample.split('\n', MAX_ROWS_IN_VALUE).flatMap(line => (line.trim() ? line.split('\t').length : []))
  const count = (width: number): number => widths.filter(other => other === width).length
  return widths.reduce((best, width) => (count(width) > count(best) ? width : best), Math.max(1, ...widths))
}
