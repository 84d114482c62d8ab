import { NO_BYTES, recordBytes, writeRecord } from '@shoal/protocol/wire'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { compileSelection } from './selection.ts'

function recordOf(subject: string, seq: number) {
  const draft = { flags: 1, time: 1, subject: Buffer.from(subject), following: 0, extras: undefined, payload: NO_BYTES }
  const record = Buffer.alloc(recordBytes(draft))
  writeRecord(record, 0, record.length, seq, draft)
  return record
}

test('a batch is not taken whole for a subject that differs in one byte, or in its length', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 14 }), fc.nat(14), fc.nat(3), (length, place, index) => {
      const subject = 'a'.repeat(length)
      const other = subject.slice(0, place) + 'b' + subject.slice(place + 1)
      const records = [0, 1, 2].map(i => recordOf(i === index ? other : subject, i + 1))
      const selected = compileSelection({ patterns: [subject] })(Buffer.concat(records))
      expect(Buffer.from(selected)).toEqual(Buffer.concat(records.filter((_, i) => i !== index)))
    }),
    { seed: 1, numRuns: 1000 },
  )
})
