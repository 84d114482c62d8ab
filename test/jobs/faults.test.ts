import { expect } from 'vitest'
import { drained, never, range, simulated, withQueue, worker } from '../patterns/mesh.ts'

simulated('a job that never began has used no try, however often its neighbour kills their worker', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(10)
  const tries = []
  for (const _ of range(6)) {
    const { node } = await worker(world, job => {
      tries.push([job.data, job.attempt])
      return job.data === 0 && (world.crash(node), never())
    })
    await world.sleep(3000)
  }
  expect(await drained(world, queue)).toMatchObject({ dead: 1 })
  expect(tries).toEqual([...range(5, 1).map(n => [0, n]), ...range(9, 1).map(n => [n, 1])])
})

simulated('a job that computes for 8 s runs once, and so do those fetched with it', async world => {
  const { queue, publish } = await withQueue(world)
  const runs = []
  for (const _ of range(2)) {
    const { node } = await worker(world, job => (runs.push([job.data, job.attempt]), world.busy(node, 8000)))
  }
  await publish(4)
  await drained(world, queue)
  expect(runs.toSorted()).toEqual(range(4).map(n => [n, 1]))
})

for (const [fault, leastMs, mostMs] of [
  ['freezes', 27_000, 31_000],
  ['is cut off', 27_000, 31_000],
  ['freezes and is then killed', 8000, 9000],
] as const) {
  simulated(`a worker that ${fault} keeps its job for ${leastMs} to ${mostMs} ms`, async world => {
    const { store, publish } = await withQueue(world)
    await publish(1)
    const { node } = await worker(world, never)
    await world.sleep(100)
    const runs = []
    await worker(world, job => runs.push([job.attempt, world.now]))
    const start = world.now
    if (fault === 'is cut off') world.partition([node], [store])
    if (fault === 'is cut off') world.drop(({ from, to }) => from === node.id || to === node.id)
    else world.freeze(node)
    if (fault.endsWith('killed')) await world.sleep(8000).then(() => world.crash(node))
    await world.until(() => runs.length > 0)
    expect(runs[0][0]).toBe(2)
    expect(runs[0][1] - start).toBeGreaterThanOrEqual(leastMs)
    expect(runs[0][1] - start).toBeLessThan(mostMs)
  })
}

simulated('an unrelated job starts at once behind 21,000 of one key', async world => {
  const { node, publish } = await withQueue(world)
  await publish(21_000, () => ({ key: 'hot' }))
  let other = false
  await worker(world, job => (job.key ? world.sleep(1000) : (other = true)), { concurrency: 10 })
  await node.publish('job.b', 0, { stored: true })
  await world.until(() => other, { timeout: 1000 })
  await (await node.queue('work')).purge()
})

simulated('a new job starts at once behind 21,000 delayed retries', async world => {
  const { node, queue, publish } = await withQueue(world, { backoff: 600_000 })
  await publish(21_000, n => ({ key: n % 2 ? `k${n}` : undefined }))
  let [failed, other] = [0, false]
  await worker(
    world,
    job => (job.subject === 'job.b' ? (other = true) : (failed++, Promise.reject(new Error('down')))),
    { prefetch: 1000, concurrency: 1000 },
  )
  await world.until(() => failed === 21_000)
  await node.publish('job.b', 0, { stored: true })
  await world.until(() => other, { timeout: 1000 })
  expect(await queue.purge()).toBe(21_000)
})

simulated('an urgent job goes first behind 25,000 others', async world => {
  const { node, queue, publish } = await withQueue(world, { byPriority: true })
  await publish(25_000)
  await node.publish('job.b', 'urgent', { stored: true, priority: 9 })
  expect([(await queue.get()).data, (await queue.get()).data]).toEqual(['urgent', 0])
})

simulated('a retry keeps its time across a restart of the store', async world => {
  const { store, publish } = await withQueue(world)
  await publish(1)
  const runs = []
  await worker(world, job => runs.push(world.now) === 1 && job.retry({ delay: 12_000 }))
  await world.sleep(1000)
  world.crash(store)
  await world.sleep(9000)
  await world.restart(store)
  await world.until(() => runs.length === 2)
  expect(runs[1] - runs[0]).toBeGreaterThanOrEqual(12_000)
  expect(runs[1] - runs[0]).toBeLessThan(12_100)
})
