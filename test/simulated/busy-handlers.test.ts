// The simulator's clock shows how long a node's event loop was held, with no timing of the real machine.
import { expect, test } from 'vitest'
import { range, reported, run } from './streams.ts'

const KINDS = {
  handler: (node, work) => node.subscribe('s', work),
  durable: (node, work) => node.subscribe('s', work, { durable: 'd' }),
  loop: async (node, work) => {
    const subscription = await node.subscribe('s')
    void (async () => {
      for await (const event of subscription) await work(event)
    })()
  },
}

test.each(Object.keys(KINDS))('a node whose %s computes through a long backlog is not taken for dead', kind =>
  run({}, async world => {
    await world.store()
    const [publisher, subscriber] = [await world.node(), await world.node()]
    const leaves = reported(publisher, 'leave')
    const seen = []
    await KINDS[kind](subscriber, ({ data }) => (seen.push(data), world.busy(subscriber, 2)))
    await Promise.all(range(5000).map(data => publisher.publish('s', data)))
    await world.until(() => seen.length === 5000)
    expect(leaves).toEqual([])
    expect(seen).toEqual(range(5000))
  }),
)

test('a durable that is killed halfway through a backlog repeats only its last moments of work', () =>
  run({}, async world => {
    await world.store()
    const [publisher, first] = [await world.node(), await world.node()]
    let handled = 0
    await first.subscribe('s', () => (handled++, world.busy(first, 2)), { durable: 'd' })
    await Promise.all(range(5000).map(data => publisher.publish('s', data)))
    await world.until(() => handled >= 2500)
    const second = await world.restart(first)
    const seen = []
    await second.subscribe('s', ({ data }) => void seen.push(data), { durable: 'd' })
    await world.until(() => seen.at(-1) === 4999)
    expect(seen[0]).toBeGreaterThan(2300)
  }))
