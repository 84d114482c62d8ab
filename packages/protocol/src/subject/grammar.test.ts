import { existsSync, readFileSync } from 'node:fs'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  checkPattern,
  checkSubject,
  covers,
  isPattern,
  isSubject,
  literalPrefix,
  matches,
  overlaps,
} from './grammar.ts'
import { MatchIndex } from './match-index.ts'

const refusal = cause => expect.objectContaining({ code: 'INVALID_SUBJECT', message: expect.stringContaining(cause) })

function words(tokens, maxLength) {
  if (maxLength === 1) return tokens
  return [...tokens, ...words(tokens, maxLength - 1).flatMap(head => tokens.map(token => `${head}.${token}`))]
}

test.each([
  [undefined, 'not undefined'],
  [null, 'not null'],
  ['', 'is empty'],
  ['a..b', 'empty token'],
  ['a.', 'empty token'],
  ['a b', 'U+0020'],
  ['a\n', 'U+000A'],
  ['a\u00a0b', 'U+00A0'],
  ['a\u0085', 'U+0085'],
  ['a\x7f', 'U+007F'],
  ['a\ud800', 'lone surrogate'],
  ['x'.repeat(256), '255 bytes'],
  ['é'.repeat(128), '255 bytes'],
  ['_SHOAL.inbox', 'reserved'],
])('%j is refused: %s', (text, cause) => {
  expect(() => checkSubject(text)).toThrow(refusal(cause))
  expect(() => checkPattern(text)).toThrow(refusal(cause))
})

test('the longest and the unusual are accepted', () => {
  for (const text of ['x'.repeat(255), `${'é'.repeat(127)}x`, '🐟.漢字', '_SHOAL', 'a._SHOAL.b', '__proto__']) {
    expect(() => checkSubject(text)).not.toThrow()
  }
})

test('wildcards belong to patterns', () => {
  expect(() => checkSubject('a.*')).toThrow(refusal('wildcard'))
  expect(() => checkPattern('a.>.b')).toThrow(refusal('last token'))
  expect(() => checkPattern('*.a.>')).not.toThrow()
  expect([isSubject('_SHOAL.a'), isPattern('_SHOAL.>'), isSubject(7)]).toEqual([true, true, false])
})

test('a message shows hostile text escaped and short', () => {
  expect(() => checkSubject('\x1b[2J\x9b\u202e')).toThrow(refusal(String.raw`"\u001b[2J\u{9b}\u{202e}"`))
  expect(() => checkSubject('x'.repeat(1e6))).toThrow(/^.{1,200}$/)
})

test('a leading wildcard does not reach reserved subjects', () => {
  expect(['>', '*.a', '*.>', '_SHOAL.*'].map(p => matches(p, '_SHOAL.a'))).toEqual([false, false, false, true])
})

test('literalPrefix stops at the first wildcard', () => {
  expect(['a.b', 'a.b.>', 'a.*.c', '*.b', '>', 'a*.b.*'].map(literalPrefix)).toEqual([
    'a.b',
    'a.b',
    'a',
    '',
    '',
    'a*.b',
  ])
})

test('covers and overlaps agree with matching, for every short pattern', () => {
  const subjects = words(['a', 'b', '_SHOAL'], 4)
  const patterns = words(['a', '_SHOAL', '*', '>'], 3).filter(isPattern)
  const reach = new Map(patterns.map(pattern => [pattern, subjects.filter(subject => matches(pattern, subject))]))
  for (const a of patterns) {
    for (const b of patterns) {
      const shared = reach.get(b).filter(subject => matches(a, subject)).length
      expect([a, b, covers(a, b), overlaps(a, b)]).toEqual([a, b, shared === reach.get(b).length, shared > 0])
    }
  }
})

describe('MatchIndex', () => {
  test('agrees with a list under random changes', () => {
    const tokens = ['a', 'ab', '__proto__', '_SHOAL']
    const subjects = words(tokens, 3)
    const change = fc.tuple(
      fc.boolean(),
      fc.constantFrom(...words([...tokens, '*', '>'], 3).filter(isPattern)),
      fc.nat(1),
    )
    fc.assert(
      fc.property(fc.array(change, { maxLength: 300, size: 'max' }), changes => {
        const index = new MatchIndex()
        const model = new Map()
        for (const [adding, pattern, n] of changes) {
          const value = `${pattern} ${n}`
          if (adding) {
            expect(index.add(pattern, value)).toBe(!model.has(value))
            model.set(value, pattern)
          } else expect(index.remove(pattern, value)).toBe(model.delete(value))
        }
        expect(index.size).toBe(model.size)
        for (const subject of subjects) {
          const wanted = [...model.keys()].filter(value => matches(model.get(value), subject))
          expect(index.match(subject).toSorted()).toEqual(wanted.toSorted())
        }
        for (const [value, pattern] of model) expect(index.remove(pattern, value)).toBe(true)
        expect(index.size).toBe(0)
      }),
      { seed: 1, numRuns: 60 },
    )
  })

  test('gives literals first, whatever the order of adding', () => {
    const index = new MatchIndex()
    for (const pattern of ['>', '*.b', 'a.>', 'a.*', 'a.b']) index.add(pattern, pattern)
    expect(index.match('a.b')).toEqual(['a.b', 'a.*', 'a.>', '*.b', '>'])
  })

  test('keeps many values on one pattern in order, growing and shrinking', () => {
    const index = new MatchIndex()
    const values = Array.from({ length: 5000 }, (_, i) => [i])
    for (const value of [...values, ...values]) index.add('a', value)
    expect(index.match('a')).toEqual(values)
    for (const value of values.slice(1, -1)) index.remove('a', value)
    expect(index.match('a')).toEqual([[0], [4999]])
  })
})

const table = new URL('../../../../../shared/data/subjects.json', import.meta.url)

test.skipIf(!existsSync(table))('agrees with the cases of nats-server', () => {
  const cases = JSON.parse(readFileSync(table, 'utf8'))
  for (const row of [...cases.matches, ...cases.malformedSubjectMatches]) {
    expect(matches(row.pattern, row.subject), JSON.stringify(row)).toBe(row.matches)
    if (!isSubject(row.subject) || !isPattern(row.pattern)) continue
    const index = new MatchIndex()
    index.add(row.pattern, 1)
    expect(index.match(row.subject), JSON.stringify(row)).toEqual(row.matches ? [1] : [])
  }
  for (const { subject, validPattern, validLiteral } of cases.validity) {
    expect([isPattern(subject), isSubject(subject)], subject).toEqual([validPattern, validLiteral])
  }
  for (const row of cases.subset) expect(covers(row.wide, row.narrow), JSON.stringify(row)).toBe(row.isSubset)
  for (const row of cases.collide) expect(overlaps(row.a, row.b), JSON.stringify(row)).toBe(row.collide)
  for (const { subject, hasNoWildcard } of cases.literal) expect(literalPrefix(subject) === subject).toBe(hasNoWildcard)
})
