import fc from 'fast-check'
import { expect, test } from 'vitest'
import { JobIndex } from './job-index.ts'
import type { Numbered } from './job-index.ts'

const step = fc.record({
  add: fc.boolean(),
  publisher: fc.constantFrom('a', 'b'),
  seq: fc.oneof(fc.integer({ min: 29, max: 35 }), fc.integer({ min: 2 ** 47 - 2, max: 2 ** 47 + 2 })),
})

test('the index agrees with a map, across the edges of its pages', () => {
  const property = fc.property(fc.array(step, { maxLength: 100, size: 'max' }), steps => {
    const index = new JobIndex<Numbered>()
    const map = new Map<string, Numbered>()
    for (const { add, ...job } of steps) {
      const key = `${job.publisher}/${job.seq}`
      if (add) {
        expect(index.add(job)).toBe(!map.has(key))
        if (!map.has(key)) map.set(key, job)
      } else {
        index.delete(job)
        map.delete(key)
      }
      expect(index.get(job.publisher, job.seq)).toBe(map.get(key))
      expect(index.size).toBe(map.size)
    }
    expect(new Set(index.list())).toEqual(new Set(map.values()))
  })
  fc.assert(property, { seed: 1, numRuns: 100 })
})
