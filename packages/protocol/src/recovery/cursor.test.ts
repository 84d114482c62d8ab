import { expect, test } from 'vitest'
import { sealedTo, withMark } from './cursor.ts'
import { coversShare } from './stores.ts'

test('seals speak for a reader as far as those that it has passed cover its subjects', () => {
  const seals = [
    { store: 'a', row: 10, seq: 90, subjects: ['a.>'] },
    { store: 'b', row: 20, seq: 70, subjects: ['b.>'] },
    { store: 'all', row: 30, seq: 50, subjects: ['>'] },
  ]
  const at = (marks, pattern, kept = ['a.>', 'b.>']) =>
    sealedTo(marks, seals, subjects => coversShare(subjects, kept, [pattern]))
  expect(at({ a: 9, b: 20 }, 'a.x')).toBe(0)
  expect(at({ a: 10 }, 'a.x')).toBe(90)
  expect(at({ a: 10 }, '>')).toBe(0)
  expect(at({ a: 10, b: 20 }, '>')).toBe(70)
  expect(at({ a: 10, b: 20 }, '>', ['>'])).toBe(0)
  expect(at({ a: 10, b: 20, all: 30 }, '>', ['>'])).toBe(50)
})

test('a cursor keeps the 32 marks that moved last', () => {
  let marks = {}
  for (let i = 0; i < 100; i++) marks = withMark(withMark(marks, `gone-${i}`, 1), 'running', i)
  expect(Object.keys(marks)).toHaveLength(32)
  expect(marks).toMatchObject({ running: 99, 'gone-99': 1, 'gone-69': 1 })
})
