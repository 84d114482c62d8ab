import fc from 'fast-check'
import { expect, test } from 'vitest'
import { JobList } from './job-list.ts'

test('lists agree with Sets as jobs move between them, and can be emptied while they are read', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(5), fc.nat(1)), { minLength: 40, maxLength: 80 }), moves => {
      const jobs = [0, 1, 2, 3, 4, 5].map(id => ({ id }))
      const lists = [new JobList(), new JobList()]
      const sets = [new Set(), new Set()]
      for (const [id, i] of moves) {
        if (sets.some(set => set.has(id))) expect(lists[i].delete(jobs[id])).toBe(sets[i].delete(id))
        else {
          lists[i].add(jobs[id])
          sets[i].add(id)
        }
        expect([lists[i].size, ...Array.from(lists[i], job => job.id)]).toEqual([sets[i].size, ...sets[i]])
      }
      for (const job of lists[0]) lists[0].delete(job)
      expect([lists[0].size, lists[0].first]).toEqual([0, undefined])
    }),
    { seed: 1, numRuns: 50 },
  )
})
