import { expect, test } from 'vitest'
import { hashText } from '../hash.ts'
import { buildBloom, mayHold, prefixHashes } from './bloom.ts'

test('a filter holds every leading run of tokens that went in, and about one in a hundred of the rest', () => {
  const subjects = Array.from({ length: 500 }, (_, i) => `ticks.é${i}.bid`)
  const bloom = buildBloom(new Set(subjects.flatMap(prefixHashes)))
  const holds = (prefix: string) => mayHold(bloom, hashText(prefix))
  expect(['ticks', ...subjects, ...subjects.map(subject => subject.slice(0, -4))].every(holds)).toBe(true)
  expect(Array.from({ length: 10_000 }, (_, i) => `ticks.${i}`).filter(holds).length).toBeLessThan(200)
})
