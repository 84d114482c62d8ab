// The log and the datagram lane reuse and free memory. Whatever still points at it would deliver the wrong bytes.
import { join } from 'node:path'
import { createNode } from '@shoal/node'
import { createStore } from '@shoal/store'
import { expect, onTestFinished, test } from 'vitest'
import { inspectStore } from '../packages/store/src/operations.ts'
import { sandbox } from './processes.ts'

const EVENTS = 300
const payload = (seq: number) => Buffer.alloc([20_000, 100, 50_000, 90_000][seq % 4], `${seq},`)

test.each([
  [['gossip', 'stream', 'datagram'], 'wait'],
  [['gossip', 'stream'], 'drop'],
  [['gossip'], 'wait'],
])('events arrive intact while a small log goes round: %j, %s', async (lanes, flow) => {
  const { home } = sandbox()
  const nodes = await Promise.all([0, 1, 2].map(() => createNode({ home, lanes, flow, log: { maxBytes: 2 ** 20 } })))
  onTestFinished(() => Promise.all(nodes.map(node => node.close())))
  const tallies = nodes.map(() => ({ intact: 0, altered: 0, lost: 0 }))
  for (const [i, node] of nodes.entries()) {
    node.on('loss', ({ from, to }) => (tallies[i].lost += to - from + 1))
    await node.subscribe('a', ({ seq, data }) => void tallies[i][payload(seq).equals(data) ? 'intact' : 'altered']++)
  }
  for (let seq = 1; seq <= EVENTS; seq++) await nodes[0].publish('a', payload(seq))
  const accounted = () => tallies.map(({ intact, altered, lost }) => intact + altered + lost)
  await expect.poll(accounted, { timeout: 40_000 }).toEqual([EVENTS, EVENTS, EVENTS])
  expect(tallies.map(({ altered, intact }) => [altered, intact > 0])).toEqual(nodes.map(() => [0, true]))
})

test('stored publishes that share a receipt resolve only once each is in the store', async () => {
  const { home, dir } = sandbox()
  const store = await createStore({ home, dir: join(dir, 'store'), subjects: ['kept.>'] })
  const node = await createNode({ home })
  onTestFinished(() => node.close().then(() => store.close()))
  const subjects = Array.from({ length: 500 }, (_, i) => (i === 250 ? 'other' : `kept.${i >> 8}`))
  const results = await Promise.allSettled(subjects.map((subject, i) => node.publish(subject, i, { stored: true })))
  expect(results.flatMap((result, i) => (result.reason ? [[i, result.reason.code]] : []))).toEqual([[250, 'NO_STORE']])
  expect((await inspectStore(join(dir, 'store'))).events).toBe(499)
})
