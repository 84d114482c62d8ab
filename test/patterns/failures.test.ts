import { expect, test } from 'vitest'
import { flipBit, runUnchecked } from '../store/rig.ts'
import { code, drained, heard, never, range, simulated, sorted, withQueue, worker } from './mesh.ts'

const LOSSY = { latency: 3, jitter: 3, loss: 0.02 }

/** Each key's jobs may repeat, but none may begin once a later one has. */
function expectKeyOrder(runs: number[], keys: number) {
  for (const key of range(keys)) {
    const own = runs.filter(n => n % keys === key)
    expect(own).toEqual(sorted(own))
  }
}

/** Two replicas, of which `store` serves the queue. */
async function withReplica(world: any, options = {}) {
  const setup = await withQueue(world, options)
  const replica = await world.store()
  await world.sleep(1000)
  return { ...setup, replica }
}

simulated("a dead worker's jobs go out again when its death is seen", async world => {
  const { store, publish } = await withQueue(world, { ackTimeout: 600_000 })
  await publish(3)
  const { node } = await worker(world, never)
  await world.sleep(100)
  const runs: number[] = []
  await worker(world, () => runs.push(world.now))
  let seenAt = 0
  store.on('leave', () => (seenAt = world.now))
  world.crash(node)
  await world.until(() => runs.length === 3)
  expect(runs[2] - seenAt).toBeLessThan(20)
})

simulated('a job that kills its workers is a dead letter, and those fetched with it are not', async world => {
  const { queue, publish } = await withQueue(world, { maxAttempts: 3 })
  await publish(8)
  const done = new Set<number>()
  let crashes = 0
  for (const _ of range(5)) {
    const { node } = await worker(world, job => {
      if (job.data !== 2) return world.sleep(10).then(() => done.add(job.data))
      crashes++
      world.crash(node)
      return never()
    })
  }
  await drained(world, queue)
  expect(crashes).toBe(3)
  expect(await queue.deadLetters()).toMatchObject([{ data: 2, error: expect.stringContaining('died') }])
  expect(sorted([...done])).toEqual([0, 1, 3, 4, 5, 6, 7])
})

simulated(
  'jobs with one key run in order, one at a time, while workers come, close and die',
  async world => {
    const { queue, publish } = await withQueue(world, { maxAttempts: 100, backoff: 10 })
    await publish(500, n => ({ key: `k${n % 7}` }))
    const runs: number[] = []
    const running = new Map<string, object>()
    const dead = new Set<object>()
    let overlaps = 0
    const start = async () => {
      const self = {}
      const handle = async (job: any) => {
        if (running.has(job.key) && !dead.has(running.get(job.key)!)) overlaps++
        running.set(job.key, self)
        runs.push(job.data)
        await world.sleep(world.random() * 20)
        if (running.get(job.key) === self) running.delete(job.key)
        if (world.random() < 0.05) throw new Error('flaky')
      }
      return { self, ...(await worker(world, handle, { concurrency: 2, prefetch: 3 })) }
    }
    const workers = [await start(), await start(), await start()]
    for (const round of range(12)) {
      await world.sleep(world.random() * 300)
      const { self, node } = workers.shift()!
      if (round % 2) await node.close()
      else world.crash((dead.add(self), node))
      workers.push(await start())
    }
    expect(await drained(world, queue)).toMatchObject({ dead: 0 })
    expect(overlaps).toBe(0)
    expect(new Set(runs).size).toBe(500)
    expectKeyOrder(runs, 7)
  },
  { seeds: 2, network: LOSSY },
)

simulated('a worker that thaws does not run the jobs that went to others meanwhile', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(15, n => ({ key: `k${n % 5}` }))
  const runs: number[] = []
  let finish = () => {}
  const { node } = await worker(world, job => (runs.push(job.data), new Promise<void>(done => (finish = done))))
  await world.until(() => runs.length > 0)
  world.freeze(node)
  await worker(world, job => runs.push(job.data))
  await drained(world, queue)
  world.thaw(node)
  finish()
  await world.sleep(5000)
  expectKeyOrder(runs, 5)
  expect(runs).toHaveLength(16)
  expect(await queue.info()).toMatchObject({ consumers: 2 })
})

simulated('a handler that blocks its process until it is given up on still finishes each job once', async world => {
  const { queue, publish } = await withQueue(world, { maxAttempts: 2 })
  await publish(4)
  const runs: number[] = []
  const { node } = await worker(world, job => {
    runs.push(job.data)
    world.freeze(node, 15_000)
    return world.sleep(15_000)
  })
  await world.sleep(120_000)
  expect(await queue.info()).toMatchObject({ ready: 0, inFlight: 0, dead: 0 })
  expect(sorted(runs)).toEqual(range(4))
})

simulated('a store that closes and restarts under a working consumer repeats nothing', async world => {
  const { store, queue, publish } = await withQueue(world)
  await publish(200, n => ({ key: `k${n % 20}` }))
  const runs: number[] = []
  await worker(world, job => (runs.push(job.data), world.sleep(job.data % 50 === 7 ? 3000 : 10)), { concurrency: 3 })
  await world.sleep(300)
  await store.close()
  await world.sleep(1000)
  await world.restart(store)
  await drained(world, queue)
  expect(sorted(runs)).toEqual(range(200))
  expectKeyOrder(runs, 20)
})

simulated('tries, delays, dead letters and a redrive survive a crash of the store', async world => {
  const { store, queue, publish } = await withQueue(world)
  await publish(4)
  await (await queue.get()).reject()
  const [dead, delayed, done] = [await queue.get(), await queue.get(), await queue.get()]
  await queue.redrive()
  await Promise.all([dead.reject('kept'), delayed.retry({ delay: 100_000 }), done.ack()])
  await world.sleep(500)
  await world.restart(store)
  expect(await queue.info()).toMatchObject({ ready: 2, dead: 1 })
  await (await queue.get()).ack()
  expect(await queue.get()).toBeUndefined()
  await world.sleep(100_000)
  expect(await queue.get()).toMatchObject({ data: 2, attempt: 2 })
  expect(await queue.deadLetters()).toMatchObject([{ data: 1, error: 'kept' }])
})

simulated('a consumer that closes with no store says what may run again', async world => {
  const { store, publish } = await withQueue(world)
  await publish(1)
  const { node } = await worker(world, () => world.sleep(1000))
  const errors = heard(node, 'error')
  await world.sleep(500)
  await store.close()
  await node.close()
  expect(errors).toMatchObject([{ code: 'UNFINISHED', message: expect.stringContaining('1 job, which may run again') }])
})

for (const ending of ['crashes', 'closes']) {
  simulated(
    `with a replica, a queue carries on when its store ${ending}`,
    async world => {
      const { store, queue, publish } = await withReplica(world)
      await publish(1000, n => ({ stored: 2, key: `k${n % 10}` }))
      const runs: number[] = []
      const handle = (job: any) => (runs.push(job.data), job.data === 5 ? job.reject('bad') : world.sleep(5))
      for (const _ of range(2)) await worker(world, handle)
      await world.until(() => runs.length > 500)
      if (ending === 'closes') await store.close()
      else world.crash(store)
      expect(await drained(world, queue)).toMatchObject({ dead: 1, lost: 0, consumers: 2 })
      expect(new Set(runs).size).toBe(1000)
      expect(runs.length).toBeLessThan(ending === 'closes' ? 1005 : 1300)
      expectKeyOrder([...new Set(runs)], 10)
    },
    { seeds: 2, network: LOSSY },
  )
}

simulated('a replica takes over bindings and purges as they were', async world => {
  const { store, node, queue, publish } = await withReplica(world)
  await publish(3)
  await queue.purge()
  await node.publish('late', 'before')
  await queue.bind('late')
  await queue.unbind('job.>')
  await publish(3)
  await node.publish('late', 'after', { stored: 2 })
  await world.sleep(1000)
  world.crash(store)
  expect(await queue.info()).toMatchObject({ subjects: ['late'], ready: 1 })
  expect(await queue.get()).toMatchObject({ data: 'after' })
})

simulated('both sides of a partition work, and when it heals no job is missing', async world => {
  const { store, replica, node, queue } = await withReplica(world)
  const runs = new Set<string>()
  const handle = (job: any) => world.sleep(200).then(() => runs.add(job.data))
  const [left, right, other] = [await worker(world, handle), await worker(world, handle), await world.node()]
  await world.sleep(1000)
  world.partition([store, node, left.node], [replica, other, right.node])
  for (const n of range(100)) {
    await Promise.all([node.publish('job.a', `left ${n}`), other.publish('job.a', `right ${n}`), world.sleep(150)])
  }
  expect([...runs]).toEqual(expect.arrayContaining(['left 0', 'right 0']))
  world.heal()
  await world.until(() => runs.size === 200)
  expect(await drained(world, queue)).toMatchObject({ lost: 0, consumers: 2 })
})

simulated('jobs that only an absent store has are waited for, while others run', async world => {
  const { store, replica, node, queue } = await withReplica(world)
  // The replica learns of the jobs from the queue's record, and of their events from nobody.
  const lone = await world.node()
  const stop = world.drop(({ to, bytes }: any) => to === replica.id && Buffer.from(bytes).includes('stranded'))
  await lone.publish('job.a', 'stranded', { stored: true })
  world.crash(lone)
  await queue.bind('more')
  world.crash(store)
  await world.sleep(10_000)
  stop()
  const runs: string[] = []
  await queue.consume((job: any) => runs.push(job.data))
  await node.publish('job.a', 'fresh')
  await world.sleep(200_000)
  expect(runs).toEqual(['fresh'])
  expect(await queue.info()).toMatchObject({ ready: 1, lost: 0 })
  await world.restart(store)
  await world.until(() => runs.length === 2)
  expect(runs).toEqual(['fresh', 'stranded'])
})

simulated('a consumer waits out a new store that has never heard of its queue', async world => {
  const { store, node, queue } = await withQueue(world)
  const runs: number[] = []
  await queue.consume((job: any) => runs.push(job.data))
  await store.close()
  await world.store()
  await world.sleep(5000)
  await world.restart(store)
  await node.publish('job.a', 1)
  await world.until(() => runs.length > 0)
  expect(runs).toEqual([1])
})

test('a queue whose record is damaged is not made afresh until it is deleted', () =>
  runUnchecked(async (world, disks) => {
    const { store, node, queue } = await withQueue(world)
    await store.close()
    flipBit(disks[0], 'n/queue/work')
    await world.restart(store)
    await world.sleep(1000)
    await expect(node.queue('work', { subjects: ['job.>'] })).rejects.toEqual(code('STORE_DAMAGED'))
    await queue.delete()
    await node.queue('work', { subjects: ['job.>'] })
    expect(await queue.info()).toMatchObject({ ready: 0 })
  }))

test('a replica stands in for a damaged record of a queue', () =>
  runUnchecked(async (world, disks) => {
    const { store, node, publish } = await withReplica(world)
    await publish(3)
    await store.close()
    flipBit(disks[0], 'n/queue/work')
    await world.restart(store)
    expect(await (await node.queue('work', { subjects: ['job.>'] })).info()).toMatchObject({ ready: 3 })
  }))

for (const busy of [false, true]) {
  simulated(
    `a queue made again on a replica that never heard of it keeps its earlier jobs${busy ? ', under load' : ''}`,
    async world => {
      const replica = await world.store()
      await replica.close()
      const { store, node, publish } = await withQueue(world)
      await publish(3)
      world.crash(store)
      await world.restart(replica)
      // The replica gets the first three from the publisher's log, and so takes them to be before the queue's time.
      await world.sleep(10_000)
      const queue = await node.queue('work', { subjects: ['job.>'] })
      const runs = new Set<number>()
      await queue.consume((job: any) => runs.add(job.data))
      await node.publish('job.a', 3)
      await world.until(() => runs.has(3))

      await world.restart(store)
      const count = busy ? 400 : 4
      for (let n = 4; n < count; n++) await Promise.all([node.publish('job.a', n), world.sleep(50)])
      await world.until(() => runs.size === count)
      expect(await drained(world, queue)).toMatchObject({ lost: 0, consumers: 1 })
    },
    { seeds: 4 },
  )
}

simulated(
  'a queue that was deleted and made again while its store was away does not get its old jobs back',
  async world => {
    const { store, node, queue, publish } = await withReplica(world)
    await publish(3)
    await world.sleep(1000)
    world.crash(store)
    await queue.delete()
    await node.queue('work', { subjects: ['job.>'] })
    await world.restart(store)
    await world.sleep(30_000)
    expect(await queue.info()).toMatchObject({ ready: 0 })
  },
)
