import { extname } from 'node:path'
import { readJsonRecords } from './json-records.ts'
import { peek } from './peek.ts'
import type { Source } from './source.ts'
import { readTable, type FileRecord, type TableLayout } from './table.ts'
import { readText } from './text.ts'

export const FORMATS = ['csv', 'json', 'jsonl'] as const
export type Format = (typeof FORMATS)[number]

/** The records of a table, of JSON Lines or of a JSON array, as they are read. */
export async function* readRecords(
  source: Source,
  layout: TableLayout & { format?: Format } = {},
): AsyncGenerator<FileRecord> {
  const { head, all } = await peek(readText(source), pieces => pieces.length > 64 || /\S\s*\S/.test(pieces.join('')))
  const start = head.join('').trimStart()
  const format = layout.format ?? detectFormat(extname(source.path).toLowerCase(), start)
  if (format === 'csv') yield* readTable(source, layout, all)
  else yield* readJsonRecords(source, all, format === 'json' && start.startsWith('['))
}

/** Objects are JSON under any name. Otherwise the name decides, since a table's title may begin with a bracket. */
function detectFormat(extension: string, start: string): Format {
  if (/^(\[\s*)?\{\s*"/.test(start)) return 'json'
  if (extension === '.jsonl' || extension === '.ndjson') return 'jsonl'
  if (extension === '.csv' || extension === '.tsv') return 'csv'
  return extension === '.json' || /^[[{]/.test(start) ? 'json' : 'csv'
}
