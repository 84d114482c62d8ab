import { quote } from '@shoal/protocol/text'
import { findName } from './names.ts'
import { peek } from './peek.ts'
import { SAMPLE_ROWS, readRows, type Row } from './rows.ts'
import { faultAt, nameOf, type Source } from './source.ts'

export interface TableLayout {
  /** Columns that the header must have, in any letter case. They tell it from a title. */
  needed?: readonly string[]
  /** Names for a file that has no header. */
  columns?: readonly string[]
  /** The header's line, where it cannot be detected. */
  headerLine?: number
}

export interface FileRecord {
  line: number
  value: unknown
}

/** A number, a date or a time. */
export const FIGURE = /^[-+]?\d[\d.,:/ TZe+-]*$/i

export const TOTAL = /^(grand |sub)?totals?:?$/i

/** The rows under the header, as objects whose values are text. */
export async function* readTable(
  source: Source,
  layout: TableLayout,
  text?: AsyncIterable<string>,
): AsyncGenerator<FileRecord> {
  const { head, all } = await peek(readRows(source, text), rows => {
    return rows.length >= SAMPLE_ROWS && (rows.at(-1)?.line ?? 0) >= (layout.headerLine ?? 0)
  })
  if (head.length === 0) return
  const header = layout.columns ? { line: 0, cells: [...layout.columns] } : findHeader(source, layout, head)
  const names = header.cells.slice(0, extent(header)).map(name => name.trim())
  const twice = names.find((name, at) => name && names.indexOf(name) !== at)
  if (twice) throw faultAt(source, header.line, `two columns are named ${quote(twice)}. Rename one`)

  const [first, ...rest] = head.filter(row => row.line > header.line)
  const units = first && standsOverFigures(first, rest) ? first : undefined

  for await (const row of all) {
    const { line, cells } = row
    if (line < header.line) source.onNote?.(`${nameOf(source)}, line ${line}: skipped as a title: ${shown(row)}`)
    if (line <= header.line) continue
    if (names.length > 1 && names.every((name, at) => name === cells[at])) {
      source.onNote?.(`${nameOf(source)}, line ${line}: skipped as a repeat of the header`)
      continue
    }
    if (cells.length < names.length || extent(row) > names.length) {
      const counts = `${cells.length} ${cells.length === 1 ? 'value' : 'values'} for ${names.length} columns`
      const fix =
        cells.length < names.length ? 'Complete or remove the row' : 'Quote any value that holds the delimiter'
      throw faultAt(source, line, `${counts}, in ${shown(row)}. ${fix}`)
    }
    if (row === units || TOTAL.test(cells[0] ?? '')) {
      const kind = row === units ? 'units' : 'a total'
      source.onNote?.(`${nameOf(source)}, line ${line}: taken as a record, but looks like ${kind}: ${shown(row)}`)
    }
    const fields = names.flatMap((name, at) => (name || cells[at] ? [[name || `column${at + 1}`, cells[at]]] : []))
    yield { line, value: Object.fromEntries(fields) }
  }
}

function findHeader(source: Source, { needed = [], headerLine }: TableLayout, sample: Row[]): Row {
  if (headerLine !== undefined) {
    const told = sample.find(row => row.line === headerLine)
    if (!told) throw faultAt(source, headerLine, 'no row begins here. Correct --header-line')
    return told
  }
  const named = sample.find(row => needed.every(name => findName(row.cells, name) !== undefined))
  if (needed.length > 0 && named) return named

  // A title is narrower than the table, or is padded to its width with empty cells.
  const width = median(sample.map(extent))
  const filled = median(sample.map(countFilled))
  const header = sample.find(row => row.cells.length >= width && countFilled(row) * 2 > filled) ?? sample[0]!
  if (header.cells.some(cell => FIGURE.test(cell))) {
    const fix = `Name the columns with --columns, or if it is the header, add --header-line ${header.line}`
    throw faultAt(source, header.line, `${shown(header)} looks like data, not a header. ${fix}`)
  }
  const [next, ...rest] = sample.filter(row => row.line > header.line)
  if (next?.cells.every(Boolean) && standsOverFigures(next, rest)) {
    const fix = `Add --header-line ${header.line} or --header-line ${next.line}`
    throw faultAt(source, next.line, `${shown(next)} could be the header, and so could line ${header.line}. ${fix}`)
  }
  return header
}

/** Whether a row has no figure, and has a word above a column of figures. */
function standsOverFigures({ cells }: Row, below: Row[]): boolean {
  if (below.length < 2 || cells.some(cell => FIGURE.test(cell) || /^(n\/?a|nan|null|none)$/i.test(cell))) return false
  return cells.some((cell, at) => cell && below.every(row => FIGURE.test(row.cells[at] ?? '')))
}

/** The number of cells up to the last that is not empty. */
export function extent(row: Row): number {
  return row.cells.findLastIndex(Boolean) + 1
}

export function countFilled(row: Row): number {
  return row.cells.filter(Boolean).length
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? 0
}

export function shown(row: Row): string {
  return quote(row.cells.slice(0, extent(row)).join(', '))
}
