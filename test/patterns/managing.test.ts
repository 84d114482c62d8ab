import { expect } from 'vitest'
import { code, drained, heard, never, range, simulated, sorted, withQueue, worker } from './mesh.ts'

async function takeAll(queue: any) {
  const data: unknown[] = []
  for (let job; (job = await queue.get()); await job.ack()) data.push(job.data)
  return data
}

simulated('a queue needs a store that keeps its subjects, and a name alone makes none', async world => {
  const node = await world.node()
  await expect(node.queue('q', { subjects: ['a'] })).rejects.toEqual(code('NO_STORE'))
  await world.store({ subjects: ['a'] })
  await world.sleep(100)
  await expect(node.queue('q', { subjects: ['b'] })).rejects.toEqual(code('NO_STORE'))
  await expect(node.queue('q')).rejects.toEqual(code('NO_QUEUE'))
  const queue = await node.queue('q', { subjects: [] })
  await expect(queue.bind('b')).rejects.toEqual(code('NO_STORE'))
  await queue.bind('a')
  await node.publish('a', 1)
  expect(await takeAll(queue)).toEqual([1])
})

simulated('bad options are refused, and change nothing', async world => {
  const { node, queue } = await withQueue(world)
  const before = await queue.info()
  for (const options of [{ maxAttempts: 0 }, { subjects: 'a' }, { ackTimeout: -1 }, { subject: ['a'] }])
    await expect(node.queue('work', options)).rejects.toEqual(code('INVALID_OPTION'))
  const subjects = range(1000).map(n => `s.${n}`)
  await expect(node.queue('work', { subjects, maxAttempts: 9 })).rejects.toEqual(code('LIMIT_REACHED'))
  await expect(queue.bind('a..b')).rejects.toEqual(code('INVALID_SUBJECT'))
  await expect(queue.consume(() => {}, { prefetch: 0 })).rejects.toEqual(code('INVALID_OPTION'))
  await expect(queue.consumeBatch(() => {}, { size: 1.5 })).rejects.toEqual(code('INVALID_OPTION'))
  expect(await queue.info()).toEqual(before)
})

simulated('a queue moves to a store that keeps all that it binds', async world => {
  const { node, queue, publish } = await withQueue(world, {}, { subjects: ['job.>'] })
  await world.store({ subjects: ['job.>', 'other'] })
  await world.sleep(1000)
  await publish(2)
  await queue.bind('other')
  await node.publish('other', 2)
  expect(await takeAll(queue)).toEqual([0, 1, 2])
})

simulated('events are jobs from a bind to its unbind, once however many patterns match', async world => {
  const { node, queue } = await withQueue(world)
  const publish = (data: string) => node.publish('mail.eu', data)
  await publish('before')
  await queue.bind('mail.*')
  await queue.bind('*.eu')
  await publish('both')
  await queue.unbind('mail.*')
  await publish('one')
  await queue.unbind('*.eu')
  await publish('between')
  await queue.bind('mail.*')
  await publish('again')
  expect(await queue.info()).toMatchObject({ subjects: ['job.>', 'mail.*'], ready: 3 })
  expect(await takeAll(queue)).toEqual(['both', 'one', 'again'])
})

simulated('counts, bindings and purge hold beyond the window of open jobs', async world => {
  const { node, queue } = await withQueue(world)
  const flood = async (subject: string, count: number) => {
    for (const n of range(count)) await node.publish(subject, [n, 'x'.repeat(100)])
  }
  await flood('job.a', 35_000)
  await flood('late', 10)
  await queue.bind('late')
  await queue.unbind('job.>')
  await flood('job.a', 10)
  await flood('late', 7)
  expect(await queue.info()).toMatchObject({ ready: 35_007 })
  let handled = 0
  await queue.consumeBatch((jobs: any[]) => (handled < 10_000 ? (handled += jobs.length) : never()), { size: 1000 })
  await world.sleep(2000)
  expect(await queue.info()).toMatchObject({ ready: 23_007, inFlight: 2000 })
  expect(await queue.purge()).toBe(23_007)
  await flood('late', 2)
  expect(await queue.info()).toMatchObject({ ready: 2, inFlight: 2000 })
})

simulated(
  'purge drops waiting, delayed and redriven jobs for good, and spares held ones and dead letters',
  async world => {
    const { store, queue, publish } = await withQueue(world)
    await publish(6, n => (n >= 3 ? { key: 'k' } : {}))
    const [redriven, dead, delayed, held] = [await queue.get(), await queue.get(), await queue.get(), await queue.get()]
    await redriven.reject()
    await queue.redrive()
    await delayed.retry({ delay: 60_000 })
    await dead.reject()
    expect(await queue.purge()).toBe(4)
    await held.retry({ delay: 0 })
    await store.close()
    await world.restart(store)
    expect(await queue.info()).toMatchObject({ ready: 1, dead: 1 })
    expect(await takeAll(queue)).toEqual([3])
  },
)

simulated('a redriven job that has just failed again survives a purge', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(1)
  await (await queue.get()).reject('first')
  await queue.redrive()
  await (await queue.get()).reject('second')
  expect(await queue.purge()).toBe(0)
  expect(await queue.deadLetters()).toMatchObject([{ error: 'second' }])
})

simulated('redrive gives dead letters a fresh set of tries, and loses none that die meanwhile', async world => {
  const { queue, publish } = await withQueue(world, { maxAttempts: 1 }, { disk: { latency: 40 } })
  await publish(300)
  const runs = new Map<number, number>()
  const done: number[] = []
  await worker(world, async job => {
    await world.sleep(3)
    runs.set(job.data, (runs.get(job.data) ?? 0) + job.attempt)
    if (runs.get(job.data)! < 3) throw new Error('not yet')
    done.push(job.data)
  })
  let redriven = 0
  while (done.length < 300 && world.now < 60_000) redriven += await queue.redrive()
  expect(await drained(world, queue)).toMatchObject({ dead: 0 })
  expect(sorted(done)).toEqual(range(300))
  expect(redriven).toBe(600)
})

simulated('dead letters come in pages, and outlive the retention of their events', async world => {
  const { queue, publish } = await withQueue(world, {}, { maxAge: 1000 })
  await publish(2500)
  const consumer = await queue.consume((job: any) => void job.reject(), { prefetch: 1000 })
  await drained(world, queue)
  await consumer.close()
  await world.sleep(5000)
  expect(await queue.deadLetters()).toHaveLength(1000)
  expect((await queue.deadLetters({ limit: Infinity })).map((letter: any) => letter.data)).toEqual(range(2500))
  expect(await queue.redrive()).toBe(2500)
  expect(await queue.info()).toMatchObject({ ready: 2500, dead: 0 })
})

simulated('delete takes jobs and dead letters, and tells consumers elsewhere', async world => {
  const { node, queue, publish } = await withQueue(world)
  await publish(1)
  await (await queue.get()).reject()
  const errors = heard((await worker(world, () => {})).node, 'error')
  await (await node.queue('work')).consume(() => {})
  await queue.delete()
  await queue.delete()
  await expect(queue.info()).rejects.toEqual(code('NO_QUEUE'))
  await world.until(() => errors.length > 0)
  expect(errors).toEqual([code('NO_QUEUE')])
  await publish(1)
  await node.queue('work', { subjects: ['job.>'] })
  expect(await queue.info()).toMatchObject({ ready: 0, dead: 0, consumers: 0 })
  await publish(1)
  expect(await takeAll(queue)).toEqual([0])
})

simulated('an autoDelete queue goes with its last consumer, however that one goes', async world => {
  const { store, node, queue } = await withQueue(world, { autoDelete: true })
  const again = () => node.queue('work', { subjects: ['job.>'], autoDelete: true })
  await world.sleep(60_000)
  const [a, b] = [await worker(world, () => {}), await worker(world, () => {})]
  await a.consumer.close()
  expect(await queue.info()).toMatchObject({ consumers: 1 })
  await b.consumer.close()
  await expect(queue.info()).rejects.toEqual(code('NO_QUEUE'))

  await again()
  world.crash((await worker(world, () => {})).node)
  await world.sleep(8000)
  await expect(queue.info()).rejects.toEqual(code('NO_QUEUE'))

  await again()
  const last = await worker(world, () => {})
  await store.close()
  const second = await world.restart(store)
  await world.sleep(60_000)
  expect(await queue.info()).toMatchObject({ consumers: 1 })
  await second.close()
  world.crash(last.node)
  await world.restart(second)
  await world.sleep(60_000)
  await expect(queue.info()).rejects.toEqual(code('NO_QUEUE'))
})

simulated('gets made at once take different jobs, and a closed node gives its own back', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(3)
  const node = await world.node()
  const jobs = await Promise.all(range(4).map(async () => (await node.queue('work')).get()))
  expect(jobs.map(job => job?.data)).toEqual([0, 1, 2, undefined])
  jobs[0].ack()
  await node.close()
  expect(await queue.info()).toMatchObject({ ready: 2, inFlight: 0 })
})

simulated('age spares unfinished jobs, and what it takes is no loss to a queue', async world => {
  const { store, node, queue, publish } = await withQueue(world, {}, { maxAge: 1000 })
  const other = await world.node()
  await other.publish('chatter', 1)
  await other.close()
  await world.sleep(5000)
  await publish(3)
  await world.sleep(5000)
  await node.queue('idle', { subjects: ['nothing'] })
  await world.restart(store)
  expect(await takeAll(queue)).toEqual([0, 1, 2])
  await node.publish('chatter', 2)
  await node.close()
  await world.sleep(5000)
  const late = await world.node()
  for (const name of ['work', 'idle']) {
    const opened = await late.queue(name)
    await opened.get()
    expect(await opened.info()).toMatchObject({ lost: 0 })
  }
})

simulated('jobs that maxBytes removes are counted and reported as lost', async world => {
  const { store, node, queue } = await withQueue(world, {}, { maxBytes: 100_000 })
  for (const n of range(50)) await node.publish('job.a', [n, 'x'.repeat(10_000)], { stored: true })
  await world.sleep(70_000)
  const losses = heard(await world.restart(store), 'loss')
  const left = await takeAll(queue)
  expect(left.length).toBeLessThan(11)
  expect(await queue.info()).toMatchObject({ ready: 0, lost: 50 - left.length })
  expect(losses).toMatchObject([{ publisher: node.id, from: 1, to: 50 - left.length }])
})

simulated('a queue can be opened and drained while the disk is full', async world => {
  const { store, queue, publish } = await withQueue(world)
  heard(store, 'error')
  await publish(20)
  world.disk(store, { failure: 1 })
  const done: number[] = []
  await worker(world, job => done.push(job.data))
  await drained(world, queue)
  expect(done).toEqual(range(20))
})
