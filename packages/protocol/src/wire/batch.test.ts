import fc from 'fast-check'
import { expect, test } from 'vitest'
import { compileSelector } from '../recovery/selector.ts'
import { matches } from '../subject/grammar.ts'
import { checkBatch, filterBatch, mergeBatches, offsetAfter } from './batch.ts'
import { decode, encode, id, list, text, uint } from './codec.ts'
import { ANYONE, decodeFrame, encodeFrame } from './frame.ts'
import {
  BINARY,
  TRANSACTION,
  dataAt,
  extrasAt,
  recordBytes,
  seqAt,
  sizeAt,
  subjectAt,
  timeAt,
  transactionEndAt,
  writeRecord,
} from './record.ts'
import { SubjectCache } from './subject-cache.ts'
import { encodeValue } from './value.ts'

const SEEDED = { seed: 1, numRuns: 300 }

function record(seq: number, subject = 's', rest = {}) {
  const draft = {
    flags: BINARY,
    time: 0,
    subject: Buffer.from(subject),
    following: 0,
    extras: undefined,
    payload: new Uint8Array(1),
    ...rest,
  }
  const bytes = Buffer.alloc(recordBytes(draft))
  writeRecord(bytes, 0, bytes.length, seq, draft)
  return bytes
}

const batchOf = (seqs: number[]) => Buffer.concat(seqs.map(seq => record(seq)))

function seqsIn(batch: Uint8Array) {
  const seqs: number[] = []
  for (let at = 0; at < batch.length; at += sizeAt(batch, at)) seqs.push(seqAt(batch, at))
  return seqs
}

test('version 1 of a record and of a data frame has these bytes', () => {
  const bytes = record(0x0102030405, 'a.b', { time: 0x010000000002, payload: Uint8Array.of(0xff) })
  expect(bytes.toString('hex')).toBe('15000001' + '050403020100' + '020000000001' + '03612e62' + 'ff')
  const head = encodeFrame('0123456789abcdef', ANYONE, { type: 'data', body: { stream: 'events', from: 1, to: 300 } })
  expect(Buffer.from(head).toString('hex')).toBe(
    '0100' + '0123456789abcdef' + '0000000000000000' + '00' + '00' + '01' + 'ac02',
  )
  expect(decodeFrame(Buffer.concat([head, bytes]))).toMatchObject({ sender: '0123456789abcdef', tail: bytes })
})

test('a record gives back what was written', () => {
  const u48 = fc.integer({ min: 1, max: 2 ** 47 })
  fc.assert(
    fc.property(u48, u48, fc.nat(), fc.uint8Array(), fc.string(), (seq, time, following, payload, key) => {
      const extras = Buffer.from(encodeValue({ key }))
      const bytes = record(seq, 'é.x', { flags: BINARY | TRANSACTION, time, following, payload, extras })
      expect(checkBatch(bytes, seq - 1, seq)).toBe(1)
      expect([seqAt(bytes, 0), timeAt(bytes, 0), subjectAt(bytes, 0), transactionEndAt(bytes, 0)]).toEqual([
        seq,
        time,
        'é.x',
        seq + following,
      ])
      expect([dataAt(bytes, 0), extrasAt(bytes, 0)]).toEqual([payload, { key }])
    }),
    SEEDED,
  )
})

test('numbers and text survive the field codecs', () => {
  fc.assert(
    fc.property(fc.array(fc.maxSafeNat()), fc.string({ unit: 'grapheme', maxLength: 200 }), (numbers, words) => {
      expect(decode(list(uint), encode(list(uint), numbers))).toEqual(numbers)
      expect(decode(text, encode(text, words))).toBe(words)
    }),
    SEEDED,
  )
})

test('a batch that is cut short, out of order or outside its range is refused', () => {
  const whole = batchOf([4, 6])
  expect(checkBatch(whole, 3, 6)).toBe(2)
  for (const [batch, from, to] of [
    [whole.subarray(0, -1), 3, 6],
    [batchOf([6, 4]), 3, 6],
    [whole, 4, 6],
    [whole, 3, 5],
    [Buffer.alloc(40), 0, 9],
  ] as const) {
    expect(() => checkBatch(batch, from, to)).toThrow(/do not decode/)
  }
})

test('filtering, cutting and merging agree with lists of numbers', () => {
  const seqs = fc.uniqueArray(fc.integer({ min: 1, max: 60 })).map(numbers => numbers.toSorted((a, b) => a - b))
  fc.assert(
    fc.property(seqs, seqs, fc.nat(60), (a, b, cut) => {
      const batch = batchOf(a)
      expect(seqsIn(filterBatch(batch, (bytes, at) => b.includes(seqAt(bytes, at))))).toEqual(
        a.filter(seq => b.includes(seq)),
      )
      expect(seqsIn(batch.subarray(offsetAfter(batch, cut)))).toEqual(a.filter(seq => seq > cut))
      expect(seqsIn(mergeBatches([batch, batchOf(b)]))).toEqual([...new Set([...a, ...b])].toSorted((x, y) => x - y))
    }),
    SEEDED,
  )
})

test('the subject cache tells apart subjects with the same hash', () => {
  // These two collide under 32-bit FNV-1a.
  const cache = new SubjectCache(subject => subject)
  const subjects = ['costarring', 'liquid', 'costarring', 'liquid']
  expect(subjects.map(subject => cache.at(record(1, subject), 0))).toEqual(subjects)
})

test('ids that share a slot of the cache stay apart', () => {
  const ids = ['0123456789abcdef', '89abcdef01234567', '0000000000000000', 'ffffffffffffffff', '0123456789abcdef']
  expect(Buffer.from(encode(list(id), ids)).toString('hex')).toBe(`05${ids.join('')}`)
  expect(decode(list(id), encode(list(id), ids))).toEqual(ids)
})

test('a selector agrees with the grammar, whichever way it matches', () => {
  const subjects = ['a', 'ab', 'a.b', 'a.bc', 'a.b.c', 'é.b', 'b.a', 'a.>x', '_SHOAL.reply']
  for (const pattern of ['a', 'a.b', 'a.>', 'a.b.>', 'é.>', 'a.*', '*.b', 'a.>x', '>']) {
    const passes = compileSelector({ patterns: [pattern] })
    expect(
      subjects.filter(subject => passes(record(1, subject), 0)),
      pattern,
    ).toEqual(subjects.filter(subject => matches(pattern, subject)))
  }
})
