import { expect, test } from 'vitest'
import { NumberedTable } from './numbered-table.ts'

test('entries that outlast thousands of later ones are still found, listed in order and deleted', () => {
  const table = new NumberedTable<{ number: number }>()
  const kept: number[] = []
  for (let number = 1; number <= 5000; number++) {
    table.add({ number })
    if (number % 7 === 0) kept.push(number)
    else table.delete(number)
  }
  table.delete(1)
  expect(table.size).toBe(kept.length)
  expect(table.list().map(({ number }) => number)).toEqual(kept)
  for (let number = 0; number <= 6000; number++)
    expect(table.get(number)?.number).toBe(kept.includes(number) ? number : undefined)
  for (const number of kept) table.delete(number)
  expect([table.size, table.list()]).toEqual([0, []])
})
