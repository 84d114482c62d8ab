import { expect } from 'vitest'
import { code, drained, heard, never, range, simulated, sorted, withQueue, worker } from './mesh.ts'

simulated('jobs wait for a consumer, and run once each, in order', async world => {
  const { node, queue, publish } = await withQueue(world)
  await publish(50)
  await node.publish('job.b', Uint8Array.of(1), { headers: { a: 'b' }, key: 'k' })
  const jobs: any[] = []
  await worker(world, job => jobs.push(job))
  await drained(world, queue)
  expect(jobs.map(job => job.data)).toEqual([...range(50), Uint8Array.of(1)])
  expect(jobs[50]).toMatchObject({ subject: 'job.b', headers: { a: 'b' }, key: 'k', publisher: node.id, attempt: 1 })
})

simulated('prefetch bounds what a consumer holds, and concurrency what it runs', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(20)
  let started = 0
  await worker(world, () => (started++, never()), { prefetch: 5, concurrency: 3 })
  await world.sleep(1000)
  expect(started).toBe(3)
  expect(await queue.info()).toMatchObject({ ready: 15, inFlight: 5, consumers: 1 })
})

simulated('a burst is shared by idle consumers, and a job goes to an idle one before a busy one', async world => {
  const { node, queue, publish } = await withQueue(world)
  const counts = [0, 0, 0]
  for (const i of range(3)) await worker(world, job => (counts[i]++, world.sleep(job.data === 0 ? 5000 : 10)))
  await world.sleep(100)
  await publish(9)
  await drained(world, queue)
  expect(counts).toEqual([3, 3, 3])

  await publish(1)
  for (const n of range(6)) await world.sleep(100).then(() => node.publish('job.a', n + 1))
  await world.sleep(100)
  expect(sorted(counts)).toEqual([4, 6, 6])
})

simulated('a job that throws is tried again with back-off, then is a dead letter with its last error', async world => {
  const { queue, publish } = await withQueue(world, { maxAttempts: 4, backoff: 1000 })
  const tries: number[][] = []
  await worker(world, job => {
    tries.push([job.attempt, world.now])
    throw new Error(`failure ${job.attempt}`)
  })
  await publish(1)
  expect(await drained(world, queue)).toMatchObject({ dead: 1 })
  expect(tries.map(([attempt]) => attempt)).toEqual([1, 2, 3, 4])
  expect(range(3).map(i => Math.round((tries[i + 1][1] - tries[i][1]) / 100))).toEqual([10, 20, 40])
  expect(await queue.deadLetters()).toMatchObject([{ subject: 'job.a', data: 0, attempt: 4, error: 'failure 4' }])
})

simulated('a handler can ack, retry or reject, and the first of them counts', async world => {
  const { queue, publish } = await withQueue(world)
  const runs: [number, number, number][] = []
  await worker(world, async job => {
    runs.push([job.data, job.attempt, world.now])
    if (job.data === 0) await job.ack().then(() => Promise.reject(new Error('too late')))
    if (job.data === 1 && job.attempt === 1) await job.retry({ delay: 7000 })
    if (job.data === 2) await job.reject(new Error('no such user'))
  })
  await publish(3)
  await drained(world, queue)
  expect(runs.map(run => run.slice(0, 2).join())).toEqual(['0,1', '1,1', '2,1', '1,2'])
  expect(Math.round((runs[3][2] - runs[1][2]) / 100)).toBe(70)
  expect(await queue.deadLetters()).toMatchObject([{ data: 2, attempt: 1, error: 'no such user' }])
})

simulated('with manual ack a return settles nothing, and an ack after the close still counts', async world => {
  const { queue, publish } = await withQueue(world)
  const jobs: any[] = []
  const { consumer } = await worker(world, job => jobs.push(job), { ack: 'manual', prefetch: 3 })
  await publish(4)
  await world.sleep(1000)
  expect(jobs).toHaveLength(3)
  await jobs[0].ack()
  await world.until(() => jobs.length === 4)
  await consumer.close()
  await jobs[1].ack()
  expect(await queue.info()).toMatchObject({ ready: 2, inFlight: 0, consumers: 0 })
})

simulated('a job that outlasts ackTimeout goes out again, unless it is touched', async world => {
  const { queue, publish } = await withQueue(world, { ackTimeout: 1000, maxAttempts: 2 })
  const runs: string[] = []
  await worker(world, async job => {
    runs.push(`${job.data},${job.attempt}`)
    if (job.data === 0) return never()
    for (const _ of range(5)) await world.sleep(800).then(job.touch)
  })
  await publish(2)
  await drained(world, queue)
  expect(runs).toEqual(['0,1', '1,1', '0,2'])
  expect(await queue.deadLetters()).toMatchObject([{ data: 0, error: expect.stringContaining('ack timeout') }])
})

simulated('the ack timer does not run while a job waits in the prefetch buffer', async world => {
  const { queue, publish } = await withQueue(world, { ackTimeout: 1000 })
  const runs: number[] = []
  for (const _ of range(2)) await worker(world, job => (runs.push(job.data), world.sleep(990)), { prefetch: 10 })
  await publish(10)
  expect(await drained(world, queue)).toMatchObject({ dead: 0 })
  expect(sorted(runs)).toEqual(range(10))
})

simulated('a last try does not hold up the other handlers of its consumer', async world => {
  const { queue, publish } = await withQueue(world, { maxAttempts: 2 })
  await worker(world, job => (job.data === 0 ? world.sleep(20_000) : job.retry()), { concurrency: 2 })
  await publish(2)
  await world.sleep(2000)
  expect(await queue.info()).toMatchObject({ inFlight: 1, dead: 1 })
})

simulated('a job that is being retried holds back its own key, and no other', async world => {
  const { queue, publish } = await withQueue(world)
  const done: number[] = []
  await publish(6, n => ({ key: `k${n % 2}` }))
  await worker(world, job => (job.data === 0 && job.attempt < 3 ? job.retry() : done.push(job.data)), {
    concurrency: 5,
  })
  await drained(world, queue)
  expect(done).toEqual([1, 3, 5, 0, 2, 4])
})

simulated('only a queue that asks for it hands out by priority, and a key still keeps its order', async world => {
  const { node, queue, publish } = await withQueue(world, { byPriority: true })
  const plain = await node.queue('plain', { subjects: ['job.>'] })
  await publish(5, n => [{}, { priority: 5 }, { priority: 1, key: 'k' }, { priority: 9, key: 'k' }, { priority: 7 }][n])
  const order = async (from: any) => {
    const seen: number[] = []
    await from.consume((job: any) => seen.push(job.data), { prefetch: 1 })
    await drained(world, from)
    return seen
  }
  expect(await order(queue)).toEqual([4, 1, 2, 3, 0])
  expect(await order(plain)).toEqual(range(5))
})

simulated('a consumer that closes finishes its job, and gives the rest back with no try used', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(5)
  const events: string[] = []
  const { node } = await worker(world, async () => {
    events.push('begin')
    await world.sleep(500)
    await node.publish('done', 1)
    events.push('end')
  })
  await world.until(() => events.length > 0)
  await node.close()
  expect(events).toEqual(['begin', 'end'])
  expect(await queue.info()).toMatchObject({ ready: 4, inFlight: 0, consumers: 0 })
  expect(await queue.get()).toMatchObject({ data: 1, attempt: 1 })
})

simulated('a handler can close its own consumer', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(3)
  const consumer = await queue.consume(() => consumer.close())
  await world.sleep(1000)
  expect(await queue.info()).toMatchObject({ ready: 2, inFlight: 0, consumers: 0 })
})

simulated('a close with a stuck handler ends at its deadline, says so, and frees the job', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(1)
  const { node, consumer } = await worker(world, never)
  const errors = heard(node, 'error')
  await world.sleep(100)
  const start = world.now
  await consumer.close({ timeout: 2000 })
  expect(Math.round((world.now - start) / 100)).toBe(20)
  expect(errors).toMatchObject([{ code: 'UNFINISHED', message: expect.stringContaining('1 job will go out again') }])
  expect(await queue.get()).toMatchObject({ data: 0, attempt: 2 })
})

simulated('an exclusive consumer keeps out others and get, until it closes or dies', async world => {
  const { queue } = await withQueue(world)
  await queue.get()
  const first = await worker(world, () => {}, { exclusive: true })
  await expect(queue.consume(() => {})).rejects.toEqual(code('QUEUE_IN_USE'))
  await expect(queue.get()).rejects.toEqual(code('QUEUE_IN_USE'))
  world.crash(first.node)
  const second = await queue.consume(() => {})
  await expect(worker(world, () => {}, { exclusive: true })).rejects.toEqual(code('QUEUE_IN_USE'))
  await second.close()
  await worker(world, () => {}, { exclusive: true })
})

simulated('an exclusive queue takes one consumer', async world => {
  const { queue } = await withQueue(world, { exclusive: true })
  await queue.consume(() => {})
  await expect(worker(world, () => {})).rejects.toEqual(code('QUEUE_IN_USE'))
})

simulated('a consume or get that is given up on leaves nothing behind', async world => {
  const { store, queue, publish } = await withQueue(world)
  await publish(1)
  await queue.get().then((job: any) => job.retry({ delay: 0 }))
  world.freeze(store, 500)
  await expect(queue.consume(() => {}, { timeout: 200 })).rejects.toEqual(code('TIMEOUT'))
  await expect(queue.get({ timeout: 200 })).rejects.toEqual(code('TIMEOUT'))
  await world.sleep(1000)
  expect(await queue.info()).toMatchObject({ consumers: 0, ready: 1, inFlight: 0 })
})

simulated('a job can answer on its reply subject', async world => {
  const { node } = await withQueue(world)
  const answers: number[] = []
  await node.subscribe('answers', (event: any) => answers.push(event.data))
  await worker(world, job => job.respond(job.data * 2))
  await node.publish('job.a', 21, { reply: 'answers' })
  await world.until(() => answers.length > 0)
  expect(answers).toEqual([42])
})

simulated('thousands of long errors settled in one turn all reach the store', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(3000)
  await queue.consumeBatch((jobs: any[]) => jobs.forEach(job => job.reject('\u20ac'.repeat(5000))), { size: 3000 })
  expect(await drained(world, queue)).toMatchObject({ dead: 3000 })
})
