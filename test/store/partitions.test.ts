import type { Node } from '@shoal/node'
import { expect, test } from 'vitest'
import { metaOn, publishAll, publishOnce, read, register, run, runUnchecked, span } from './rig.ts'

const alternate = (node: Node, numbers: number[]) =>
  Promise.all(numbers.map(n => node.publish(n % 3 ? 'a.x' : 'b.x', n, { stored: true })))

test('stores with different subjects share the load, and one subscription replays across them in order', () =>
  run(async (world, disks) => {
    const stores = [await world.store({ subjects: ['a.>'] }), await world.store({ subjects: ['b.>'] })]
    await register(world, '>', 'd')
    const node = await world.node()
    await alternate(node, span(0, 300))
    await expect(node.publish('c.x', 0, { stored: true })).rejects.toMatchObject({ code: 'NO_STORE' })
    await node.close()
    expect(disks.map(disk => metaOn(disk).events)).toEqual([200, 100])

    const first = await read(world, '>', { durable: 'd' }, 5)
    await first.reached(100)
    await world.restart(stores[1])
    await first.reached(150)
    await first.node.close()
    expect(first.data).toEqual(span(0, first.data.length))
    await (await read(world, '>', { durable: 'd' })).gets(span(first.data.length, 300))
    await (await read(world, '*.x', { from: 'start' })).gets(span(0, 300))
  }))

test('a subscription is refused while one of its stores is away', () =>
  run(async world => {
    await world.store({ subjects: ['a.>'] })
    const b = await world.store({ subjects: ['b.>'] })
    await world.sleep(1000)
    await b.close()
    await expect(read(world, '>', { from: 'start' })).rejects.toMatchObject({ code: 'NO_STORE' })
    await read(world, 'a.>', { from: 'start' })
  }))

test('a publisher with nothing for a store neither delays a replay nor shows as a loss', () =>
  run(async world => {
    await world.store({ subjects: ['a.>'] })
    await world.store({ subjects: ['b.>'] })
    const node = await world.node({ log: { maxAge: 1000 } })
    await publishAll(node, 'a.x', [0])
    await world.sleep(5000)
    await (await read(world, '>', { from: 'start' })).gets([0], 1000)
    const other = await read(world, 'b.>', { durable: 'd' })
    await node.publish('b.x', 1)
    await other.reached(1, 1000)
    await other.gets([1])
  }))

test('passing a publisher at a store with some subjects does not skip its other events at a store with all', () =>
  run(async world => {
    await world.store()
    await world.store({ subjects: ['a.>'] })
    await register(world, '>', 'd')
    for (const n of span(0, 20)) await publishOnce(world, 'b.x', [n])
    await world.sleep(1000)
    const first = await read(world, '>', { durable: 'd' }, 300)
    await first.reached(3)
    await first.node.close()
    await (await read(world, '>', { durable: 'd' })).gets(span(first.data.length, 20))
  }))

test.each([1, 3])('a new, wider store does not hide what an older one holds (seed %i)', seed =>
  runUnchecked(
    async world => {
      await world.store({ subjects: ['a.>'] })
      const present = await read(world, '>', { durable: 'd' })
      await publishOnce(world, 'a.x', [0, 1])
      await present.gets([0, 1])
      await world.store()
      await present.gets([0, 1])
      await (await read(world, 'a.>', { from: 'start' })).gets([0, 1])
      await (await read(world, '>', { from: 'start' })).gets([0, 1])
    },
    { seed },
  ),
)

test("one store's retention does not cut short what another keeps", () =>
  run(async world => {
    await world.store({ subjects: ['a.>'] })
    await world.store({ subjects: ['b.>'], maxAge: 1000 })
    const node = await world.node({ log: { maxAge: 500 } })
    await alternate(node, span(0, 7))
    await world.sleep(5000)
    await (await read(world, '>', { from: 'start' })).gets([1, 2, 4, 5])
  }))

test.each([1, 3])('`from` reaches as far back as the store with the longest memory (seed %i)', seed =>
  run(
    async world => {
      const from = world.date()
      await world.store({ subjects: ['a.>'] })
      await world.store({ maxAge: 1000 })
      await publishOnce(world, 'a.x', [0])
      await publishAll(await world.node({ log: { maxAge: 500 } }), 'a.x', [1])
      await world.sleep(5000)
      await (await read(world, 'a.>', { from: 'start' })).gets([0, 1])
      await (await read(world, 'a.>', { from })).gets([0, 1])
    },
    { seed },
  ),
)

test('events that no store keeps, published during a replay, are still delivered', () =>
  run(async world => {
    await world.store({ subjects: ['a.>'] })
    await publishOnce(
      world,
      'a.x',
      span(0, 10).map(() => new Uint8Array(1_000_000)),
    )
    const reader = await read(world, '>', { from: 'start' }, 100)
    for (const closes of [false, true]) {
      const node = await world.node()
      for (const n of span(0, 4)) await node.publish(n % 2 ? 'a.x' : 'unkept', n)
      await (closes ? node.close() : node.flush())
    }
    await reader.reached(18)
    expect([reader.data.slice(10), reader.losses]).toEqual([[0, 1, 2, 3, 0, 1, 2, 3], []])
  }))

test("a subscriber that is heard of late gets stored events from before a step of the publisher's clock", () =>
  run(async world => {
    const store = await world.store()
    const [publisher, subscriber] = [await world.node({ log: { maxAge: 1000 } }), await world.node()]
    world.partition([subscriber], [publisher, store])
    const data: unknown[] = []
    await subscriber.subscribe('a', event => void data.push(event.data))
    await publisher.publish('a', 0, { stored: true })
    world.skew(publisher, 3_600_000)
    await world.sleep(3000)
    world.heal()
    await publisher.publish('a', 1)
    await world.until(() => data.includes(1))
    expect(data).toEqual([0, 1])
  }))

test('a replay across narrow stores waits for a silent publisher whose last events reached only one', () =>
  run(async world => {
    const [a] = [await world.store({ subjects: ['a'] }), await world.store({ subjects: ['b'] })]
    const publisher = await world.node()
    await publisher.publish('a', 0, { stored: true })
    const heal = world.drop(frame => frame.from === publisher.id && frame.to === a.id)
    await publisher.publish('a', 1)
    await publisher.publish('b', 2, { stored: true })
    world.freeze(publisher, 20_000)
    await world.sleep(8000)
    heal()
    await (await read(world, '>', { durable: 'all', from: 'start' })).gets([0, 1, 2])
  }))
