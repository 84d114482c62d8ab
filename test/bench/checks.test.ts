// The benchmark's figures mean something only if it notices a system that cheats, and reports a miss as a miss.
import { expect, test } from 'vitest'
import { standings } from '../../bench/report/standings.ts'
import { RingFeed, Tally } from '../../bench/worker/events.ts'

function events(payload, publisher = 0) {
  const feed = new RingFeed({ payload, subjects: 1, publisher })
  return Array.from({ length: 3000 }, () => (feed.advance(), feed.data))
}

function check(payload, received, total, strictness) {
  const tally = new Tally(payload)
  for (const data of received) tally.take(data)
  return () => tally.check(total, strictness)
}

test.each([128, 'objects'])('the tally of %s notices loss, repeats, disorder and change', payload => {
  const sent = events(payload)
  const swapped = sent.with(5, sent[6]).with(6, sent[5])
  const altered = sent.with(5, payload === 'objects' ? { ...sent[5], price: 0 } : sent[5].subarray(0, 127))
  const interleaved = events(payload, 15).flatMap((data, i) => [data, sent[i]])
  expect(check(payload, interleaved, 6000, 'order')).not.toThrow()
  expect(check(payload, sent.slice(1), 3000, 'order')).toThrow('2999 of 3000')
  expect(check(payload, swapped, 3000, 'order')).toThrow('out of order')
  expect(check(payload, swapped, 3000, 'set')).not.toThrow()
  expect(check(payload, sent.with(5, sent[4]), 3000, 'set')).toThrow('twice')
  expect(check(payload, altered, 3000, 'order')).toThrow('altered')
})

test('a ratio is of medians, against the best rival, and is withheld if one failed', () => {
  const entry = (name, ...values) => ({
    name,
    samples: values.map(n => ({ events: n, elapsedMs: 1000, cpuMs: 1, latency: { medianMs: n, p99Ms: n } })),
  })
  const entries = [entry('Shoal', 30, 900, 10), entry('slow', 5), entry('fast', 10)]
  expect(standings({ title: '', target: 4, entries })).toMatchObject([
    { ratio: 3, met: false, rival: { name: 'fast' } },
  ])
  expect(standings({ title: '', target: { median: 7, p99: 1 }, entries })).toMatchObject([
    { ratio: 6, met: true },
    { ratio: 6, met: false },
  ])
  const failed = [...entries, { name: 'broken', samples: [], failure: 'lost events' }]
  expect(standings({ title: '', target: 1, entries: failed })).toMatchObject([{ ratio: undefined, met: undefined }])
})
