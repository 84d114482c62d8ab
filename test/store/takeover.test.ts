// A queue changes stores, or its only store comes back empty.
import { expect, test } from 'vitest'
import type { Loss, Node } from '@shoal/node'
import type { World } from '@shoal/sim'
import { publishAll, replicas, run, runUnchecked, span } from './rig.ts'

/** Three workers on a queue of four keys, and whatever they did that they should not have. */
async function keyedWork(world: World, handle: (worker: Node) => Promise<void>) {
  const producer = await world.node()
  await producer.queue('work', { subjects: ['job'] })
  const running = new Set<string>()
  const overlaps: number[] = []
  const ran: number[] = []
  for (const _ of span(0, 3)) {
    const worker = await world.node()
    const queue = await worker.queue('work')
    await queue.consume(async ({ key, data }: any) => {
      if (running.has(key)) overlaps.push(data)
      running.add(key)
      ran.push(data)
      await handle(worker)
      running.delete(key)
    })
  }
  const publish = (count: number, stored: number) =>
    Promise.all(span(0, count).map(n => producer.publish('job', n, { stored, key: `key-${n % 4}` })))
  return { publish, overlaps, ran }
}

const HANDLERS = {
  'block for 20 ms': { latency: 1, handle: (world: World, worker: Node) => world.busy(worker, 20) },
  'are 10 ms away': { latency: 10, handle: (world: World) => world.sleep(5) },
  'block for 2 s now and then': {
    latency: 1,
    handle: (world: World, worker: Node) => world.busy(worker, world.random() < 0.02 ? 2000 : 5),
  },
}

test.each(
  Object.entries(HANDLERS).flatMap(([name, handlers]) => [1, 3].map(count => [count, name, handlers] as const)),
)(
  'clean restarts of %i stores neither repeat a job nor overlap a key, when workers %s',
  (count, _, { latency, handle }) =>
    run(
      async world => {
        const stores = await replicas(world, count)
        const { publish, overlaps, ran } = await keyedWork(world, worker => handle(world, worker))
        await publish(2000, count)
        for (const restart of span(0, 18)) {
          await world.sleep(300)
          await stores[restart % count].close()
          stores[restart % count] = await world.restart(stores[restart % count])
        }
        await world.until(() => new Set(ran).size === 2000, { timeout: 300_000 })
        expect(overlaps).toEqual([])
        expect(ran).toHaveLength(2000)
      },
      { network: { latency } },
    ),
)

test.each(span(1, 6))('a crash of the store repeats jobs, but not beside their key (seed %i)', seed =>
  run(
    async world => {
      const stores = await replicas(world, 3)
      const { publish, overlaps, ran } = await keyedWork(world, () => world.sleep(world.random() < 0.1 ? 2500 : 10))
      await publish(200, 3)
      for (const store of stores) {
        await world.sleep(3000)
        world.crash(store)
        await world.sleep(3000)
        await world.restart(store)
      }
      await world.until(() => new Set(ran).size === 200)
      expect(overlaps).toEqual([])
    },
    { seed },
  ),
)

test('a job taken with get stays with its taker when the queue changes stores', () =>
  run(async world => {
    const stores = await replicas(world, 2)
    const [taker, other] = [await world.node(), await world.node()]
    const queue = await taker.queue('work', { subjects: ['job'] })
    await publishAll(taker, 'job', [1], { stored: 2 })
    const job = await queue.get()
    for (const store of stores) {
      await store.close()
      expect(await (await other.queue('work')).get()).toBeUndefined()
      await world.restart(store)
    }
    await job!.ack()
    expect(await queue.info()).toMatchObject({ ready: 0, inFlight: 0 })
  }))

async function consumer(world: World) {
  const node = await world.node()
  const ran: unknown[] = []
  const losses: Loss[] = []
  node.on('loss', loss => losses.push(loss))
  await (await node.queue('work')).consume(job => void ran.push(job.data))
  return { node, ran, losses }
}

test.each(['closed', 'crashed'])('consumers make their queue again on a store that %s and came back empty', how =>
  run(async world => {
    const store = await world.store()
    const producer = await world.node()
    await publishAll(producer, 'job', ['before the queue'])
    const queue = await producer.queue('work', { subjects: ['job'], maxAttempts: 7 })
    const consumers = [await consumer(world), await consumer(world)]
    const ran = () => consumers.flatMap(({ ran }) => ran).toSorted()
    await queue.bind('more')
    await publishAll(producer, 'job', [1, 2])
    await world.sleep(2000)

    if (how === 'closed') await store.close()
    else world.crash(store)
    await world.restart(store, { wipe: true })
    await publishAll(producer, 'job', [3])
    await publishAll(producer, 'more', [4])
    await world.until(() => ran().length >= 4, { timeout: 10_000 })
    await world.sleep(15_000)
    expect(ran()).toEqual([1, 2, 3, 4])
    for (const { losses } of consumers) expect(losses).toMatchObject([{ publisher: '', reason: 'gone', queue: 'work' }])
    expect(await queue.info()).toMatchObject({ subjects: ['job', 'more'], maxAttempts: 7, consumers: 2 })
  }),
)

test('a consumer is told when its store is restored from a backup, and what was bound since is bound again', () =>
  runUnchecked(async (world, disks) => {
    const store = await world.store()
    const producer = await world.node()
    const queue = await producer.queue('work', { subjects: ['job'] })
    const { ran, losses } = await consumer(world)
    const backup = disks[0].entries()
    await queue.bind('more')
    await world.sleep(2000)
    await store.close()
    disks[0].replace(backup)
    await world.restart(store)
    await publishAll(producer, 'more', [1])
    await world.until(() => ran.length === 1, { timeout: 10_000 })
    expect(losses).toMatchObject([{ queue: 'work' }])
  }))

test('a consumer is told when the only store of its jobs comes back empty, though another has the record', () =>
  run(async world => {
    const store = await world.store({ name: 'jobs', subjects: ['job'] })
    await world.store({ name: 'other', subjects: ['other'] })
    const producer = await world.node()
    await producer.queue('work', { subjects: ['job'] })
    const { ran, losses } = await consumer(world)
    await store.close()
    await world.restart(store, { wipe: true })
    await publishAll(producer, 'job', [1])
    await world.until(() => ran.length === 1, { timeout: 10_000 })
    expect(losses).toMatchObject([{ queue: 'work' }])
  }))

test('a consumer is told of the loss when another node has made the queue again first', () =>
  run(async world => {
    const store = await world.store()
    const producer = await world.node()
    await producer.queue('work', { subjects: ['job'] })
    const { node, losses } = await consumer(world)
    world.freeze(node)
    await store.close()
    await world.restart(store, { wipe: true })
    await producer.queue('work', { subjects: ['job'] })
    world.thaw(node)
    await world.until(() => losses.length > 0, { timeout: 10_000 })
    expect(losses).toMatchObject([{ queue: 'work' }])
  }))

test('a consumer does not bring back a queue that was deleted', () =>
  run(async world => {
    const store = await world.store()
    const producer = await world.node()
    const queue = await producer.queue('work', { subjects: ['job'] })
    const { node, losses } = await consumer(world)
    world.freeze(node)
    await queue.delete()
    await store.close()
    await world.restart(store)
    world.thaw(node)
    await world.until(() => world.warnings.some(({ code }) => code === 'NO_QUEUE'))
    await expect(queue.info()).rejects.toMatchObject({ code: 'NO_QUEUE' })
    expect(losses).toEqual([])
  }))

test('a store that keeps other subjects does not call a queue missing while its store is away', () =>
  run(async world => {
    const narrow = await world.store({ subjects: ['other'] })
    const wide = await world.store()
    await narrow.close()
    const queue = await (await world.node()).queue('work', { subjects: ['job'] })
    await wide.close()
    await world.restart(narrow)
    await world.sleep(20_000)
    await expect(queue.info()).rejects.toMatchObject({ code: 'NO_STORE' })
    await world.restart(wide)
    await expect(queue.info()).resolves.toMatchObject({ name: 'work' })
  }))
