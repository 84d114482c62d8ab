import { expect, test } from 'vitest'
import { encodeValue } from '../../packages/protocol/src/wire/value.ts'
import { KEY } from '../../packages/store/src/schema.ts'
import { sealValue } from '../../packages/store/src/table.ts'
import { keysOn, metaOn, publishAll, publishOnce, read, register, replicas, run, runUnchecked, span } from './rig.ts'

test('a durable whose position has aged out gets a loss, then continues', () =>
  run(async (world, disks) => {
    const store = await world.store({ maxAge: 10_000 })
    await register(world, 'a', 'd')
    const finished = await publishOnce(world, 'a', [0, 1])
    const node = await world.node({ log: { maxAge: 1000 } })
    await publishAll(node, 'a', [2, 3, 4])
    await world.sleep(8000)
    expect(metaOn(disks[0]).events).toBe(5)
    await publishAll(node, 'a', [5])
    await world.sleep(4000)
    expect(metaOn(disks[0]).events).toBe(1)
    await world.restart(store)

    const reader = await read(world, 'a', { durable: 'd' })
    await reader.reached(1)
    await node.publish('a', 6)
    await reader.reached(2)
    expect([reader.data, reader.losses]).toEqual([
      [5, 6],
      [
        { publisher: finished, from: 1, to: 2, reason: 'expired' },
        { publisher: node.id, from: 1, to: 3, reason: 'expired' },
      ],
    ])
    await reader.node.close()
    await (await read(world, 'a', { durable: 'd' })).gets([])
  }))

test('`maxBytes` drops the oldest events, and `start` is the oldest that is left', () =>
  run(async (world, disks) => {
    await world.store({ maxBytes: 200_000 })
    const node = await world.node({ log: { maxAge: 100 } })
    for (const n of span(0, 200)) await node.publish('a', [n, 'x'.repeat(10_000)], { stored: true })
    await world.sleep(2000)
    const { bytes, events } = metaOn(disks[0])
    expect(bytes).toBeLessThanOrEqual(200_000)
    expect(bytes).toBeGreaterThan(185_000)
    expect(disks[0].usedBytes).toBeLessThan(210_000)
    const reader = await read(world, 'a', { from: 'start' })
    await world.sleep(6000)
    expect([reader.data.map(([n]) => n), reader.losses]).toEqual([span(200 - events, 200), []])
  }))

test('a replay that retention overtakes is told exactly what it missed', () =>
  run(async world => {
    await world.store({ maxAge: 3000 })
    const node = await world.node({ log: { maxAge: 100 } })
    for (const n of span(1, 101)) await node.publish('a', [n, 'x'.repeat(100_000)], { stored: true })
    const reader = await read(world, 'a', { from: 'start' }, 300)
    await world.sleep(60_000)
    const lost = reader.losses.flatMap(({ from, to }) => span(from, to + 1))
    expect(lost.length).toBeGreaterThan(0)
    expect([...reader.data.map(([n]) => n), ...lost]).toEqual(span(1, 101))
  }))

test('the index does not hide a loss', () =>
  run(async world => {
    await world.store({ maxAge: 10_000 })
    await register(world, 'wanted', 'd')
    const node = await world.node({ log: { maxAge: 100 } })
    await node.publish('wanted', new Uint8Array(60_000), { stored: true })
    await node.publish('other', 0, { stored: true })
    await world.sleep(12_000)
    await node.publish('other', new Uint8Array(60_000), { stored: true })
    const reader = await read(world, 'wanted', { durable: 'd' })
    await world.sleep(1000)
    expect(reader.losses).toMatchObject([{ from: 1, reason: 'expired' }])
  }))

test('a replica that is away delays a reader once, not once for each loss', () =>
  run(async world => {
    const [, away] = [await world.store({ maxAge: 1000 }), await world.store({ maxAge: 1000 })]
    await register(world, 'a', 'd')
    for (const n of span(0, 20)) await publishOnce(world, 'a', [n])
    await world.sleep(3000)
    await away.close()
    const reader = await read(world, 'a', { durable: 'd' })
    await world.until(() => reader.losses.length === 20, { timeout: 65_000 })
  }))

test('what has expired is not copied back from a replica', () =>
  run(async (world, disks) => {
    await replicas(world, 1)
    const brief = await world.store({ maxAge: 1000 })
    await publishOnce(world, 'a', [0], { stored: 2 })
    await world.sleep(3000)
    await world.restart(brief)
    await world.sleep(500)
    expect([metaOn(disks[1]).written, keysOn(disks[1], 'd/')]).toEqual([1, []])
  }))

test('a reader whose checkpoint passes publishers that the store has forgotten is told', () =>
  runUnchecked(async (world, disks) => {
    const store = await world.store({ maxAge: 1000 })
    const reader = await read(world, 'a', { durable: 'd' })
    await world.sleep(1000)
    world.freeze(reader.node)
    await world.sleep(10_000)
    const publisher = await publishOnce(world, 'a', [0])
    await world.sleep(5000)
    await store.close()
    // As retention leaves it, once 100,000 more publishers have come and gone.
    const meta = metaOn(disks[0])
    disks[0].apply([...keysOn(disks[0], 'r/'), `s/${publisher}`].map(key => ({ key, value: undefined })))
    const forgetful = encodeValue({ ...meta, markers: 0, forgottenRow: meta.expiredRow })
    disks[0].apply(KEY.meta.map(key => ({ key, value: sealValue(key, [forgetful]) })))
    await world.restart(store)
    world.thaw(reader.node)
    await world.sleep(60_000)
    expect(reader.losses.filter(loss => loss.publisher === '')).toMatchObject([{ reason: 'expired' }])
  }))
