// Edge lists as graph tools write them, made into rows by the table reader.
import { peek } from './peek.ts'
import { SAMPLE_ROWS, detectDelimiter, readRows, type Row } from './rows.ts'
import { MAX_RECORD_CHARS, countLineEnds, faultAt, nameOf, type Source } from './source.ts'
import { readText } from './text.ts'

/** What published graphs begin with. A spreadsheet may put quotes round one, and its `#REF!` is none. */
const COMMENT = /^(?:"[#%][ \t#%]|%|#(?!N\/A|[A-Z/0]+[!?])).*/gm
/** NetworkX ends each line with the edge's attributes, as Python prints them. */
const ATTRIBUTES = /[ \t,;|]\{(?:['\d].*)?\}[ \t]*$/gm
const WORD = /"(?:[^"]|"")*"(?=\s|$)|\S+/g
const NOT_A_LIST = /^\s*(?:[[{]\s*["[{]|<\?xml|<graphml|<gexf|(?:strict +)?(?:di)?graph\b.*\s*[[{]|\*vertices)/i

export async function* readEdgeRows(source: Source): AsyncGenerator<Row> {
  const start = await peek(wholeLines(source), pieces => pieces.length > 0)
  const opening = start.head.join('')
  if (NOT_A_LIST.test(opening))
    throw faultAt(source, 1, 'this is not a list of edges. Export the graph as one, or as CSV')
  let comments = 0
  const bare = mapped(start.all, text => text.replace(COMMENT, () => (comments++, '')).replace(ATTRIBUTES, ''))
  const { head, all } = await peek(
    bare,
    pieces =>
      pieces
        .join('')
        .trimStart()
        .split('\n', SAMPLE_ROWS + 1).length > SAMPLE_ROWS,
  )
  const sample = head.join('').trimStart()
  const given = source.delimiter ?? (/^"?sep=/i.test(sample) ? undefined : (detectDelimiter(sample) ?? ' '))
  // Where spaces or tabs part the names, a line may have either, or a run of them.
  const toTabs = (line: string): string =>
    given === '\t' && line.includes('\t') ? line : (line.match(WORD) ?? []).join('\t')
  const rows =
    given === ' ' || given === '\t'
      ? readRows(
          { ...source, delimiter: '\t' },
          mapped(all, text => text.replace(/[^\n]+/g, toTabs)),
        )
      : readRows({ ...source, delimiter: given }, all)
  // In a Matrix Market file, the first row gives the size.
  let skip = /^%%MatrixMarket/i.test(opening)
  for await (const row of rows) {
    if (!skip) yield row
    skip = false
  }
  if (comments > 0) source.onNote?.(`${nameOf(source)}: lines skipped as comments, for their # or %: ${comments}`)
}

async function* mapped(pieces: AsyncIterable<string>, change: (text: string) => string): AsyncGenerator<string> {
  for await (const piece of pieces) yield change(piece)
}

async function* wholeLines(source: Source): AsyncGenerator<string> {
  let rest = ''
  let line = 1
  for await (const piece of readText(source)) {
    const end = piece.lastIndexOf('\n') + 1
    if (end > 0) yield rest + piece.slice(0, end)
    rest = end > 0 ? piece.slice(end) : rest + piece
    line += countLineEnds(piece)
    if (rest.length > MAX_RECORD_CHARS) throw faultAt(source, line, 'the line is over 32 MiB. Split it')
  }
  yield rest
}
