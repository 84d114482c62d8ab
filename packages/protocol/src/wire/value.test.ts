import { deepStrictEqual } from 'node:assert'
import { existsSync, readFileSync } from 'node:fs'
import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { pack, unpack } from 'msgpackr'
import { expect, test } from 'vitest'
import { crc32 } from './checksum.ts'
import { decodeValue, encodeValue } from './value.ts'

const roundTrip = value => decodeValue(encodeValue(value))
const hex = text => Buffer.from(text.replaceAll(/[- ]/g, ''), 'hex')
const failure = (code, cause = '') => expect.objectContaining({ code, message: expect.stringContaining(cause) })
const nested = depth => (depth === 0 ? 1 : [nested(depth - 1)])
const wide = count => Object.fromEntries(Array.from({ length: count }, (_, i) => [`k${i}`, i]))
const anything = fc.anything({
  withBigInt: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withUnicodeString: true,
  values: [fc.double(), fc.integer(), fc.string({ unit: 'binary' }), fc.date({ noInvalidDate: true }), fc.uint8Array()],
})

test('edge values come back the same', () => {
  const sizes = [0, 1, 12, 13, 15, 16, 31, 32, 63, 64, 255, 256, 65_535, 65_536]
  const values = [
    [undefined, null, true, false, { optional: undefined }],
    [0, -0, Number.NaN, -Infinity, 127, 128, -32, -33, 32_768, -32_769, 2 ** 31, -(2 ** 31), 2 ** 53, 5e-324],
    [0n, -1n, 255n, 2n ** 48n, 2n ** 64n, -(7n ** 500n)],
    [0, -1, 1.7e12 + 1, 2 ** 34 * 1000 - 1, 2 ** 34 * 1000, 8.64e15, -8.64e15].map(time => new Date(time)),
    [
      '\ufeffmark',
      '\ufeff'.repeat(99),
      { ['\ufeff'.repeat(99)]: 1 },
      '\ufffd',
      '\0',
      '🐟',
      new Map([[{ a: 1 }, new Set([1n])]]),
      nested(100),
    ],
    [
      JSON.parse('{"__proto__":{"admin":true},"constructor":1,"toJSON":2}'),
      Object.assign(Object.create(null), wide(20)),
    ],
    sizes.flatMap(n => ['x'.repeat(n), 'é'.repeat(n), new Uint8Array(n), Buffer.alloc(n), Array(n).fill(1), wide(n)]),
  ]
  for (const value of values.flat()) deepStrictEqual(roundTrip(value), value)
})

test('any value comes back the same, from the middle of a plain Uint8Array too', () => {
  fc.assert(
    fc.property(anything, value => {
      const padded = new Uint8Array([1, 2, ...encodeValue(value), 3]).subarray(1)
      deepStrictEqual(decodeValue(padded, 1, padded.length - 1), value)
    }),
    { seed: 1, numRuns: 2000 },
  )
})

test('a value that ends anywhere near the end of the buffer is whole', () => {
  const tail = [wide(17), new Date(-1), Object.create(null), new Set([new Map()]), 1.5, 'é', 5n]
  for (let length = 65_350; length < 65_540; length++) {
    encodeValue(new Uint8Array(70_000))
    const value = [new Uint8Array(length), ...tail]
    deepStrictEqual(roundTrip(value), value)
  }
})

test('another implementation reads and writes the same JSON values', () => {
  const json = fc.jsonValue().map(value => JSON.parse(JSON.stringify(value).replaceAll('__proto__', 'p')))
  fc.assert(
    fc.property(json, value => {
      deepStrictEqual(unpack(Buffer.from(encodeValue(value))), value)
      deepStrictEqual(decodeValue(pack(value)), value)
    }),
    { seed: 1, numRuns: 500 },
  )
})

test('the bytes that the release wrote decode to the same values, and what it could not read is not written', () => {
  const released = [
    ['d4 00 00', undefined],
    ['cb 8000000000000000', -0],
    ['c7 03 10 01 0100', -256n],
    ['c7 02 11 0102', Buffer.from([1, 2])],
    ['c4 02 0102', new Uint8Array([1, 2])],
    ['c9 00000003 12 a1 61 01', new Map([['a', 1]])],
    ['c9 00000002 13 01 02', new Set([1, 2])],
    ['c9 00000004 14 81 a1 61 01', Object.assign(Object.create(null), { a: 1 })],
    ['d7 ff 003d0900 00000001', new Date(1001)],
  ]
  for (const [bytes, value] of released) deepStrictEqual(decodeValue(hex(bytes)), value)
  // msgpackr's own ways: a BigInt as an integer, a Set as an array, and a Map as an object.
  const typeOf = value => encodeValue(value)[5]
  expect([1n, Buffer.alloc(1), new Map(), new Set(), Object.create(null)].map(typeOf)).toEqual([16, 17, 18, 19, 20])
})

test('values from another realm pass', () => {
  const source = '({ a: [new Date(1), new Map([[1, 2]]), new Set([1]), new Uint8Array(1)] })'
  const wanted = { a: [new Date(1), new Map([[1, 2]]), new Set([1]), new Uint8Array(1)] }
  deepStrictEqual(roundTrip(runInNewContext(source)), wanted)
})

test('a getter may encode, and one that throws is reported', () => {
  const property = get => Object.defineProperty({ a: 'first' }, 'b', { enumerable: true, get })
  expect(roundTrip(property(() => roundTrip('inner')))).toEqual({ a: 'first', b: 'inner' })
  expect(() => encodeValue(property(() => JSON.parse('{')))).toThrow(failure('INVALID_DATA', 'threw'))
})

test('an instance comes as its toJSON, or else as its own fields', () => {
  class Order {
    id = 7
    lines = new (class Lines extends Array {})(1, 2)
    at = new Date(5)
    get total() {
      return 3
    }
  }
  class Day extends Date {
    toJSON = () => 'Monday'
  }
  const value = [new Order(), new URL('a:b'), { toJSON: () => new Map() }, new Day(), new (class Ping {})()]
  deepStrictEqual(roundTrip(value), [{ id: 7, lines: [1, 2], at: new Date(5) }, 'a:b', new Map(), 'Monday', {}])
})

class Secret {
  #value = 1
  get value() {
    return this.#value
  }
}
class Ring {
  self = this
}
const endless = () => ({ toJSON: endless })
const cycle = { list: [] }
cycle.list.push(cycle)

test.each([
  ['data.a[1].f is a function', { a: [0, { f() {} }] }],
  ['data["a b"] is a symbol', { 'a b': Symbol('s') }],
  ['data has a symbol as a key', { [Symbol('s')]: 1 }],
  ['data.list[0] refers back to data.', cycle],
  ['more than 100 deep', nested(101)],
  ['data.s has a lone surrogate', { s: 'a\ud800' }],
  ['lone surrogate', { ['\udc00'.repeat(100)]: 1 }],
  ['data[0] is an instance of "URLSearchParams"', [new URLSearchParams('a=b')]],
  ['"Promise", whose content is not in its own fields. Await it', { price: Promise.resolve(1) }],
  ['"Secret"', new Secret()],
  ['"WeakMap"', new WeakMap()],
  ['"RegExp"', /a/],
  ['data.self refers back to data.', new Ring()],
  ['more than 100 deep', endless()],
  ['"Error"', new Error('x')],
  ['"Float64Array"', new Float64Array(1)],
  ['an instance of a class', Object.create({ inherited: 1 })],
  ['data.k is an invalid Date', new Map([['k', new Date(Number.NaN)]])],
  ['data[0] is a hole', Array(2)],
  ['named properties', /a/.exec('a')],
  ['named properties', Object.assign(new Map(), { a: 1 })],
  ['named properties', Object.assign(new Date(), { a: 1 })],
])('refuses with: %s', (cause, value) => {
  expect(() => encodeValue(value)).toThrow(failure('INVALID_DATA', cause))
  expect(roundTrip({ next: 1 })).toEqual({ next: 1 })
})

test('far too much is refused without being walked', () => {
  let doubling = ['x'.repeat(1000)]
  for (let i = 0; i < 60; i++) doubling = [doubling, doubling]
  for (const value of [doubling, 'x'.repeat(2 ** 28), Array(2 ** 31), { bytes: new Uint8Array(2 ** 25) }]) {
    expect(() => encodeValue(value)).toThrow(failure('TOO_LARGE'))
  }
})

test('decoded bytes do not alias the input', () => {
  const value = [new Uint8Array([1, 2]), Buffer.from([3, 4])]
  const bytes = Buffer.from(encodeValue(value))
  const decoded = decodeValue(bytes)
  bytes.fill(0)
  deepStrictEqual(decoded, value)
})

test.each([
  ['empty', ''],
  ['follow', '01 01'],
  ['0xc1', 'c1'],
  ['cut short', 'dd ffffffff'],
  ['cut short', 'df ffffffff'],
  ['cut short', 'c6 ffffffff'],
  ['cut short', 'db ffffffff'],
  ['cut short', 'c9 ffffffff 12'],
  ['deep', '91'.repeat(100_000)],
  ['not UTF-8', 'a3 eda080'],
  ['not UTF-8', '81 a1ff 01'],
  ['not a string', '81 01 01'],
  ['wrong length', '92 d4 12 01 01'],
  ['out of range', 'c7 0c ff 00000000 7fffffffffffffff'],
  ['BigInt', 'd4 10 00'],
])('hostile bytes are refused: %s', (cause, bytes) => {
  expect(() => decodeValue(hex(bytes))).toThrow(failure('MALFORMED', cause))
})

test('cut bytes are refused, and altered bytes are refused or give a value that can be sent on', () => {
  fc.assert(
    fc.property(anything, fc.nat(), fc.nat(255), (value, at, byte) => {
      const bytes = Buffer.from(encodeValue(value))
      expect(() => decodeValue(bytes, 0, at % bytes.length)).toThrow(failure('MALFORMED'))
      bytes[at % bytes.length] = byte
      let decoded
      try {
        decoded = decodeValue(bytes)
      } catch (error) {
        return error.code === 'MALFORMED'
      }
      deepStrictEqual(roundTrip(decoded), decoded)
      return true
    }),
    { seed: 2, numRuns: 2000 },
  )
})

const suite = new URL('../../../../../shared/data/msgpack-test-suite.json', import.meta.url)

test.skipIf(!existsSync(suite))('decodes every encoding in the MessagePack test suite', () => {
  const meaning = row => {
    if ('binary' in row) return new Uint8Array(hex(row.binary))
    if ('timestamp' in row) return new Date(row.timestamp[0] * 1000 + Math.floor(row.timestamp[1] / 1e6))
    if ('ext' in row) return { type: row.ext[0], data: new Uint8Array(hex(row.ext[1])) }
    return 'bignum' in row ? (row.number ?? BigInt(row.bignum)) : Object.values(row)[0]
  }
  const rows = Object.values(JSON.parse(readFileSync(suite, 'utf8'))).flat()
  expect(rows.flatMap(row => row.msgpack)).toHaveLength(233)
  for (const row of rows) for (const bytes of row.msgpack) deepStrictEqual(decodeValue(hex(bytes)), meaning(row))
})

test('crc32 gives the standard check value, whole or in pieces', () => {
  expect(crc32(Buffer.from('123456789'))).toBe(0xcbf43926)
  expect(crc32(Buffer.from('6789'), crc32(new Uint8Array(), crc32(Buffer.from('12345'))))).toBe(0xcbf43926)
})

test('keys that share a place in the cache stay apart', () => {
  const key = fc.string({ unit: fc.constantFrom('a', 'b', 'é'), maxLength: 6 })
  fc.assert(
    fc.property(fc.dictionary(key, key, { noNullPrototype: true }), value => deepStrictEqual(roundTrip(value), value)),
    { seed: 1, numRuns: 2000 },
  )
})

test('a value reads the same wherever in a batch it lies, and whatever was read before', () => {
  const values = [{ side: 'buy', size: '', tags: ['\ufeffa', 'x'.repeat(40)] }, '', 'alone', [1, 2], { b: [1n, 'c'] }]
  for (let at = 0; at < 200; at++) {
    for (const value of values) {
      const batch = Buffer.concat([Buffer.alloc(at, 0xa1), encodeValue(value), Buffer.alloc(3, 0xa1)])
      expect(() => decodeValue(hex('92 a1 61 a1 ff'))).toThrow(failure('MALFORMED', 'UTF-8'))
      deepStrictEqual(decodeValue(batch, at, batch.length - 3), value)
    }
  }
})

test('a bad key is refused each time, also in the place of a good one', () => {
  for (let round = 0; round < 2; round++) {
    expect(roundTrip({ a: 'a', b: 'é' })).toEqual({ a: 'a', b: 'é' })
    expect(() => encodeValue({ a: 1, '\ud800': 2 })).toThrow(failure('INVALID_DATA', 'lone surrogate'))
  }
})
