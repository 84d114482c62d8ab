import { CsvError, parse, type Options } from 'csv-parse'
import { parse as parseAll } from 'csv-parse/sync'
import { peek } from './peek.ts'
import { countLineEnds, faultAt, MAX_RECORD_CHARS, type Source } from './source.ts'
import { quoteLiterals, requote, usualWidth } from './tab-quotes.ts'
import { readText } from './text.ts'

export interface Row {
  /** Where the row begins. */
  line: number
  cells: string[]
}

/** How much of a table is looked at to learn its layout. */
export const SAMPLE_ROWS = 40
const SAMPLE_CHARS = 1024 * 1024

/** In order of preference. A comma comes late because it may be a decimal mark. */
const DELIMITERS = ['\t', ';', ',', '|']

/** Excel's way to name the delimiter, on the first line. */
const DECLARATION = /^"?sep=(.)"?\n/i

/** Quotes are relaxed for values such as `5" disk`. */
const DIALECT: Options = { record_delimiter: '\n', relax_column_count: true, relax_quotes: true, trim: true }

const QUOTE_FIX = 'Close it, and write a quote inside a value as two'

/** The rows of a delimited file, without the blank ones. Titles and headers are rows like any other. */
export async function* readRows(source: Source, text: AsyncIterable<string> = readText(source)): AsyncGenerator<Row> {
  const { head, complete, all } = await peek(text, pieces => {
    const sample = pieces.join('')
    return sample.length > SAMPLE_CHARS || countLineEnds(sample) > SAMPLE_ROWS
  })
  const start = head.join('')
  const declared = DECLARATION.exec(start)?.[1]
  const sample = complete ? start : start.slice(0, start.lastIndexOf('\n') + 1 || undefined)
  const delimiter =
    source.delimiter ?? declared ?? detectDelimiter(sample) ?? (/\.(tsv|tab)$/i.test(source.path) ? '\t' : ',')

  const rows: Row[] = []
  let line = 1
  const parser = parse({
    ...DIALECT,
    delimiter,
    raw: true,
    max_record_size: MAX_RECORD_CHARS,
    on_record(parsed, { lines }) {
      const { record: cells, raw } = parsed as unknown as { record: string[]; raw: string }
      if (cells.some(cell => ranOn(cell, raw))) throw faultAt(source, line, `a quote is left open. ${QUOTE_FIX}`)
      if (cells.some(Boolean) && !(declared && line === 1)) rows.push({ line, cells })
      line = lines + 1
      return null
    },
  })
  // The callbacks below are given the same error.
  parser.on('error', () => {})

  async function* feed(piece: string | undefined): AsyncGenerator<Row> {
    const error = await new Promise(done => (piece === undefined ? parser.end(done) : parser.write(piece, done)))
    yield* rows.splice(0)
    if (!error) return
    if (!(error instanceof CsvError)) throw error
    const long = error.code === 'CSV_MAX_RECORD_SIZE' ? 'the row is over 32 MiB, or ' : ''
    throw faultAt(source, line, `${long}a quote is left open or out of place. ${QUOTE_FIX}`)
  }

  for await (const piece of delimiter === '\t' ? quoteLiterals(all, usualWidth(sample)) : all) yield* feed(piece)
  yield* feed(undefined)
}

/** With relaxed quotes, one left open swallows the lines up to the next quote, and stays in the value. */
function ranOn(cell: string, raw: string): boolean {
  return cell.startsWith('"') && cell.includes('\n') && !raw.includes(`"${cell.replaceAll('"', '""')}"`)
}

/** The delimiter that splits the most rows into the same number of cells, if any does. */
export function detectDelimiter(sample: string): string | undefined {
  const scored = DELIMITERS.map(delimiter => {
    const options = { ...DIALECT, delimiter, skip_empty_lines: true, skip_records_with_error: true, to: SAMPLE_ROWS }
    const text = delimiter === '\t' ? requote(sample, usualWidth(sample), true).text : sample
    const widths = parseAll(text, options).map(cells => cells.length)
    const split = widths.filter(width => width > 1)
    const agreeing = Math.max(0, ...split.map(width => split.filter(other => other === width).length))
    // A mark in a few values of a single column is no delimiter.
    return { delimiter, agreeing: split.length * 3 >= widths.length ? agreeing : 0 }
  })
  const best = scored.reduce((a, b) => (b.agreeing > a.agreeing ? b : a))
  return best.agreeing > 0 ? best.delimiter : undefined
}
