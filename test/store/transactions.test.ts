import type { Node } from '@shoal/node'
import { expect, test } from 'vitest'
import { metaOn, read, run, span } from './rig.ts'

test('a transaction gives each subscriber its matching events, and a throw gives none', () =>
  run(async (world, disks) => {
    await world.store()
    const [all, some] = [await read(world, '>', {}), await read(world, 'b', {})]
    const node = await world.node()
    const failing = node.transaction(async tx => {
      tx.publish('b', 'rolled back', { retain: true })
      await world.sleep(10)
      throw new Error('no')
    })
    await expect(failing).rejects.toThrow('no')
    const invalid = node.transaction(tx => ['b', 'not valid'].forEach(subject => tx.publish(subject, 'refused')))
    await expect(invalid).rejects.toMatchObject({ code: 'INVALID_SUBJECT' })
    const large = node.transaction(tx => span(0, 5).forEach(() => tx.publish('b', new Uint8Array(8_000_000))))
    await expect(large).rejects.toMatchObject({ code: 'TOO_LARGE' })
    await node.transaction(tx => ['a', 'b', 'a'].forEach((subject, n) => tx.publish(subject, n)), { stored: true })
    expect(metaOn(disks[0]).events).toBe(3)
    await all.gets([0, 1, 2])
    await some.gets([1])
  }))

const SIZE = 60

function publishLarge(node: Node, round: number) {
  return node.transaction(tx => span(0, SIZE).forEach(n => tx.publish(`t.${n % 2}`, [round, 'x'.repeat(1000)])))
}

function tally(data: [number][]) {
  const counts = new Map<number, number>()
  for (const [round] of data) counts.set(round, (counts.get(round) ?? 0) + 1)
  return [...counts.values()]
}

test.each([0, 1])('with %i stores, it is all or none when publishers die halfway on a lossy network', stores =>
  run(
    async (world, disks) => {
      if (stores) await world.store({ lanes: ['datagram'] })
      const [all, half] = [await read(world, 't.*', {}), await read(world, 't.1', {})]
      for (const life of span(0, 16)) {
        const node = await world.node({ lanes: ['datagram'] })
        await node.publish('t.1', [-life - 1])
        await node.flush()
        for (const round of span(0, 4)) await publishLarge(node, life * 4 + round)
        await world.sleep(life * 6)
        world.crash(node)
      }
      await world.sleep(150_000)
      const sizes = (data: [number][]) => tally(data.filter(([round]) => round >= 0))
      expect(sizes(all.data).length).toBeLessThan(64)
      expect(new Set(sizes(all.data))).toEqual(new Set([SIZE]))
      expect(new Set(sizes(half.data))).toEqual(new Set([SIZE / 2]))
      if (stores) expect((metaOn(disks[0]).events - 16) % SIZE).toBe(0)
    },
    { network: { latency: 2, loss: 0.08 } },
  ),
)

test("the end of a transaction whose start never arrived is not delivered when its publisher's gaps are given up", () =>
  run(async (world, disks) => {
    await world.store()
    const reader = await read(world, 't.*', {})
    const node = await world.node({ lanes: ['datagram'] })
    await node.publish('t.0', [0], { stored: true })
    await world.sleep(1000)
    await node.transaction(tx => span(0, 3).forEach(() => tx.publish('t.0', [1, 'x'.repeat(1000)])))
    const dropped = new Set<string>()
    world.drop(({ to, bytes }) => bytes.length > 1000 && !dropped.has(to) && Boolean(dropped.add(to)))
    await node.publish('t.0', [2])
    await world.sleep(0.5)
    world.crash(node)
    await world.sleep(150_000)
    expect([reader.data, metaOn(disks[0]).events]).toEqual([[[0], [2]], 2])
    expect(reader.losses.flatMap(({ from, to }) => span(from, to + 1))).toEqual([2, 3, 4])
  }))
