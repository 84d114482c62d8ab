import { expect, test } from 'vitest'
import { cursorOn, keysOn, metaOn, publishAll, publishOnce, read, register, replicas, run, span } from './rig.ts'

test('`stored: N` resolves only once N stores have synced', () =>
  run(async (world, disks) => {
    const stores = await replicas(world, 3)
    world.disk(stores[1], { latency: 100 })
    world.disk(stores[2], { latency: 1000 })
    const node = await world.node()
    for (const [i, stored] of ([1, 2, 'majority', 3] as const).entries()) {
      await node.publish('a', i, { stored })
      expect(disks.filter(disk => metaOn(disk).events > i)).toHaveLength(stored === 'majority' ? 2 : stored)
      await world.sleep(5000)
    }
    await expect(node.publish('a', 0, { stored: 4 })).rejects.toMatchObject({ code: 'NO_STORE' })
  }))

test('a majority is of the stores known, also to a publisher that never met them', () =>
  run(async world => {
    const stores = await replicas(world, 3)
    await world.store({ subjects: ['other'] }).then(store => store.close())
    await stores[0].close()
    await publishOnce(world, 'a', [0], { stored: 'majority' })
    world.crash(stores[1])
    await world.restart(stores[2])
    const reader = await read(world, 'a', {})
    const node = await world.node()
    await expect(node.publish('a', 1, { stored: 'majority' })).rejects.toMatchObject({
      code: 'NO_STORE',
      message: expect.stringMatching(/2 stores must confirm "a", but only 1 of the 3 known.*was not published/),
    })
    await reader.gets([])

    for (const { id } of node.stores().filter(store => !store.node)) await node.removeStore(id)
    await node.publish('a', 2, { stored: 'majority' })
  }))

test('a publish that is under way when two of three stores die times out, and says that it may be stored', () =>
  run(async world => {
    const stores = await replicas(world, 3)
    const node = await world.node()
    world.crash(stores[0])
    world.crash(stores[1])
    await expect(node.publish('a', 0, { stored: 'majority' })).rejects.toMatchObject({
      code: 'TIMEOUT',
      message: expect.stringMatching(/Only 1 of 2 stores.*may yet be stored/),
    })
    await (await read(world, 'a', { from: 'start' })).gets([0])
  }))

test.each([0, 1])('store %i of three is wiped under load: nothing stops, and the new one converges', victim =>
  run(
    async (world, disks) => {
      const stores = await replicas(world, 3)
      await publishOnce(world, 'a', span(0, 100), { stored: 3 })
      const reader = await read(world, 'a', { durable: 'd', from: 'start' })
      await reader.reached(100)
      const node = await world.node({ log: { maxAge: 200 } })
      let slowestMs = 0
      for (const n of span(100, 600)) {
        if (n === 200) world.crash(stores[victim])
        if (n === 400) void world.restart(stores[victim], { wipe: true })
        const began = world.now
        await node.publish('a', n, { stored: 'majority' })
        slowestMs = Math.max(slowestMs, world.now - began)
        await world.sleep(20)
      }
      expect(slowestMs).toBeLessThan(1000)
      await reader.gets(span(0, 600))
      expect([metaOn(disks[victim]).events, keysOn(disks[victim], 'h/'), node.stores().length]).toEqual([600, [], 3])

      await Promise.all([reader.node.close(), node.close()])
      for (const store of stores.toSpliced(victim, 1)) await store.close()
      await (await read(world, 'a', { durable: 'd' })).gets([])
      const fresh = await read(world, 'a', { from: 'start' })
      await fresh.reached(600)
      expect([fresh.data.filter(n => n < 100), fresh.data.filter(n => n >= 100)]).toEqual([
        span(0, 100),
        span(100, 600),
      ])
    },
    { network: { loss: 0.01 } },
  ),
)

test("stores fill each other's gaps", () =>
  run(async (world, disks) => {
    let [a, b] = await replicas(world, 2)
    await b.close()
    await publishOnce(world, 'x', [0])
    await a.close()
    b = await world.restart(b)
    await publishOnce(world, 'x', [1])
    await world.sleep(600_000)
    const seed = await world.node()
    a = await world.restart(a)
    await world.until(() => disks.every(disk => metaOn(disk).events === 2))
    expect(seed.stores().filter(({ node }) => node)).toHaveLength(2)
  }))

test('a hole is mended when the store that has its events returns', () =>
  run(async (world, disks) => {
    const [a, b] = await replicas(world, 2)
    const node = await world.node({ log: { maxAge: 100 } })
    await publishAll(node, 'x', [0], { stored: 2 })
    await b.close()
    await publishAll(node, 'x', [1])
    await world.sleep(3000)
    await a.close()
    await world.restart(b)
    await world.sleep(1000)
    await publishAll(node, 'x', [2])
    expect(keysOn(disks[1], 'h/')).toHaveLength(1)
    const waiting = await read(world, 'x', { from: 'start' })
    await world.sleep(5000)
    const again = await world.restart(a)
    await waiting.gets([0, 1, 2])
    await Promise.all([again.close(), node.close()])
    await (await read(world, 'x', { from: 'start' })).gets([0, 1, 2])
  }))

test('a store that returns while another is being asked is asked too, before a loss is declared', () =>
  run(async world => {
    const [a, b] = await replicas(world, 2)
    const node = await world.node({ log: { maxAge: 100 } })
    await a.close()
    await publishAll(node, 'x', [0])
    await world.sleep(3000)
    await b.close()
    const slow = await world.restart(a)
    await world.sleep(1000)
    await node.close()
    const reader = await read(world, 'x', { from: 'start' })
    await world.sleep(1000)
    world.freeze(slow, 1200)
    await world.sleep(300)
    await world.restart(b)
    await reader.gets([0])
  }))

test.each([0, 1])('a replay fails over when store %i dies in the middle of it', victim =>
  run(
    async world => {
      const stores = await replicas(world, 2)
      const padding = 'x'.repeat(20_000)
      for (const from of span(0, 5))
        await publishOnce(
          world,
          'a',
          span(from * 100, from * 100 + 100).map(n => [n, padding]),
          { stored: 2 },
        )
      const reader = await read(world, 'a', { durable: 'd', from: 'start' }, 2)
      await reader.reached(50)
      world.crash(stores[victim])
      await reader.reached(500)
      await world.sleep(6000)
      expect([reader.data.map(([n]) => n), reader.losses]).toEqual([span(0, 500), []])
    },
    { network: { mtu: 65_536 } },
  ),
)

test('a cursor holds at a replica that was away while its publishers finished', () =>
  run(async (world, disks) => {
    const [a, b] = await replicas(world, 2)
    const publisher = await world.node()
    await register(world, 'x', 'd')
    await publishAll(publisher, 'x', [0, 1], { stored: 2 })
    world.crash(b)
    await world.sleep(10_000)
    await publisher.close()
    const first = await read(world, 'x', { durable: 'd' })
    await first.gets([0, 1])
    world.crash(a)
    await world.restart(b)
    await first.gets([0, 1])
    await world.sleep(10_000)
    await first.node.close()
    await (await read(world, 'x', { durable: 'd' })).gets([])
    expect(cursorOn(disks[1], 'd')).toBeDefined()
  }))

test('a cursor stays small while a replica is away for good', () =>
  run(async (world, disks) => {
    const [, b] = await replicas(world, 2)
    await b.close()
    const reader = await read(world, 'x', { durable: 'd' })
    for (const n of span(0, 140)) await publishOnce(world, 'x', [n])
    await reader.gets(span(0, 140))
    expect(Object.keys(cursorOn(disks[0], 'd')!.positions).length).toBeLessThanOrEqual(128)
  }))

test('a removed name stays removed at a replica that was away', () =>
  run(async world => {
    const [a, b] = await replicas(world, 2)
    await register(world, 'x', 'd')
    await b.close()
    const node = await world.node()
    await node.removeDurable('d')
    await world.restart(b)
    await world.sleep(2000)
    await a.close()
    expect(await node.durables()).toEqual([])
  }))
