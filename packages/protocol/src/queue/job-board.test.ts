import fc from 'fast-check'
import { expect, test } from 'vitest'
import { JobBoard } from './job-board.ts'
import type { BoardJob } from './board-job.ts'

const step = fc.record({
  action: fc.constantFrom('add', 'add', 'add', 'take', 'claim', 'finish', 'retry', 'return', 'tick', 'purge'),
  n: fc.nat(99),
})

test('the board agrees with a list on which jobs may go out, under any order of calls', () => {
  const property = fc.property(fc.array(step, { maxLength: 80, size: 'max' }), steps => {
    const board = new JobBoard<BoardJob, number>()
    let list: { job: BoardJob; holder?: number; dueAt: number }[] = []
    let now = 0
    const firstOfKey = ({ job }: (typeof list)[number]) =>
      job.key === undefined || list.find(other => other.job.key === job.key)!.job === job
    const ready = () => list.filter(entry => entry.holder === undefined && entry.dueAt <= now && firstOfKey(entry))

    for (const [i, { action, n }] of steps.entries()) {
      const held = list.filter(({ holder }) => holder !== undefined)
      const [anyOne, heldOne] = [list[n % list.length], held[n % held.length]]
      if (action === 'add') {
        const key = [undefined, 'a', 'b'][n % 3]
        const job = {
          publisher: `${n % 4}`,
          seq: i,
          key,
          priority: n % 10,
          bytes: n,
          dueAt: -Infinity,
          order: i,
          delayedUntil: 0,
          expiresAt: Infinity,
        }
        list.push({ job, dueAt: 0 })
        board.add(job)
      } else if (action === 'take') {
        const offered = ready()
        const best = offered.map(({ job }) => job.priority).toSorted((a, b) => b - a)
        const taken = board.take(n % 2, 2, Infinity, now)
        expect(taken.map(job => job.priority)).toEqual(best.slice(0, 2))
        for (const job of taken) offered.find(entry => entry.job === job)!.holder = n % 2
      } else if (action === 'claim' && anyOne) {
        if (firstOfKey(anyOne)) anyOne.holder ??= 0
        expect(board.claim(anyOne.job, 0)).toBe(anyOne.holder === 0)
      } else if (action === 'finish' && heldOne) {
        list = list.filter(entry => entry !== heldOne)
        board.finish(heldOne.job)
      } else if ((action === 'retry' || action === 'return') && heldOne) {
        Object.assign(heldOne, { holder: undefined, dueAt: action === 'retry' ? now + n : 0 })
        board.putBack(heldOne.job, action === 'retry' ? now + n : undefined)
      } else if (action === 'tick') now += n
      else if (action === 'purge' && n < 20) {
        expect(board.purge()).toBe(list.length - held.length)
        list = held
      }
      expect(board.countReady(now)).toBe(ready().length)
      expect(board.heldBy(0).size).toBe(list.filter(({ holder }) => holder === 0).length)
      expect(board.jobs.list().toSorted((a, b) => a.seq - b.seq)).toEqual(list.map(({ job }) => job))
      expect(board.jobs.size).toBe(list.length)
      expect(board.bytes).toBe(list.reduce((sum, { job }) => sum + job.bytes, 0))
    }
  })
  fc.assert(property, { seed: 1, numRuns: 100 })
})
