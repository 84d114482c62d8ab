import { expect, test } from 'vitest'
import { jobId, jobNamed, singly } from '../../../protocol/src/queue/settlement.ts'
import { Outcomes } from './outcomes.ts'

const A = '00000000000000aa'
const B = '00000000000000bb'

test('a job has the id under which stores keep its dead letter', () => {
  expect(jobId({ publisher: A, seq: 0x1_0000_01ff })).toBe(`${A}/0001000001ff`)
  expect(jobNamed(`${A}/0001000001ff`)).toEqual({ publisher: A, seq: 0x1_0000_01ff })
})

test('acks go in runs, which keep their order when they are sent singly', () => {
  const outcomes = new Outcomes()
  for (const seq of [1, 2, 9]) outcomes.ack({ publisher: A, seq })
  outcomes.add([jobId({ publisher: A, seq: 3 }), 'retry', 'It failed.', 5])
  outcomes.ack({ publisher: A, seq: 4 })
  outcomes.ack({ publisher: B, seq: 5 })
  expect(outcomes.unheard).toBe(5)

  const sent = outcomes.take()
  expect(sent).toHaveLength(4)
  expect(sent.flatMap(singly)).toEqual([
    [`${A}/000000000001`, 'ack'],
    [`${A}/000000000002`, 'ack'],
    [`${A}/000000000009`, 'ack'],
    [`${A}/000000000003`, 'retry', 'It failed.', 5],
    [`${A}/000000000004`, 'ack'],
    [`${B}/000000000005`, 'ack'],
  ])
})

test('an ack never joins a run that has been sent, and stays until it is heard', () => {
  const outcomes = new Outcomes()
  outcomes.ack({ publisher: A, seq: 1 })
  const first = outcomes.take()
  outcomes.ack({ publisher: A, seq: 2 })
  outcomes.take()
  outcomes.markHeard(first)
  expect(outcomes.unheard).toBe(1)
  expect(outcomes.unsentJobs).toEqual([])
  outcomes.resend()
  expect(outcomes.unsentJobs).toEqual([`${A}/000000000002`])
})
