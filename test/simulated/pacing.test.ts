import { expect, test } from 'vitest'
import { collect, expectAccounted, range, reported, run } from './streams.ts'

const KIB = new Uint8Array(1000)
const SMALL_LOG = { log: { maxBytes: 1_000_000 } }

async function slowly(world, node, pattern: string, delayMs: number) {
  const events: any[] = []
  await node.subscribe(pattern, async ({ seq }) => {
    await world.sleep(delayMs)
    events.push({ seq })
  })
  return events
}

test('a lone slow subscriber sets the pace, and loses nothing', () =>
  run({}, async world => {
    const [a, b] = [await world.node(SMALL_LOG), await world.node()]
    const events = await slowly(world, b, 's', 1)
    const losses = reported(b, 'loss')
    for (const i of range(12_000)) {
      await a.publish('s', KIB)
      if (i % 500 === 0) expect(a.stats().logBytes).toBeLessThan(1_100_000)
    }
    expect(events.length).toBeGreaterThan(3000)
    await world.until(() => events.length >= 12_000)
    expectAccounted(events, losses, 12_000)
    expect([losses, a.stats().leftBehind]).toEqual([[], 0])
  }))

test.each(['frozen', 'slow'])('a %s subscriber is left behind, is told its exact loss, and rejoins', kind =>
  run({}, async world => {
    const [a, healthy, laggard] = [await world.node(SMALL_LOG), await world.node(), await world.node()]
    const kept = await collect(healthy, 's')
    const events = await slowly(world, laggard, 's', kind === 'slow' ? 5 : 0)
    const [losses, lags] = [reported(laggard, 'loss'), reported(a, 'lag')]
    if (kind === 'frozen') world.freeze(laggard)

    const started = world.now
    for (const _ of range(20_000)) await a.publish('s', KIB)
    await a.flush()
    expect(world.now - started).toBeLessThan(4000)
    expectAccounted(kept.events, [], 20_000)
    expect(lags).toMatchObject([{ peer: laggard.id, leftBehind: true }])

    world.thaw(laggard)
    await world.until(() => lags.length > 1)
    await a.publish('s', KIB)
    await world.until(() => events.at(-1)?.seq === 20_001)
    expect(losses.length).toBeGreaterThan(0)
    expectAccounted(events, losses, 20_001)
  }),
)

test('flow: drop never waits, and reports what it dropped', () =>
  run({ network: { latency: 20, bandwidth: 1_000_000 } }, async world => {
    const [a, b] = [await world.node({ ...SMALL_LOG, flow: 'drop' }), await world.node()]
    const { events } = await collect(b, 's')
    const losses = reported(b, 'loss')
    const started = world.now
    for (const _ of range(10_000)) await a.publish('s', KIB)
    expect(world.now - started).toBeLessThan(20)
    await world.until(() => events.at(-1)?.seq === 10_000)
    expect(losses[0]).toMatchObject({ publisher: a.id, reason: 'expired' })
    expectAccounted(events, losses, 10_000)
  }))

test('publishes that nobody awaits keep their order, and one that times out is not published', () =>
  run({ network: { latency: 50 } }, async world => {
    const [a, b] = [await world.node({ log: { maxBytes: 2000 } }), await world.node()]
    const { data } = await collect(b, 's')
    const published = range(500).map(i => a.publish('s', i))
    await expect(a.publish('s', 'late', { timeout: 5 })).rejects.toMatchObject({ code: 'TIMEOUT' })
    published.push(a.publish('s', 500))
    await a.close()
    await Promise.all(published)
    expect(data()).toEqual(range(501))
  }))

test('a loop that nobody reads holds up neither the node’s other subscriptions nor its own replies', () =>
  run({}, async world => {
    const [a, b] = [await world.node(), await world.node()]
    await a.subscribe('ask', event => event.respond('answer'))
    const unread = await b.subscribe('s')
    const { events } = await collect(b, 's')
    for (const _ of range(20_000)) await a.publish('s', KIB)
    await world.until(() => events.length >= 20_000)
    expect(b.stats().queuedBytes).toBeLessThan(5 * 1024 * 1024)
    expect((await b.request('ask')).data).toBe('answer')

    let next = 1
    for await (const { seq } of unread) {
      if (seq !== next || next++ === 20_000) break
    }
    expect(next).toBe(20_001)
  }))

test('closing a node lets its handlers finish what has arrived, and they may still publish', () =>
  run({}, async world => {
    const [a, b] = [await world.node(), await world.node()]
    const { data } = await collect(b, 'out')
    await a.subscribe('in', async event => {
      await world.sleep(10)
      await a.publish('out', event.data)
    })
    for (const i of range(20)) void a.publish('in', i)
    await a.close()
    expect(data()).toEqual(range(20))
    expect(world.warnings).toEqual([])
  }))
