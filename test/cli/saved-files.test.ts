// Real tables, saved again as spreadsheets and other systems save them.
import { readFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { readRecords } from '../../packages/cli/src/files/records.ts'
import { SubjectTemplate } from '../../packages/cli/src/files/subject-template.ts'
import { sandbox, sharedData } from '../processes.ts'

const SAVED = {
  'with a byte-order mark and CRLF': text => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  'as UTF-16 with tabs': text => iconv.encode(text.replaceAll(',', '\t'), 'utf-16le', { addBOM: true }),
  'with semicolons and no quotes': text => text.replaceAll(',', ';').replaceAll('"', ''),
  'with a title and blank rows': text => `Market data, September\n\n${text.replaceAll('\n', '\n,,\n')}`,
  'with the header in capitals': text => text.replace(/.*/, header => header.toUpperCase()),
}

for (const [name, field] of [
  ['nasdaq-ticks.csv', 'id'],
  ['btc-trades.csv', 'side'],
]) {
  describe.skipIf(!sharedData(name))(name, () => {
    test.each(Object.entries(SAVED))('%s', async (_, save) => {
      const clean = readFileSync(sharedData(name), 'utf8').split(/\r?\n/, 60).join('\n')
      const template = new SubjectTemplate(`t.{${field}}`)
      const read = []
      for await (const { value } of readRecords(
        { path: sandbox().write(name, save(clean)) },
        { needed: template.fields },
      )) {
        read.push([template.fill(value), ...Object.values(value)])
      }
      expect(read).toEqual(parse(clean, { columns: true }).map(row => [`t.${row[field]}`, ...Object.values(row)]))
    })
  })
}
