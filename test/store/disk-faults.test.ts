import type { World } from '@shoal/sim'
import { expect, test } from 'vitest'
import {
  damagedOn,
  flipBit,
  keysOn,
  metaOn,
  publishAll,
  publishOnce,
  read,
  register,
  replicas,
  run,
  runUnchecked,
  span,
  watch,
} from './rig.ts'

/** Five rows of one publisher, one current value, and a durable name from before them. */
async function fill(world: World, stored: number) {
  await register(world, 'a', 'd')
  const node = await world.node()
  for (const n of span(0, 5)) await node.publish('a', n, { stored })
  await node.publish('big', new Uint8Array(50_000), { stored, retain: true })
  await node.close()
  await world.sleep(1000)
  return node.id
}

test('a full disk fails stored publishes and new names, serves what it has, and recovers', () =>
  run(async (world, disks) => {
    const store = await world.store()
    const node = await world.node()
    await publishAll(node, 'a', [0])
    world.disk(store, { capacityBytes: disks[0].usedBytes })
    await expect(node.publish('a', 1, { stored: true })).rejects.toMatchObject({
      code: 'STORE_FULL',
      message: expect.stringContaining('may yet be stored'),
    })
    await expect(node.publish('a', 'refused', { stored: true })).rejects.toThrow(/is full.*was not published/)
    await expect(read(world, 'a', { durable: 'd' })).rejects.toMatchObject({ code: 'STORE_FULL' })
    await (await read(world, 'a', { from: 'start' })).gets([0, 1])
    expect(store.writable).toBe(false)
    world.disk(store, { capacityBytes: Infinity })
    await world.sleep(1000)
    await publishAll(node, 'a', [2])
    expect(store.writable).toBe(true)
    await node.close()
    await (await read(world, 'a', { from: 'start' })).gets([0, 1, 2])
  }))

test('a publisher that missed the news that a disk has room again finds out', () =>
  run(async (world, disks) => {
    const store = await world.store()
    const node = await world.node()
    await publishAll(node, 'a', [0])
    world.disk(store, { capacityBytes: disks[0].usedBytes })
    await publishOnce(world, 'a', [1]).catch(() => {})
    await world.sleep(1000)
    const stop = world.drop(() => true)
    world.disk(store, { capacityBytes: Infinity })
    await world.until(() => store.writable)
    await world.sleep(20)
    stop()
    await node.publish('a', 2, { stored: true }).catch(() => {})
    await world.sleep(1000)
    await node.publish('a', 3, { stored: true })
  }))

test('a majority goes on past one failing disk', () =>
  run(async (world, disks) => {
    const stores = await replicas(world, 3)
    world.disk(stores[0], { failure: 1 })
    const node = await world.node()
    for (const n of span(0, 5)) await node.publish('a', n, { stored: 'majority' })
    await expect(node.publish('a', 5, { stored: 3 })).rejects.toMatchObject({ code: 'STORE_FAILED' })
    world.disk(stores[0], { failure: 0 })
    await world.until(() => metaOn(disks[0]).events === 5)
  }))

test('a damaged batch is reported, and never delivered', () =>
  runUnchecked(async (world, disks) => {
    await world.store()
    const publisher = await fill(world, 1)
    flipBit(disks[0], keysOn(disks[0], 'd/')[2])
    const reader = await read(world, 'a', { durable: 'd' })
    await reader.reached(4)
    expect([reader.data, reader.losses]).toEqual([[0, 1, 3, 4], [{ publisher, from: 3, to: 3, reason: 'expired' }]])
    expect(world.warnings.map(({ code }) => code)).toContain('STORE_DAMAGED')
  }))

test.each(['b/', 'c/', 'd/', 'e/', 'meta/', 'n/durable', 'r/', 's/', 'v/', 'y/'])(
  'a damaged record under %s is found though nobody reads it, and restored from a replica',
  prefix =>
    runUnchecked(async (world, disks) => {
      const stores = await replicas(world, 2)
      await fill(world, 2)
      const keys = keysOn(disks[0], prefix)
      flipBit(disks[0], keys[keys.length >> 1])
      await world.restart(stores[0])
      await world.sleep(90_000)
      expect([damagedOn(disks[0]), keysOn(disks[0], 'h/')]).toEqual([[], []])
      await stores[1].close()
      await (await read(world, 'a', { durable: 'd' })).gets(span(0, 5))
      expect((await watch(world, 'big')).changes).toEqual(['begin', 'big=50000', 'end'])
    }),
)

test.each(['e/', 'r/', 's/'])('a damaged record under %s costs no event, and does not stop retention', prefix =>
  runUnchecked(async (world, disks) => {
    await world.store({ maxAge: 100_000 })
    await fill(world, 1)
    const keys = keysOn(disks[0], prefix)
    flipBit(disks[0], keys[keys.length >> 1])
    await (await read(world, 'a', { durable: 'd' })).gets(span(0, 5))
    await world.sleep(80_000)
    await publishOnce(world, 'b', [0])
    await world.sleep(20_000)
    expect([metaOn(disks[0]).events, keysOn(disks[0], 'd/').length]).toEqual([1, 1])
  }),
)

test.each(['hole', 'patch'])('once a gap is mended, damage to its %s row hides nothing', kind =>
  runUnchecked(async (world, disks) => {
    const [a, b] = await replicas(world, 2)
    const node = await world.node()
    for (const n of span(0, 3)) await node.publish('a', n, { stored: 2 })
    const [, row] = keysOn(disks[0], 'r/')
    flipBit(disks[0], row.replace('r/', 'd/'))
    await node.close()
    await world.sleep(70_000)
    await b.close()
    flipBit(disks[0], kind === 'hole' ? row : keysOn(disks[0], 'r/').at(-1)!)
    await world.restart(a)
    await (await read(world, 'a', { from: 'start' })).gets([0, 1, 2])
  }),
)

test('a burst that outruns a slow disk is stored whole, in bounded memory', () =>
  run(
    async (world, disks) => {
      const store = await world.store({ disk: { latency: 2000 } })
      const node = await world.node()
      let mostBytes = 0
      const stored = span(0, 56).map(() => node.publish('a', new Uint8Array(2 ** 20), { stored: true }))
      while (world.now < 3000) {
        mostBytes = Math.max(mostBytes, store.stats().queuedBytes)
        await world.sleep(20)
      }
      await Promise.all(stored)
      expect([metaOn(disks[0]).events, Math.round(mostBytes / 2 ** 20)]).toEqual([56, 32])
    },
    { network: { mtu: 65_536 } },
  ))

test('a durable whose only cursor is damaged is refused rather than begun afresh', () =>
  runUnchecked(async (world, disks) => {
    await world.store()
    await fill(world, 1)
    flipBit(disks[0], 'n/durable/d')
    await expect(read(world, 'a', { durable: 'd' })).rejects.toMatchObject({ code: 'STORE_DAMAGED' })
    expect(await (await world.node()).removeDurable('d')).toBe(true)
    await (await read(world, 'a', { durable: 'd', from: 'start' })).gets(span(0, 5))
  }))

test.each([
  ['emptied', 0],
  ['restored from an older backup', 0],
  ['restored on a machine whose clock is behind', -3_600_000],
])('a store that is %s does not strand a subscriber that is ahead of it', (how, skewMs) =>
  runUnchecked(async (world, disks) => {
    let store = await world.store({ name: 'store' })
    const node = await world.node({ log: { maxAge: 100 } })
    const reader = await read(world, 'a', { durable: 'd' })
    await publishAll(node, 'a', [0])
    const backup = disks[0].entries()
    const finished: string[] = []
    for (const n of span(1, 10)) finished.push(await publishOnce(world, 'a', [n]))
    await publishAll(node, 'a', [10])
    await reader.gets(span(0, 11))

    world.crash(store)
    world.skew(store, skewMs)
    disks[0].replace(how === 'emptied' ? [] : backup)
    store = await world.restart(store)
    await world.sleep(5000)
    await publishAll(node, 'a', [11])
    await world.sleep(6000)
    expect(reader.data).toEqual(span(0, 12))
    // The store hears of the publishers that finished since the backup, and no longer knows that they were read.
    expect(reader.losses.filter(({ publisher }) => !finished.includes(publisher))).toEqual([])
    await reader.node.close()
    for (const n of span(12, 30)) await publishOnce(world, 'a', [n])
    await (await read(world, 'a', { durable: 'd' })).gets(span(12, 30))
  }),
)

test('a subscriber that was away during a restore resumes from the cursor in the backup', () =>
  runUnchecked(async (world, disks) => {
    const store = await world.store()
    await register(world, 'a', 'd')
    await publishOnce(world, 'a', [0])
    const backup = disks[0].entries()
    await publishOnce(world, 'a', [1])
    const reader = await read(world, 'a', { durable: 'd' })
    await reader.gets([0, 1])
    await reader.node.close()
    world.crash(store)
    disks[0].replace(backup)
    await world.restart(store)
    await publishOnce(world, 'a', [2])
    await (await read(world, 'a', { durable: 'd' })).gets([0, 2])
  }))

test('a replica restored from an older backup catches up, with the newer cursor', () =>
  runUnchecked(async (world, disks) => {
    const [a, b] = await replicas(world, 2)
    const reader = await read(world, 'a', { durable: 'd' })
    await publishOnce(world, 'a', [0])
    const backup = disks[0].entries()
    await publishOnce(world, 'a', [1])
    await reader.gets([0, 1])
    await reader.node.close()
    world.crash(a)
    await publishOnce(world, 'a', [2])
    disks[0].replace(backup)
    await world.restart(a)
    await world.until(() => metaOn(disks[0]).events === 3)
    await b.close()
    await (await read(world, 'a', { durable: 'd' })).gets([2])
  }))
