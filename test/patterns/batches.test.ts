import { expect } from 'vitest'
import { drained, range, simulated, sorted, withQueue } from './mesh.ts'

const dataOf = (jobs: any[]) => jobs.map(job => job.data)

simulated('a batch runs when it is full, or when its first job has waited', async world => {
  const { queue, publish } = await withQueue(world)
  const batches: number[][] = []
  await queue.consumeBatch((jobs: any[]) => batches.push([jobs.length, Math.round((world.now - start) / 100)]), {
    size: 10,
    maxWait: 3000,
  })
  const start = world.now
  await publish(25)
  await drained(world, queue)
  expect(batches.join(' ')).toBe('10,0 10,0 5,30')
})

for (const prefetch of [undefined, 1, 49, 50, 51, 99, 1000]) {
  simulated(`batches of 50 fill with a prefetch of ${prefetch}`, async world => {
    const { queue, publish } = await withQueue(world)
    await publish(200)
    const sizes: number[] = []
    await queue.consumeBatch((jobs: any[]) => sizes.push(jobs.length), { size: 50, maxWait: Infinity, prefetch })
    await drained(world, queue)
    expect(sizes).toEqual([50, 50, 50, 50])
  })
}

simulated('two consumers do not split a full batch between them', async world => {
  const { queue, publish } = await withQueue(world)
  const sizes: number[] = []
  for (const _ of range(2)) await queue.consumeBatch((jobs: any[]) => sizes.push(jobs.length), { size: 20 })
  await world.sleep(100)
  await publish(20)
  await drained(world, queue)
  expect(sizes).toEqual([20])
})

simulated('a batch does not wait for jobs that its own keys hold back', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(20, n => ({ key: `k${n % 2}` }))
  const batches: number[][] = []
  await queue.consumeBatch((jobs: any[]) => batches.push(dataOf(jobs)), { size: 10, maxWait: 5000 })
  await world.sleep(6000)
  expect(batches).toEqual(range(10).map(i => [2 * i, 2 * i + 1]))
})

const double = (n: number) => {
  if (n === 2) throw new Error('unreadable')
  return 2 * n
}
for (const [kind, decode] of Object.entries({ plain: double, async: async (n: number) => double(n) })) {
  simulated(`a job whose ${kind} decode throws is rejected alone`, async world => {
    const { queue, publish } = await withQueue(world)
    await publish(5)
    const values: number[][] = []
    await queue.consumeBatch((jobs: any[]) => values.push(jobs.map(job => job.value)), { size: 4, decode })
    await drained(world, queue)
    expect(values).toEqual([[0, 2, 6, 8]])
    expect(await queue.deadLetters()).toMatchObject([{ data: 2, attempt: 1, error: 'unreadable' }])
  })
}

simulated('a handler that throws retries its batch, less the jobs that it settled', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(5)
  const batches: number[][] = []
  await queue.consumeBatch((jobs: any[]) => {
    if (batches.push(dataOf(jobs)) > 1) return
    jobs[0].ack()
    jobs[1].reject('bad')
    throw new Error('the database is down')
  })
  await drained(world, queue)
  expect(batches).toEqual([range(5), [2, 3, 4]])
  expect(dataOf(await queue.deadLetters())).toEqual([1])
})

for (const maxAttempts of [1, 2, 5]) {
  simulated(`one bad job goes to the dead letters without its batch, with maxAttempts ${maxAttempts}`, async world => {
    const { queue, publish } = await withQueue(world, { maxAttempts })
    await publish(100)
    const written: number[] = []
    const write = (jobs: any[]) => {
      if (dataOf(jobs).includes(13)) throw new Error('constraint')
      written.push(...dataOf(jobs))
    }
    await queue.consumeBatch(write, { size: 30 })
    await drained(world, queue)
    expect(await queue.deadLetters()).toMatchObject([{ data: 13, error: 'constraint' }])
    expect(sorted(written)).toEqual(range(100).filter(n => n !== 13))
  })
}

simulated('closing gives back a batch that has not filled', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(3)
  const consumer = await queue.consumeBatch(() => {}, { maxWait: 60_000 })
  await world.sleep(1000)
  await consumer.close()
  expect(await queue.info()).toMatchObject({ ready: 3, inFlight: 0 })
})
