import { expect, test } from 'vitest'
import { seededBytes } from '../../../../test/seeded.ts'
import { MAX_PIECES, call, callHead, cutter, piecesOf } from './call.ts'
import { NO_BYTES, encode, lengthOf } from './codec.ts'
import { FULL_BATCH_BYTES } from './frame.ts'
import { message } from './message.ts'
import { SUBJECT_OFFSET } from './record.ts'

const randomBytes = seededBytes(1)

test.each([0, 1, 127, 128, 70_000])('a head and a blob of %i bytes make the same message as the codec', size => {
  const head = { kind: 'answer', id: 300, name: 'näme', value: randomBytes(9) } as const
  const blob = randomBytes(size)
  const whole = encode(message, { type: 'call', body: encode(call, { ...head, blob }) })
  expect(Buffer.concat([callHead(head, size), blob]).equals(whole)).toBe(true)
})

test.each([
  [[], 1],
  [[0, 5, 0], 1],
  [[64_904, 64_904, 3, 64_904], 4],
  [[40_000, 40_000, 40_000], 4],
  [[2_000_000], 32],
  [[2_070_000], 1],
  [[5_000_000, 5_000_000], 4],
])('a blob in parts of %j goes in %i pieces, with every byte in place', (sizes, count) => {
  const parts = sizes.map(size => randomBytes(size))
  const pieces = piecesOf(parts)
  expect(pieces).toHaveLength(count)
  expect(pieces.length).toBeLessThanOrEqual(MAX_PIECES)
  expect(Buffer.concat(pieces.flat()).equals(Buffer.concat(parts))).toBe(true)
  const next = cutter(pieces.map(piece => Buffer.concat(piece)))
  for (const part of parts) expect(part.equals(next(part.length))).toBe(true)
})

test('a small piece fits one frame, whatever the number of its call', () => {
  const bytes = lengthOf(piecesOf([randomBytes(100_000)])[0])
  const head = callHead({ kind: 'piece', id: Number.MAX_SAFE_INTEGER, name: '', value: NO_BYTES }, bytes)
  expect(SUBJECT_OFFSET + head.length + bytes).toBeLessThanOrEqual(FULL_BATCH_BYTES)
})
