import { defineEvent } from '@shoal/node'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { runChaos } from './chaos/chaos.ts'
import { simulate } from './simulate.ts'

test("a user's async handlers run on virtual time, through a partition and a crash", async () => {
  const handled = []
  const report = await simulate({ seed: 1, network: { latency: 5, loss: 0.02 } }, async world => {
    const [a, b, store] = [await world.node(), await world.node(), await world.store()]
    await b.subscribe('orders.*', async ({ data }) => {
      await world.sleep(60_000)
      handled.push(data)
    })
    world.partition([a], [b, store])
    for (const id of [1, 2, 3]) await a.publish('orders.eu', id)
    await world.sleep(5000)
    world.heal()
    await world.until(() => handled.length === 2, { timeout: 200_000 })
    world.crash(b)
    await world.sleep(120_000)
  })
  expect(handled.slice(0, 2)).toEqual([1, 2])
  expect(report).toMatchObject({ time: 'virtual', published: 3, expected: 3, delivered: 3, violations: [] })
  expect(report.faults.map(({ what }) => what)).toEqual([
    'partition node-0 and node-1, store-2',
    'heal',
    'crash node-1',
  ])
})

test('calls on a frozen node wait, and those on a crashed one never return', async () => {
  await simulate({}, async world => {
    const node = await world.node()
    world.freeze(node, 500)
    const frozenAt = world.now
    await node.publish('a', 1)
    expect(world.now).toBeCloseTo(frozenAt + 500)
    world.crash(node)
    expect(await Promise.race([node.publish('a', 2), world.sleep(10_000).then(() => 'never')])).toBe('never')
  })
})

test('skew moves the time on events, and zones are as far apart as asked', async () => {
  await simulate({ network: { betweenZones: { latency: 40 } } }, async world => {
    const [a, b] = [await world.node({ zone: 'eu' }), await world.node({ zone: 'us' })]
    const got = []
    await b.subscribe('a', event => got.push({ time: event.time, at: world.now }))
    await world.sleep(1000)
    world.skew(a, 60_000)
    const [date, now] = [world.date(), world.now]
    await a.publish('a')
    await world.until(() => got.length > 0)
    expect(got[0].time - date.getTime()).toBe(60_000)
    expect(got[0].at - now).toBeCloseTo(40, 0)
  })
})

test('events that wait for room, typed events and replies are all followed', async () => {
  const Created = defineEvent('orders.{region}', z.object({ region: z.string() }))
  const report = await simulate({}, async world => {
    const [a, b] = [await world.node({ log: { maxBytes: 2048 } }), await world.node()]
    await b.subscribe(Created, () => {})
    await a.subscribe('ask', event => event.respond(1))
    await b.request('ask')
    await Promise.all(Array.from({ length: 200 }, () => a.publish(Created, { region: 'eu' })))
    await a.transaction(async tx => tx.publish(Created, { region: 'us' }))
  })
  expect(report).toMatchObject({ published: 202, expected: 202, delivered: 202, violations: [] })
})

test('meshes that have no way to meet owe each other nothing', async () => {
  const report = await simulate({}, async world => {
    const [a, b] = [await world.node({ peers: [] }), await world.node({ peers: [] })]
    await b.subscribe('>', () => {})
    await a.publish('a')
  })
  expect(report).toMatchObject({ delivered: 0, violations: [] })
})

test('a failure keeps its kind and names the seed', async () => {
  const failing = simulate({ seed: 77 }, async world => (await world.node()).publish('no spaces'))
  await expect(failing).rejects.toMatchObject({ code: 'INVALID_SUBJECT', message: expect.stringContaining('seed 77') })
  await expect(simulate({}, () => new Promise(() => {}))).rejects.toThrow(/deadlocked.*seed 1/)
  await expect(simulate({}, world => world.until(() => false))).rejects.toThrow('still does not hold')
  const endless = async world =>
    (await world.node()).subscribe('a').then(events => events[Symbol.asyncIterator]().next())
  await expect(simulate({ timeLimit: 5000 }, endless)).rejects.toThrow('limit of 5000 ms')
  await expect(simulate({ sed: 1 }, () => {})).rejects.toThrow('"sed" is not an option')
  await expect(simulate({}, world => world.crash(world.node()))).rejects.toThrow('`await` left out')
})

test('the same seed gives the same run, and another seed another', async () => {
  const run = seed => runChaos(seed, { nodes: 3, durationMs: 4000 })
  const [first, other, again] = [await run(3), await run(4), await run(3)]
  expect(JSON.stringify(again)).toBe(JSON.stringify(first))
  expect(other.faults).not.toEqual(first.faults)
})

test('20 chaos seeds break no promise', { timeout: 180_000 }, async () => {
  let delivered = 0
  for (let seed = 1; seed <= 20; seed++) {
    const report = await runChaos(seed)
    expect(report.violations, `shoal sim chaos --seed ${seed}`).toEqual([])
    delivered += report.delivered
  }
  expect(delivered).toBeGreaterThan(2000)
})
