import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import iconv from 'iconv-lite'
import { afterAll, describe, expect, test } from 'vitest'
import { readRecords } from './records.ts'
import { SubjectTemplate } from './subject-template.ts'

const dir = mkdtempSync(join(tmpdir(), 'shoal-files-'))
afterAll(() => rmSync(dir, { recursive: true }))

async function read(content, { name = 'f.csv', encoding = undefined, ...layout } = {}) {
  const path = join(dir, name)
  writeFileSync(path, content)
  const result = { values: [], lines: [], notes: [], error: undefined }
  try {
    for await (const { line, value } of readRecords(
      { path, encoding, onNote: note => result.notes.push(note) },
      layout,
    )) {
      result.values.push(value)
      result.lines.push(line)
    }
  } catch (error) {
    result.error = error.message.replace(`${dir}/`, '')
  }
  return result
}

const CSV = 'id,city,price\n007,Zürich €,1.50\nB,"a, ""b""\nc",2\nC,5" disk,3\n'
const RECORDS = [
  { id: '007', city: 'Zürich €', price: '1.50' },
  { id: 'B', city: 'a, "b"\nc', price: '2' },
  { id: 'C', city: '5" disk', price: '3' },
]
const delimited = mark => CSV.replace(/,(?! )/g, mark)

describe('tables', () => {
  const SAME = {
    clean: CSV,
    'a UTF-8 mark': `\ufeff${CSV}`,
    'UTF-16LE': iconv.encode(CSV, 'utf-16le', { addBOM: true }),
    'UTF-16BE': iconv.encode(CSV, 'utf-16be', { addBOM: true }),
    'UTF-16 with no mark': iconv.encode(CSV, 'utf-16le'),
    'UTF-32': iconv.encode(CSV, 'utf-32le', { addBOM: true }),
    CRLF: CSV.replaceAll('\n', '\r\n'),
    CR: CSV.replaceAll('\n', '\r'),
    'no last line end': CSV.trimEnd(),
    semicolons: delimited(';'),
    tabs: delimited('\t'),
    pipes: delimited('|'),
    'spaces after commas': delimited(', '),
    'a declared delimiter': `sep=;\n${delimited(';')}`,
    'blank rows': `\n${CSV.replace('50\n', '50\n\n,,\n  \n')},,\n`,
    'a title': `Prices\n\n${CSV}`,
    'a title with a comma': `Prices, May\n${CSV}`,
    'a padded title': `Prices;;\n;;\n${delimited(';')}`,
    'an empty last column': CSV.replace(/(price|\d)\n/g, '$1,\n'),
    'a repeated header': CSV.replace('50\n', '50\n\ufeffid,city,price\n'),
  }
  for (const needed of [[], ['ID']]) {
    test.each(Object.entries(SAME))(`%s gives the clean result, needing [${needed}]`, async (_, content) => {
      expect(await read(content, { needed })).toMatchObject({ values: RECORDS, error: undefined })
    })
  }

  test('a skipped title is reported, and lines count from the top of the file', async () => {
    const { notes, lines } = await read(`Prices\r\n\r\n${CSV}`)
    expect(notes).toEqual([expect.stringContaining('line 1: skipped as a title: "Prices"')])
    expect(lines).toEqual([4, 5, 7])
  })

  test('rows of units and of totals are pointed out', async () => {
    expect((await read('id,price\n,$\nx,1\ny,2\nTotal,3\n')).notes).toEqual([
      expect.stringMatching(/line 2: .* looks like units/),
      expect.stringMatching(/line 5: .* looks like a total/),
    ])
  })

  test.each([
    [
      ['"Weird Al" Yankovic', 'plain'],
      ['plain', '"so" he said'],
    ],
    [
      ['"open', 'plain'],
      ['plain', 'plain'],
    ],
    [
      ['plain', '"open'],
      ['plain', '5" disk'],
    ],
    [
      ['"open', 'plain'],
      ['12"', '"a" and "b"'],
    ],
    [
      ['"', '"'],
      ['plain', '"'],
    ],
    [['"open', 'plain'], ...Array.from({ length: 20_000 }, () => ['plain', 'plain'])],
  ])('a TSV value may begin with a quote, as in %j', async (...rows) => {
    const { values, error } = await read(`a\tb\n${rows.map(row => row.join('\t')).join('\n')}`, { name: 'f.tsv' })
    expect([values, error]).toEqual([rows.map(([a, b]) => ({ a, b })), undefined])
  })

  test("a spreadsheet's quotes in a TSV still hold tabs and line ends, across the seams of a long file", async () => {
    const { values } = await read(`a\tb\n${'"x\ty"\t"one\n""two"""\n1\t2\n1\t2\n'.repeat(9000)}`)
    expect(values.length).toBe(27_000)
    expect(new Set(values.map(({ a, b }) => a + b))).toEqual(new Set(['x\tyone\n"two"', '12']))
    expect((await read('name\n"Al" Y\nBo\n', { name: 'f.tsv' })).values).toEqual([{ name: '"Al" Y' }, { name: 'Bo' }])
  })

  test('decimal commas stay text', async () => {
    expect((await read('a;b\n1,5;2,5\n3,5;4,5\n')).values[1]).toEqual({ a: '3,5', b: '4,5' })
  })

  const SAVED_IN = {
    'windows-1252': [
      ...[
        'Zürich',
        'Größe',
        'São Paulo',
        'Crème brûlée',
        'Muñoz',
        'Søren',
        'Tromsø',
        'Città',
        'forêt',
        'château',
        'Åsa',
      ],
      ...['Ærø', 'Conceição', 'naïve', 'Noël', 'Forlì', 'œuvre', 'JOSÉ', 'MÜLLER', 'François', 'Niccolò', 'à', 'Škoda'],
      ...[
        '£5',
        '5 €',
        '20 °C',
        '3 m²',
        '5 µm',
        'it’s',
        '“so” – yes…',
        '© Acme™',
        '1\u00a0000',
        '½',
        '¿Qué?',
        'Nº 5',
        '±3',
      ],
      ...[
        'Bjørn Dæhlie',
        'Hélène',
        'Citroën',
        'Curaçao',
        'Málaga',
        'Göteborg',
        'Île',
        'Peña',
        'Perù',
        '3×4',
        'Þórður',
        'Koweït',
        'Jomfruøer',
        'maçã',
      ],
    ],
    'windows-1250': [
      'Dvořák',
      'Łódź',
      'Wałęsa',
      'Gdańsk Wrocław',
      'Plzeň Děčín',
      'Győr Petőfi Łukasz',
      'Petrović Čačak Đurić',
      'Braşov',
      'Němec Kučera Jiří',
      'Michał',
    ],
    'windows-1251': ['Москва', 'Иван Петров', 'Київ Львів'],
    'windows-1253': ['Αθήνα', 'Θεσσαλονίκη Πάτρα'],
    'windows-1254': ['Işık Şişli İstanbul'],
    'windows-1255': ['ירושלים תל אביב חיפה ראשון לציון'],
    'windows-1256': ['القاهرة الرياض بغداد'],
    'windows-1257': ['Jānis Bērziņš Ķekava'],
    shift_jis: ['東京 大阪 さくら'],
    gbk: ['北京 上海 中华人民共和国 广州'],
    big5: ['台北市 高雄 中華民國'],
    'euc-kr': ['서울특별시 부산광역시 대한민국 김민수 이지은 인천 대전 경기도 수원시'],
    cp850: ['Zürich Köln café'],
    macintosh: ['Zürich Köln café Genève España'],
  }
  test.each(Object.entries(SAVED_IN).flatMap(([page, values]) => values.map(value => [page, value])))(
    '%s is detected from %j, and named',
    async (page, name) => {
      expect(await read(iconv.encode(`id,name\r\n1,${name}\r\n`, page))).toMatchObject({
        values: [{ id: '1', name }],
        notes: [expect.stringContaining(`read as ${page}`)],
        error: undefined,
      })
    },
  )

  test('code pages that agree at first are chosen among when they differ', async () => {
    const text = `n,name\n${'1,plain\n'.repeat(9000)}${'2,Novák\n'.repeat(140_000)}3,Dvořák`
    const { values, notes } = await read(iconv.encode(text, 'windows-1250'))
    expect([values.length, values[9000].name, values.at(-1).name]).toEqual([149_001, 'Novák', 'Dvořák'])
    expect(notes.at(-1)).toMatch('windows-1250')
  })

  test('a code page is asked for where it is in doubt', async () => {
    const doubtful = await read(iconv.encode('id,name\n1,Ann\n2,Yılmaz\n', 'windows-1254'))
    expect(doubtful.error).toMatch(/^f.csv, line 3: .* could be windows-1252 or .*windows-1254.*--encoding/)
    const joined = Buffer.concat([iconv.encode('name\nKöln\nGenève\n', 'windows-1252'), Buffer.from('Zürich\n')])
    expect((await read(joined)).error).toMatch(/not UTF-8 text.*--encoding/)
    const bytes = iconv.encode(CSV, 'windows-1252')
    expect((await read(bytes, { encoding: 'utf-8' })).error).toMatch(/^f.csv, line 2: this is not UTF-8 text/)
    expect((await read(bytes, { encoding: 'windows-1252' })).values).toEqual(RECORDS)
    expect((await read(bytes, { encoding: 'klingon' })).error).toMatch(/not a known encoding/)
  })

  test('characters and line ends survive the seams of a long file, and a late fault has its line', async () => {
    const good = Buffer.from(`n,t\r\n${'1,€€€\r\n'.repeat(70_000)}`)
    const { values, error } = await read(Buffer.concat([good, Buffer.from('2,\xe9\r\n', 'latin1')]))
    expect(values.filter(value => value.t === '€€€').length).toBeGreaterThanOrEqual(69_999)
    expect(new Set(values.map(value => value.t)).size).toBe(1)
    expect(error).toMatch(/line 70002: this is not UTF-8/)
  })

  test.each([
    ['a,b\n1,2\n3\n4,5\n', /line 3: 1 value for 2 columns/],
    ['a,b\n1,2\n3,4,5\n6,7\n', /line 3: 3 values for 2 columns/],
    ['a,b\n1,2\n"x,3\n4,5\n', /line 3: a quote is left open/],
    ['a,b\n1,2\n"x,3\n"y",5\n', /line 3: a quote is left open/],
    ['a,a\nx,y\n', /line 1: two columns are named "a"/],
    ['x,1\ny,2\n', /line 1: .* looks like data.*--columns/],
    ['Prices, May\nid,price\nx,1\ny,2\n', /line 2: .* could be the header/],
    ['PK\x03\x04rest', /is a spreadsheet/],
  ])('%j is refused with its line and cause', async (content, message) => {
    expect((await read(content)).error).toMatch(message)
  })

  test('the layout can be given', async () => {
    expect((await read('x,1\n', { columns: ['id', 'n'] })).values).toEqual([{ id: 'x', n: '1' }])
    expect((await read('t\nid,2024\nx,1\n', { headerLine: 2 })).values).toEqual([{ id: 'x', 2024: '1' }])
  })

  test('a column named __proto__ is data', async () => {
    expect(Object.entries((await read('__proto__,b\nx,y\n')).values[0])).toEqual([
      ['__proto__', 'x'],
      ['b', 'y'],
    ])
  })
})

describe('JSON', () => {
  const values = [{ id: 'a"}\\', n: [1, { x: ']' }] }, { id: 'é' }]
  const lines = values.map(value => JSON.stringify(value))

  test.each([
    ['f.jsonl', `${lines.join('\r\n\r\n')}\r\n`],
    ['f.txt', iconv.encode(lines.join('\n'), 'utf-16le', { addBOM: true })],
    ['f.json', JSON.stringify(values)],
    ['f.jsonl', `\ufeff${JSON.stringify(values, null, 2)}\n`],
    ['f.json', values.map(value => JSON.stringify(value, null, 2)).join('\n')],
  ])('%s, form %#', async (name, content) => {
    expect(await read(content, { name })).toMatchObject({ values, error: undefined })
  })

  test('records need not be objects, and large whole numbers keep their digits', async () => {
    expect((await read('[1, "a,b", null, [2]]', { name: 'f.json' })).values).toEqual([1, 'a,b', null, [2]])
    expect((await read('[1]\n9007199254740993\n"9007199254740993"', { name: 'f.jsonl' })).values).toEqual([
      [1],
      9007199254740993n,
      '9007199254740993',
    ])
  })

  test.each([
    ['{"a":1}\n{"a":\n{"a":3}\n', /line 2: .* is not JSON/],
    ['{"a":1}\n{"a":"x\n{"a":3}\n', /line 2: .* is not JSON/],
    ['[{"a":1},\n', /line 2: the array is not closed/],
    ['[{"a":1}]\n[{"a":2}]', /line 2: more follows the array/],
  ])('%j stops at its fault', async (content, message) => {
    expect(await read(content, { name: 'f.json' })).toMatchObject({
      values: [{ a: 1 }],
      error: expect.stringMatching(message),
    })
  })
})

describe('subjects from records', () => {
  test('fields match in any letter case, and by path', () => {
    expect(new SubjectTemplate('t.{id}.{a.b}').fill({ ID: 'X', a: { b: 7 } })).toBe('t.X.7')
    expect(() => new SubjectTemplate('t.{id}').fill({ Id: 1, ID: 2 })).toThrow(
      /no field \{id\}. Choose from "Id", "ID"/,
    )
  })

  test.each(['BRK.B', 'a b', '*', '>', 'a\u001b', '', null])('%j never passes silently', id => {
    expect(() => new SubjectTemplate('t.{id}').fill({ id })).toThrow(/--substitute/)
    expect(new SubjectTemplate('t.{id}', '_').fill({ id })).toMatch(/^t\.[A-Za-z]*_[A-Za-z]*$/)
  })
})
