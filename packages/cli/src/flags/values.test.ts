import { expect, test } from 'vitest'
import { collectHeader, parseCount, parseDuration, parseEndpoint, parseFrom, parseSize } from './values.ts'

test('values are read with their units', () => {
  expect(['500ms', '1.5s', '7d'].map(parseDuration)).toEqual([500, 1500, 604_800_000])
  expect(['100', '2kB', '1GiB'].map(parseSize)).toEqual([100, 2000, 2 ** 30])
  expect(parseFrom('2026-03-01 09:30+01:00')).toEqual(new Date('2026-03-01T08:30Z'))
  expect(parseFrom('2026-03-01')).toEqual(new Date(2026, 2, 1))
  expect(['90', '[::1]:90'].map(parseEndpoint)).toEqual([
    { host: '127.0.0.1', port: 90 },
    { host: '::1', port: 90 },
  ])
  expect(collectHeader('url: http://a=b', { x: '1' })).toEqual({ x: '1', url: 'http://a=b' })
})

test.each([
  [parseDuration, '10'],
  [parseDuration, '1M'],
  [parseSize, '10G'],
  [parseCount, '0'],
  [parseCount, '1e3'],
  [parseFrom, '01/02/2026'],
  [parseFrom, '2026-02-30'],
  [parseEndpoint, 'localhost'],
])('ambiguous or impossible value %# is refused', (parse, text) => {
  expect(() => parse(text)).toThrow(/^Give/)
})
