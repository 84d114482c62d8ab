// One store is sick while its replicas are well. The fault lasts for as long as each test looks.
import { describe, expect, test } from 'vitest'
import type { Store } from '@shoal/node'
import type { World } from '@shoal/sim'
import { publishAll, publishOnce, read, register, replicas, run, span, watch } from './rig.ts'

const RESUME_MS = 10_000

type Fault = (world: World, store: Store, others: any[]) => void

const WRITE_FAULTS: Record<string, Fault> = {
  full: (world, store) => world.disk(store, { capacityBytes: 0 }),
  failing: (world, store) => world.disk(store, { failure: 1 }),
  hung: (world, store) => world.disk(store, { hung: true }),
  slow: (world, store) => world.disk(store, { latency: 30_000 }),
}
const FAULTS: Record<string, Fault> = {
  ...WRITE_FAULTS,
  unreadable: (world, store) => world.disk(store, { readFailure: 1 }),
  'stuck in a read': (world, store) => world.disk(store, { hungReads: true }),
  deaf: (world, store, others) => world.partition(others, [store], { oneWay: true }),
  mute: (world, store, others) => world.partition([store], others, { oneWay: true }),
}

/** Three replicas, with the one that nodes turn to first at the front. */
async function ranked(world: World) {
  const stores = await replicas(world, 3)
  const node = await world.node()
  const order = node.stores().map(store => store.node)
  return { node, stores: stores.toSorted((a, b) => order.indexOf(a.id) - order.indexOf(b.id)) }
}

async function working(world: World) {
  const { node, stores } = await ranked(world)
  const queue = await node.queue('work', { subjects: ['job'] })
  const worker = await world.node()
  const ran: number[] = []
  await (await worker.queue('work')).consume(job => void ran.push(job.data as number))
  await publishAll(node, 'job', span(0, 10))
  await world.until(() => ran.length === 10)
  await world.sleep(1000)
  const [sick, ...healthy] = stores
  return { node, queue, worker, ran, sick, others: [node, worker, ...healthy] }
}

describe.each(Object.entries(FAULTS))('beside a store that is %s', (_, strike) => {
  test('jobs run, once each', () =>
    run(async world => {
      const { node, queue, ran, sick, others } = await working(world)
      strike(world, sick, others)
      const struckAt = world.now
      await publishAll(node, 'job', span(10, 110), { stored: 2 })
      await world.until(() => ran.length >= 110)
      expect(await queue.info()).toMatchObject({ ready: 0, consumers: 1 })
      expect(world.now - struckAt).toBeLessThan(RESUME_MS)
      await world.sleep(15_000)
      expect(ran).toEqual(span(0, 110))
    }))

  test('a queue can be made, changed and purged', () =>
    run(async world => {
      const { node, queue, sick, others } = await working(world)
      strike(world, sick, others)
      const struckAt = world.now
      await queue.bind('more')
      const fresh = await node.queue('fresh', { subjects: ['fresh'] })
      await publishAll(node, 'fresh', span(0, 3))
      expect(await fresh.purge()).toBe(3)
      expect((await queue.info()).subjects).toEqual(['job', 'more'])
      expect(world.now - struckAt).toBeLessThan(RESUME_MS)
    }))

  test('a durable resumes, and a new name begins', () =>
    run(async world => {
      const { node, stores } = await ranked(world)
      await register(world, 'a', 'old')
      await publishOnce(world, 'a', span(0, 50), { stored: 3 })
      const reader = await world.node()
      await world.sleep(1000)
      strike(world, stores[0], [node, reader, ...stores.slice(1)])
      const struckAt = world.now
      const got = { old: [] as unknown[], new: [] as unknown[] }
      for (const name of ['old', 'new'] as const)
        await reader.subscribe('a', event => void got[name].push(event.data), { durable: name, from: 'start' })
      await publishAll(node, 'a', span(50, 60), { stored: 'majority' })
      await world.until(() => got.old.length + got.new.length === 120)
      expect(world.now - struckAt).toBeLessThan(RESUME_MS)
      expect(got).toEqual({ old: span(0, 60), new: span(0, 60) })
    }))
})

describe.each(Object.entries(WRITE_FAULTS))('a store that is %s', (_, strike) => {
  test('says so, and hands over what it could not save', () =>
    run(async world => {
      const { node, stores } = await ranked(world)
      const errors: string[] = []
      stores[0].on('error', ({ code }) => errors.push(code))
      const queue = await node.queue('work', { subjects: ['job'] })
      await publishAll(node, 'job', span(0, 3), { stored: 3 })
      const jobs = [await queue.get(), await queue.get()]
      strike(world, stores[0], [])
      await Promise.all([jobs[0]!.ack(), jobs[1]!.reject('no')])
      await publishAll(node, 'job', [3], { stored: 2 })
      await world.sleep(RESUME_MS)
      expect(errors).toEqual([expect.stringMatching(/^STORE_(FULL|FAILED)$/)])
      expect(await queue.info()).toMatchObject({ ready: 2, inFlight: 0, dead: 1 })
      await queue.consume(() => {})
    }))

  test('holds up neither a flush nor a close, nor the removal of a name', () =>
    run(async world => {
      const { node, stores } = await ranked(world)
      await register(world, 'a', 'spent')
      strike(world, stores[0], [])
      await publishAll(node, 'a', [0])
      await world.sleep(3000)
      const startedAt = world.now
      await publishOnce(world, 'a', [1])
      await node.flush()
      expect(await node.removeDurable('spent')).toBe(true)
      expect(await node.durables()).toEqual([])
      expect(world.now - startedAt).toBeLessThan(1000)
      expect(world.warnings.filter(({ code }) => code === 'UNFINISHED')).toEqual([])
    }))
})

test('a store whose disk hangs still closes in time, and says what it left', () =>
  run(async world => {
    const { node, stores } = await ranked(world)
    world.disk(stores[0], { hung: true })
    await publishAll(node, 'a', [0])
    let closed = false
    void stores[0].close({ timeout: 3000 }).then(() => (closed = true))
    await world.until(() => closed, { timeout: 4500 })
    expect(world.warnings.map(({ code }) => code)).toContain('UNFINISHED')
  }))

test('a durable says why no store took its last checkpoint', () =>
  run(async world => {
    const store = await world.store()
    const reader = await read(world, 'a', { durable: 'reader' })
    await publishOnce(world, 'a', [1])
    world.disk(store, { failure: 1 })
    await reader.subscription.close()
    const unfinished = world.warnings.filter(({ code }) => code === 'UNFINISHED')
    expect(unfinished).toMatchObject([{ message: expect.stringMatching(/last checkpoint.*failed a write/) }])
  }))

test('a watch gets the value that a lone store could write only after its publisher had gone', () =>
  run(async world => {
    const store = await world.store()
    const { values } = await watch(world, 'v')
    const publisher = await world.node()
    world.disk(store, { hung: true })
    await publisher.publish('v', 1, { retain: true })
    await publisher.close()
    await world.sleep(3000)
    world.disk(store, { hung: false })
    await world.sleep(RESUME_MS)
    expect(values).toEqual({ v: 1 })
  }))

test('a replay across stores with different subjects does not wait for a sick one that has a replica', () =>
  run(async world => {
    await world.store({ subjects: ['b'] })
    await publishOnce(world, 'b', span(0, 3))
    const [sick] = [await world.store({ subjects: ['a'] }), await world.store({ subjects: ['a'] })]
    await world.sleep(1000)
    world.disk(sick, { readFailure: 1 })
    const reader = await read(world, '>', { from: 'start' })
    await reader.reached(3, RESUME_MS)
    await reader.gets(span(0, 3))
  }))

test('a durable waits for a store that it knew, though an emptied replica cannot vouch for it', () =>
  run(async world => {
    const [kept, emptied] = await replicas(world, 2)
    const reader = await read(world, 'a', { durable: 'reader' })
    const publisher = await world.node({ log: { maxAge: 500 } })
    world.partition([reader.node], [kept, emptied, publisher])
    await publishAll(publisher, 'a', span(0, 3), { stored: 2 })
    await world.sleep(25_000)
    await Promise.all([kept.close(), emptied.close()])
    await world.restart(emptied, { wipe: true })
    world.heal()
    await world.sleep(10_000)
    await world.restart(kept)
    await reader.gets(span(0, 3))
  }))

test('a disk that takes over a second for write after write makes its store sick', () =>
  run(async world => {
    const store = await world.store()
    const node = await world.node()
    world.disk(store, { latency: 1300 })
    for (const n of span(0, 30)) await node.publish('a', n, { stored: true })
    expect(world.warnings).toContainEqual(expect.objectContaining({ code: 'STORE_FAILED' }))
  }))

test('a lone store that is slow is waited for', () =>
  run(async world => {
    const store = await world.store()
    const node = await world.node()
    world.disk(store, { latency: 4000 })
    const queue = await node.queue('work', { subjects: ['job'] })
    await node.publish('job', 1, { stored: true })
    await (await queue.get())!.ack()
  }))

test('a lone store that fails to read for a while loses nothing', () =>
  run(async world => {
    const store = await world.store()
    await register(world, 'a', 'reader')
    await publishOnce(
      world,
      'a',
      span(0, 2000).map(n => [n, new Uint8Array(10_000)]),
    )
    const reader = await read(world, 'a', { durable: 'reader' }, 1)
    const errors: string[] = []
    reader.node.on('error', ({ code }) => errors.push(code))
    world.disk(store, { readFailure: 1 })
    const late = await world.node()
    await late.publish('a', [2000])
    await world.sleep(30_000)
    expect(errors).toContain('STORE_FAILED')
    world.disk(store, { readFailure: 0 })
    await reader.reached(2001)
    await late.publish('a', [2001], { stored: true })
    expect(reader.data.map(([n]) => n).toSorted((a, b) => a - b)).toEqual(span(0, 2002))
    expect(reader.losses).toEqual([])
  }))

test.each(span(1, 13))('a damaged page stops no durable, watch, queue or new replica (seed %i)', seed =>
  run(
    async world => {
      const { node, stores } = await ranked(world)
      const queue = await node.queue('work', { subjects: ['a'] })
      await register(world, 'a', 'reader')
      // Its log soon drops what it has sent, so that stores are the only source.
      const publisher = await world.node({ log: { maxAge: 500 } })
      for (const n of span(0, 60)) {
        await publisher.publish('a', [n, new Uint8Array(seed * 20)], { stored: 3 })
        await publisher.publish(`v.${n}`, n, { stored: 3, retain: true })
      }
      await world.sleep(2000)
      world.damage(stores[0], { page: true })

      const struckAt = world.now
      const reader = await read(world, 'a', { durable: 'reader' })
      const { values } = await watch(world, 'v.*')
      const ran = new Set()
      await queue.consume((job: any) => void ran.add(job.data[0]))
      await world.store()
      await publisher.publish('a', [60], { stored: 3 })
      await world.until(() => reader.data.length === 61 && ran.size === 61)
      expect(world.now - struckAt).toBeLessThan(RESUME_MS)
      expect(reader.data.map(([n]) => n)).toEqual(span(0, 61))
      expect(Object.keys(values)).toHaveLength(60)

      world.crash(stores[0])
      await publisher.publish('a', [61], { stored: 3 })
      expect(reader.losses).toEqual([])
      await world.restart(stores[0], { wipe: true })
    },
    { seed },
  ),
)
