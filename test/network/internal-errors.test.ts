import { generateKey } from '@shoal/node'
import { afterEach, expect, test, vi } from 'vitest'
import { StreamLane } from '../../packages/node/src/host/stream-lane.ts'
import { LANES } from '../../packages/protocol/src/lane.ts'
import { openHost, startHost, text, until } from './hosts.ts'

// Vitest fails the run on any exception or rejection that escapes.

const internal = (words: string): object => ({ code: 'INTERNAL', message: expect.stringContaining(words) })

function failing(words: string): () => never {
  return () => {
    throw new Error(words)
  }
}

afterEach(() => void vi.restoreAllMocks())

test('a listener that throws is reported, and links and lanes carry on', async () => {
  const key = generateKey()
  const a = await openHost({ key })
  await a.network.start({
    frame(lane) {
      a.frames.push(lane)
      throw new Error('in frame')
    },
    linkUp: failing('in linkUp'),
    linkDown: failing('in linkDown'),
    problem: (code, message) => a.problems.push({ code, message }),
  })
  const b = await startHost({ key, peers: [a.address] })
  for (const lane of [...LANES, ...LANES]) b.network.send(lane, a, text(lane))
  await until(() => a.frames.length === 6)
  await b.network.close()
  await until(() => expect(a.problems).toEqual(['in linkUp', 'in frame', 'in linkDown'].map(internal)))
})

test('a stream that cannot be attached costs its connection, and the next one works', async () => {
  const key = generateKey()
  const a = await startHost({ key })
  vi.spyOn(StreamLane.prototype, 'attach').mockImplementationOnce(failing('in attach'))
  const b = await startHost({ key, peers: [a.address] })
  await until(() => {
    b.network.send('stream', a, text('hello'))
    return a.frames.length > 0
  })
  expect([...a.problems, ...b.problems]).toEqual([internal('in attach')])
})

test('an error while seeds are chosen does not end the dialling', async () => {
  const key = generateKey()
  const a = await startHost({ key })
  const b = await startHost({ key, peers: [a.address] })
  const { links } = b.network
  links.once('change', () => vi.spyOn(links, 'isUp').mockImplementationOnce(failing('in isUp')))
  b.network.hangUp(a.id)
  await until(() => b.changes.length === 3)
  expect([b.links, b.problems]).toEqual([new Set([a.id]), [internal('in isUp')]])
})
