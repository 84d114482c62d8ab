import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decodeValue, encodeValue } from '../wire/value.ts'
import { compileFilter } from './filter.ts'

const order = {
  price: 120,
  big: 2n ** 60n + 1n,
  side: 'buy',
  note: null,
  at: new Date(1000),
  to: { zip: '10' },
  tags: ['a'],
}

test.each([
  [{}, true],
  [{ side: 'buy', price: 120 }, true],
  [{ side: 'buy', price: 121 }, false],
  [{ price: '120' }, false],
  [{ price: 120n }, true],
  [{ price: { $gt: 100, $lte: 120 } }, true],
  [{ price: { $gte: 120n } }, true],
  [{ price: { $lt: 120 } }, false],
  [{ price: { $gt: '1' } }, false],
  [{ big: 2 ** 60 }, false],
  [{ big: { $gt: 2 ** 60 } }, true],
  [{ side: { $gt: 'a', $ne: 'sell' } }, true],
  [{ side: { $in: ['sell', 'buy'] } }, true],
  [{ side: { $in: [] } }, false],
  [{ side: { $nin: ['buy'] } }, false],
  [{ at: new Date(1000) }, true],
  [{ at: 1000 }, false],
  [{ at: { $gt: new Date(999) } }, true],
  [{ at: { $gt: 0 } }, false],
  [{ note: { $eq: null, $exists: true } }, true],
  [{ note: { $gte: 0 } }, false],
  [{ absent: null }, false],
  [{ absent: { $ne: 1, $nin: [null], $exists: false } }, true],
  [{ 'to.zip': '10' }, true],
  [{ to: { zip: { $lt: '2' } } }, true],
  [{ 'to.zip.length': 2 }, false],
  [{ 'note.deeper': { $exists: false } }, true],
  [{ 'tags.0': 'a' }, true],
  [{ constructor: { $exists: true } }, false],
  [JSON.parse('{"__proto__":{"$exists":true}}'), false],
  [{ $or: [{ price: 1 }, { side: 'buy' }] }, true],
  [{ $and: [{ price: 1 }, { side: 'buy' }] }, false],
  [{ $not: { side: 'buy' } }, false],
  [{ price: { $not: { $gt: 200 } } }, true],
])('%o is %s, also after travelling', (where, wanted) => {
  expect(compileFilter(where)(order)).toBe(wanted)
  expect(compileFilter(decodeValue(encodeValue(where)))(order)).toBe(wanted)
})

test('an operator at the top tests the data itself', () => {
  expect([5, 1, '5', undefined].map(compileFilter({ $gt: 2 }))).toEqual([true, false, false, false])
})

const cycle = {}
cycle.$not = cycle

test.each([
  ['plain object', 'price > 1'],
  ['plain object', [{ a: 1 }]],
  ['plain object', () => true],
  ['"a.$regex" is not an operator', { a: { $regex: 'x' } }],
  ['"a" must be null', { a: /x/ }],
  ['use $in', { a: [1] }],
  ['is undefined', { a: undefined }],
  ['NaN', { a: { $gt: Number.NaN } }],
  ['must be a number', { a: { $gt: null } }],
  ['must be an array', { a: { $in: 1 } }],
  ['true or false', { a: { $exists: 1 } }],
  ['at least one', { $or: [] }],
  ['"$or[0]" is empty', { $or: [{}] }],
  ['empty field name', { 'a..b': 1 }],
  ['lone surrogate', { a: '\ud800' }],
  ['16 deep', cycle],
  ['1024 keys and values', { a: { $in: Array.from({ length: 1023 }, (_, i) => i) } }],
  ['bytes of text', { a: 'x'.repeat(20_000) }],
  ['128 bits', { a: 2n ** 200n }],
])('refuses with: %s', (cause, where) => {
  const refusal = expect.objectContaining({ code: 'INVALID_FILTER', message: expect.stringContaining(cause) })
  expect(() => compileFilter(where)).toThrow(refusal)
})

test('changing a filter after compiling changes nothing', () => {
  const where = { a: { $in: [1] }, at: { $lt: new Date(5) } }
  const passes = compileFilter(where)
  where.a.$in[0] = 2
  where.at.$lt.setTime(0)
  expect(passes({ a: 1, at: new Date(1) })).toBe(true)
})

test('anything is refused, or compiles to a test that never throws', () => {
  const key = fc.constantFrom('a', 'a.b', '$eq', '$gt', '$in', '$or', '$not', '$exists', '__proto__')
  const anything = fc.anything({ key, withBigInt: true, withDate: true, withNullPrototype: true, withMap: true })
  fc.assert(
    fc.property(fc.dictionary(key, anything, { maxKeys: 2 }), anything, (where, data) => {
      let passes
      try {
        passes = compileFilter(where)
      } catch (error) {
        return error.code === 'INVALID_FILTER'
      }
      return typeof passes(data) === 'boolean'
    }),
    { seed: 1, numRuns: 2000 },
  )
})
