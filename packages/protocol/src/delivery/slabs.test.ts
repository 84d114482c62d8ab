import fc from 'fast-check'
import { expect, test } from 'vitest'
import { readLog } from '../recovery/log-reader.ts'
import { BINARY, dataAt, seqAt, sizeAt } from '../wire/record.ts'
import { Audience } from './audience.ts'
import { Log, batchOf } from './log.ts'

const audience = new Audience([])

function append(log, size) {
  const payload = Buffer.alloc(size, log.head + 1)
  log.append({ flags: BINARY, time: 0, subject: Buffer.from('a'), following: 0, extras: undefined, payload }, audience)
}

/** The sequence numbers of the records that still hold what `append` wrote. */
function intact(batch) {
  const seqs = []
  for (let at = 0; at < batch.length; at += sizeAt(batch, at)) {
    const data = dataAt(batch, at)
    if (Buffer.alloc(data.length, seqAt(batch, at)).equals(data)) seqs.push(seqAt(batch, at))
  }
  return seqs
}

test('reusing memory never touches an event that is still in a log', () => {
  const step = fc.oneof(fc.constantFrom('seal', 'drop', 'drop'), fc.constantFrom(10, 20_000, 40_000, 70_000))
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(1), step), { minLength: 100, maxLength: 200 }), steps => {
      const logs = [new Log(), new Log(100)]
      for (const [which, action] of steps) {
        const log = logs[which]
        if (action === 'seal') log.seal(0)
        else if (action !== 'drop') append(log, action)
        else if (log.chunks.length > 0) {
          const { from, to } = log.chunks.at(0)
          expect(intact(batchOf(log.chunks.at(0)))).toEqual(Array.from({ length: to - from }, (_, i) => from + i + 1))
          log.dropOldest()
        }
      }
    }),
    { seed: 1, numRuns: 100 },
  )
})

test('a steady log stops allocating, and an answer read from it outlives the reuse', () => {
  const log = new Log()
  const slabs = new Set()
  let answer
  for (let i = 0; i < 200; i++) {
    append(log, 40_000)
    slabs.add(log.seal(0)[0].slab)
    if (i === 20) answer = readLog(log, { publisher: '', from: 20, to: 21, selector: { patterns: ['a'] } })
    if (log.chunks.length > 5) log.dropOldest()
  }
  expect(slabs.size).toBeLessThan(10)
  expect(intact(answer.batch)).toEqual([21])
})
