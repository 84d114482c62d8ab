import { expect, test } from 'vitest'
import { drained, range, sorted } from '../patterns/mesh.ts'
import { flipBit, keysOn, publishAll, run, runUnchecked } from '../store/rig.ts'

async function parked(world, stores: number) {
  const started = []
  for (const _ of range(stores)) started.push(await world.store({ queueWindow: 10 }))
  const node = await world.node()
  const queue = await node.queue('work', { subjects: ['job'] })
  await publishAll(node, 'job', range(60), { stored: true, key: 'k' })
  await world.sleep(2000)
  return { stores: started, node, queue }
}

test('pages go from every disk once their jobs are done', () =>
  run(async (world, disks) => {
    const { queue } = await parked(world, 2)
    expect(disks.map(disk => keysOn(disk, 'p/').length > 10)).toEqual([true, true])
    await queue.consume(() => {})
    await drained(world, queue)
    await world.sleep(35_000)
    expect(disks.flatMap(disk => [...keysOn(disk, 'p/'), ...keysOn(disk, 'q/')])).toEqual([])
  }))

test('a damaged page is read from a replica', () =>
  runUnchecked(async (world, disks) => {
    const { queue } = await parked(world, 2)
    for (const [i, disk] of disks.entries()) flipBit(disk, keysOn(disk, 'p/')[5 + i])
    const seen = []
    await queue.consume(({ data }) => void seen.push(data))
    await drained(world, queue)
    expect(seen).toEqual(range(60))
  }))

test('a damaged page with no replica is a loss that consumers hear of, and the rest run', () =>
  runUnchecked(async (world, disks) => {
    const { node, queue } = await parked(world, 1)
    flipBit(disks[0], keysOn(disks[0], 'p/')[5])
    const [seen, losses] = [[], []]
    node.on('loss', loss => losses.push(loss))
    await queue.consume(({ data }) => void seen.push(data))
    const { lost } = await drained(world, queue)
    await world.sleep(2000)
    expect([lost > 0, seen.length + lost, losses]).toMatchObject([true, 60, [{ queue: 'work' }]])
  }))

test('both sides of a partition park and finish jobs, and none is missing when it heals', () =>
  run(async world => {
    const { stores, node, queue } = await parked(world, 2)
    const other = await world.node()
    world.partition([stores[0], node], [stores[1], other])
    await world.sleep(8000)
    const seen = new Set<number>()
    for (const side of [node, other])
      await (await side.queue('work')).consume(({ data }) => (seen.add(data), world.sleep(side === node ? 1500 : 2500)))
    await world.sleep(45_000)
    world.heal()
    await world.sleep(20_000)
    await drained(world, queue)
    expect(sorted([...seen])).toEqual(range(60))
  }))
