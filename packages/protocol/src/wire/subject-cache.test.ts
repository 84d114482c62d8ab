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
