import { quote } from '@shoal/protocol/text'
import { endsAmong, namesEnds } from './edge-headings.ts'
import { readEdgeRows } from './edge-rows.ts'
import { findName } from './names.ts'
import { SAMPLE_ROWS, type Row } from './rows.ts'
import { faultAt, nameOf, type Source } from './source.ts'
import { FIGURE, TOTAL, countFilled, extent, median, shown } from './table.ts'

const MAX_ROWS = 2_000_000

export type Edge = [follower: string, followed: string]

type Kind = 'title' | 'header' | 'edge'

export interface EdgeLayout {
  /** The columns of the follower and the followed, each by its heading or its number from 1. */
  edge?: readonly string[]
  /** The header's line, or 0 if there is none. */
  headerLine?: number
}

/** The edges of a graph. A note says which columns they came from, and what was passed over. */
export async function readEdges(source: Source, layout: EdgeLayout = {}): Promise<Edge[]> {
  const rows: Row[] = []
  for await (const row of readEdgeRows(source)) {
    if (rows.length >= MAX_ROWS + SAMPLE_ROWS) throw faultAt(source, row.line, `a graph has at most ${MAX_ROWS} rows.`)
    rows.push(row)
  }
  const note = ({ line }: Row, text: string): void => source.onNote?.(`${nameOf(source)}, line ${line}: ${text}`)
  const { header, start } = findStart(source, layout, rows)
  for (const row of rows.slice(0, start))
    if (row !== header) note(row, `skipped as ${header && row.line > header.line ? 'units' : 'a title'}: ${shown(row)}`)

  const body = rows.slice(start).filter((row, at, all) => {
    const repeat = header?.cells.every((cell, column) => cell === row.cells[column]) && layout.headerLine === undefined
    const total = at > 0 && at === all.length - 1 && TOTAL.test(row.cells[0]) && !recurs(row.cells[0], row, rows)
    if (repeat || total) note(row, repeat ? 'skipped as a repeat of the header' : `skipped as a total: ${shown(row)}`)
    return !repeat && !total
  })
  if (body.length === 0)
    throw faultAt(source, 1, 'the file has no rows. Write one "follower followed" pair on each line.')

  const width = body[0].cells.length
  // R leaves out the heading of its row names.
  const headings = header && (header.cells.length === width - 1 ? ['', ...header.cells] : header.cells)
  const [from, to] = layout.edge
    ? namedColumns(source, layout.edge, headings, body[0])
    : findColumns(source, headings, body)
  const edges = body.map(({ line, cells }): Edge => {
    if (!cells[from] || !cells[to]) {
      const found = quote(cells[from] || cells[to] || cells.find(Boolean)!)
      throw faultAt(source, line, `expected a follower and the user followed, but found only ${found}.`)
    }
    if (cells.length < width || extent({ line, cells }) > width)
      throw faultAt(source, line, `found ${cells.length} columns, where the rows before have ${width}.`)
    // macOS and Windows write one accented letter in different ways.
    return [cells[from].normalize(), cells[to].normalize()]
  })
  noteOddNames(source, edges)

  const column = (at: number): string => `column ${at + 1}${headings?.[at] ? ` (${quote(headings[at])})` : ''}`
  const first = `${header ? '' : 'with no header, '}starting at line ${body[0].line} with ${edges[0].map(name => quote(name)).join(' → ')}`
  source.onNote?.(`${nameOf(source)}: ${column(from)} follows ${column(to)}, ${first}`)
  if (!header && layout.headerLine === undefined && standsAlone(body[0], body))
    note(
      body[0],
      `taken as an edge, but its names are on no other line. If it is the header, add --header-line ${body[0].line}`,
    )
  return edges
}

/** Names are exact, as ids may differ only in case. But so may two spellings of one name, and `n/a` is no user. */
function noteOddNames(source: Source, edges: Edge[]): void {
  const note = (text: string): void => source.onNote?.(`${nameOf(source)}: ${text}`)
  const names = [...new Set(edges.flat())]
  const words = names.filter(name => !FIGURE.test(name))
  if (words.length > 0 && 4 * words.length < names.length)
    note(`${quote(words[0])} counts as a user, though most are numbers`)
  const spellings = new Map<string, string>()
  for (const name of names) {
    const plain = name.normalize('NFKC').toLowerCase().replace(/\.$/, '')
    const folded = Number.isSafeInteger(Number(plain)) ? String(Number(plain)) : plain
    const other = spellings.get(folded)
    if (other !== undefined) return note(`${quote(other)} and ${quote(name)} count as two users`)
    spellings.set(folded, name)
  }
}

/** `start` is the index of the first edge. Whatever is above it and is not the header is a title. */
function findStart(source: Source, { headerLine }: EdgeLayout, rows: Row[]): { header?: Row; start: number } {
  if (headerLine === 0) return { start: 0 }
  if (headerLine !== undefined) {
    const told = rows.findIndex(({ line }) => line === headerLine)
    if (told === -1) throw faultAt(source, headerLine, 'no row begins here. Correct --header-line')
    return { header: rows[told], start: told + 1 }
  }
  const sample = rows.slice(0, SAMPLE_ROWS)
  const width = median(sample.slice(sample.length >> 1).map(({ cells }) => cells.length))
  let header: Row | undefined
  let start = 0
  const kindAt = (at: number): Kind =>
    at < sample.length - 1 ? kindOf(sample[at], sample.slice(at + 1), width, rows) : 'edge'
  for (; ; start++) {
    const row = sample[start]
    const kind = kindAt(start)
    if (header && namesEnds(header.cells)) {
      // Under headings that are sure, only a row of units or types may still come.
      const blank = kind === 'title' && !row.cells[0] && !row.cells[1]
      if (blank || (kind === 'header' && !row.cells.some(cell => FIGURE.test(cell)))) start++
      break
    }
    if (kind === 'header') header = row
    if (kind !== 'edge') continue
    // A title of two words passes for an edge, until the header comes.
    const titled = !header && kindAt(start + 1) === 'header' && namesEnds(sample[start + 1].cells)
    if (!titled || row.cells.some(cell => recurs(cell, row, rows))) break
  }
  const onlyHeadings = rows.length === 1 && namesEnds(rows[0].cells) && !/\d/.test(rows[0].cells.join(''))
  return { header, start: onlyHeadings ? 1 : start }
}

function kindOf(row: Row, below: Row[], width: number, rows: Row[]): Kind {
  const { cells } = row
  const known = cells.slice(0, 2).some(cell => cell && recurs(cell, row, rows))
  // An edge that lacks one end is a fault, not a title.
  if (countFilled(row) < 2)
    return cells.length === width && (known || cells.some(cell => FIGURE.test(cell))) ? 'edge' : 'title'
  const full = below.filter(other => other.cells.length === width)
  // The first rows below may be more titles.
  const edges = full.slice(full.length >> 1)
  // Users may be called user1 and user2.
  const stemOf = (name: string): string => name.replace(/\d+/g, '0')
  const named = !known && namesEnds(cells) && !edges.some(edge => stemOf(edge.cells[0]) === stemOf(cells[0]))
  if (cells.length === width - 1 && !known && (named || isNumbered(full))) return 'header'
  if (cells.length !== width) return known || cells.every(cell => FIGURE.test(cell)) ? 'edge' : 'title'
  if (named || (width > 2 && cells[0] === '' && full.every(other => other.cells[0] !== ''))) return 'header'
  const odd = cells.filter(
    (cell, at) =>
      cell &&
      differsInShape(
        cell,
        edges.map(edge => edge.cells[at]),
      ),
  ).length
  // Names of users tell nothing, but then a word over a column of figures does.
  const enough = width > 2 && !cells.some(cell => FIGURE.test(cell)) ? 1 : 2
  return !known && odd >= enough ? 'header' : 'edge'
}

/** Whether all of a column's values are of one shape, and `cell` is not. Names vary, so it takes several to tell. */
function differsInShape(cell: string, column: string[]): boolean {
  if (column.length === 0) return false
  const shape = shapeOf(column[0])
  const telling = shape !== 'word' || (column.length >= 3 && shapeOf(cell) === 'figure') || /^[01]$/.test(cell)
  return telling && shape !== shapeOf(cell) && column.every(value => shapeOf(value) === shape)
}

function shapeOf(cell: string): string {
  if (FIGURE.test(cell)) return 'figure'
  return cell.includes('@') ? 'address' : /\d/.test(cell) ? 'numbered' : 'word'
}

/** Whether a name is also on a row that is not a copy of this one. */
function recurs(name: string, row: Row, rows: Row[]): boolean {
  return rows.some(({ cells }) => cells.includes(name) && cells.some((cell, at) => cell !== row.cells[at]))
}

function standsAlone(row: Row, rows: Row[]): boolean {
  return rows.length > 1 && row.cells.every(cell => !FIGURE.test(cell) && !recurs(cell, row, rows))
}

/** Whether the first column counts the rows, from 0 or 1. */
function isNumbered(rows: Row[]): boolean {
  const first = Number(rows[0]?.cells[0] || NaN)
  return (first === 0 || first === 1) && rows.every(({ cells }, at) => cells[0] === String(first + at))
}

function findColumns(source: Source, headings: string[] | undefined, body: Row[]): [number, number] {
  const [{ line, cells }] = body
  if (cells.length < 2 || (cells.length === 2 && headings?.length !== 2)) return [0, 1]
  const sample = body.slice(0, SAMPLE_ROWS)
  if (headings) {
    // Saving a frame that was read without its index adds one more.
    const columns = [...cells.keys()].filter(at => headings[at] || cells.length === 2)
    const counted = (at: number): boolean => at === 0 && sample.length > 2 && columns.length > 2 && isNumbered(body)
    const named = namesEnds(headings)
    const ends = endsAmong(headings, named ? columns : columns.filter(at => !counted(at)))
    if (ends) return ends
    throw faultAt(
      source,
      line - 1,
      'it is not clear which columns hold the follower and the followed. Name them, as in --edge 2,3',
    )
  }
  if (!isNumbered(body)) return [0, 1]
  const figures = (at: number): boolean => sample.every(row => FIGURE.test(row.cells[at] ?? ''))
  if (!figures(1) && !figures(2)) return [1, 2]
  if (body.length > 2 && sample.every(row => /^\d+$/.test(row.cells[2] ?? '')))
    source.onNote?.(`${nameOf(source)}: column 1 counts the rows. If it is an index, add --edge 2,3`)
  return [0, 1]
}

function namedColumns(
  source: Source,
  edge: readonly string[],
  headings: string[] | undefined,
  first: Row,
): [number, number] {
  const [from, to] = edge.map(wanted => {
    const name = headings && findName(headings, wanted)
    const at = name === undefined || /^\d+$/.test(wanted) ? Number(wanted) - 1 : headings!.indexOf(name)
    if (Number.isInteger(at) && at >= 0 && at < first.cells.length) return at
    const names = headings?.filter(Boolean).map(each => `${quote(each)}, `) ?? []
    throw faultAt(
      source,
      first.line,
      `there is no column ${quote(wanted)}. Choose from ${names.join('')}1 to ${first.cells.length}`,
    )
  })
  return [from, to]
}
