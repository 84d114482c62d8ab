import { expect, test } from 'vitest'
import { recordBytes, writeRecord } from './record.ts'
import { SubjectCache } from './subject-cache.ts'

test('each subject is worked out once, and none is taken for another with like bytes', () => {
  const computed = []
  const cache = new SubjectCache(subject => (computed.push(subject), subject))
  const subjects = ['ab', 'é', 'Ã©', 'ab.c', '🐟']
  const found = [...subjects, ...subjects].map(subject => {
    const draft = { flags: 0, time: 0, subject: Buffer.from(subject), following: 0, payload: new Uint8Array(1) }
    const batch = new Uint8Array(recordBytes(draft))
    writeRecord(batch, 0, batch.length, 1, draft)
    return cache.at(batch, 0)
  })
  expect(found).toEqual([...subjects, ...subjects])
  expect(computed).toEqual(subjects)
})

function batchOf(subjects: string[]) {
  const drafts = subjects.map(subject => ({
    flags: 0,
    time: 0,
    subject: Buffer.from(subject),
    payload: Buffer.alloc(0),
  }))
  const batch = new Uint8Array(drafts.reduce((sum, draft) => sum + recordBytes(draft), 0))
  let end = 0
  const offsets = drafts.map(draft => {
    writeRecord(batch, end, recordBytes(draft), 1, draft)
    return (end += recordBytes(draft)) - recordBytes(draft)
  })
  return { batch, offsets }
}

test('neighbours in a batch that differ in any one byte are told apart', () => {
  const subjects = []
  for (let length = 1; length <= 13; length++) {
    const plain = 'a'.repeat(length)
    for (let at = 0; at < length; at++) subjects.push(plain, plain, `${plain.slice(0, at)}b${plain.slice(at + 1)}`)
  }
  const { batch, offsets } = batchOf(subjects)
  const cache = new SubjectCache(subject => subject)
  expect(offsets.map(at => cache.at(batch, at))).toEqual(subjects)
})

test('the table grows without forgetting, and starts again when it is cleared', () => {
  const subjects = Array.from({ length: 5000 }, (_, i) => `ticks.${i}`)
  const { batch, offsets } = batchOf([...subjects, ...subjects])
  let computed = 0
  const cache = new SubjectCache(subject => (computed++, subject))
  expect(offsets.map(at => cache.at(batch, at))).toEqual([...subjects, ...subjects])
  expect(computed).toBe(5000)
  cache.clear()
  expect([cache.at(batch, offsets.at(-1)), computed]).toEqual(['ticks.4999', 5001])
})
