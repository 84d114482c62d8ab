import { expect, test } from 'vitest'
import { printable } from '../../../protocol/src/printable.ts'
import { cut, formatTable } from './table.ts'

test('escapes become text, and JSON keeps its meaning', () => {
  const text = 'a\u001b[2J\u009b\u202e\n\u007f'
  expect(printable(text)).toBe('a\\u001b[2J\\u009b\\u202e\\n\\u007f')
  expect(JSON.parse(printable(JSON.stringify(text)))).toBe(text)
})

test('columns line up by their width on screen', () => {
  const columns = [
    { title: 'name', cell: row => row[0] },
    { title: 'n', cell: row => row[1], figure: true },
  ]
  expect(
    formatTable(columns, [
      ['東京駅', '1'],
      ['a\n', '200'],
    ]),
  ).toEqual(['NAME      N', '東京駅    1', 'a\\n     200'])
  expect(cut('東京駅', 5)).toBe('東京…')
})
