// Each of these began as a chaos seed. They are scripts, since any change to the code changes what a seed does.
import { expect, test } from 'vitest'
import { run } from '../streams.ts'

/** Leaves job 1 with `holder` alone: `other` is closed, and the publisher's log has let it go. */
async function jobAtOneStore(world, options = {}) {
  const [holder, other] = [await world.store(), await world.store()]
  const [publisher, worker] = [await world.node({ log: { maxAge: 1000 } }), await world.node()]
  const queue = await worker.queue('jobs', { subjects: ['job'] })
  await publisher.publish('plain', 0, { stored: 2 })
  await world.sleep(2000)
  await other.close()
  await publisher.publish('job', 1, { ...options, stored: true })
  await world.sleep(5000)
  return { holder, other, publisher, queue }
}

test.each([0, 1])('a queue that two nodes declare at once outlives store %i as soon as either has it', victim =>
  run({}, async world => {
    const stores = [await world.store(), await world.store()]
    const [first, second] = [await world.node(), await world.node()]
    await world.sleep(2000)
    world.shape([stores[0]], [stores[1]], { latency: 200 })
    first.queue('jobs', { subjects: ['job'] }).catch(() => {})
    await world.sleep(900)
    await second.queue('jobs', { subjects: ['job'] })
    await second.publish('job', 1, { stored: 2 })
    world.crash(stores[victim])
    await world.sleep(10_000)
    const jobs = []
    await (await second.queue('jobs', { subjects: ['job'] })).consume(job => jobs.push(job.data))
    await world.until(() => jobs.length > 0)
    expect(jobs).toEqual([1])
  }),
)

test('a node that has begun to close starts no consumer, whose acks it could not send', () =>
  run({ network: { latency: 25 } }, async world => {
    await world.store()
    const node = await world.node()
    const queue = await node.queue('jobs', { subjects: ['job'] })
    await node.publish('job', 1)
    const closing = node.close()
    const jobs = []
    const startedAt = world.now
    await expect(queue.consume(job => jobs.push(job))).rejects.toMatchObject({ code: 'CLOSED' })
    expect(world.now).toBe(startedAt)
    await closing
    expect(jobs).toEqual([])
  }))

test("a replica never has a queue's record without the dead letters that left it", async () => {
  for (let crashMs = 0; crashMs < 900; crashMs += 60) {
    await run({}, async world => {
      const serving = await world.store()
      const node = await world.node()
      const queue = await node.queue('jobs', { subjects: ['job'] })
      const replica = await world.store()
      const acked = new Set()
      await queue.consume(job => (job.data % 2 ? job.reject() : acked.add(job.data)))
      await world.sleep(2000)
      world.shape([serving], [replica], { latency: 80 })
      let count = 0
      for (const until = world.now + 1000 + crashMs; world.now < until; await world.sleep(40))
        await node.publish('job', count++, { stored: 2 })
      world.crash(serving)
      await world.sleep(10_000)
      expect(acked.size + (await queue.deadLetters()).length, `${crashMs} ms`).toBe(count)
    })
  }
})

test.each([
  { awayMs: 20_000, order: ['free', 1, 2] },
  { awayMs: 90_000, order: ['free', 2, 1] },
])('a job waits up to a minute for one of its key that only an absent store has: $awayMs ms', ({ awayMs, order }) =>
  run({}, async world => {
    const { holder, other, publisher, queue } = await jobAtOneStore(world, { key: 'k' })
    await holder.close()
    await world.restart(other)
    await publisher.publish('job', 2, { key: 'k' })
    await publisher.publish('job', 'free')
    const ran = []
    await queue.consume(job => void ran.push(job.data))
    await world.sleep(awayMs)
    await world.restart(holder)
    await world.until(() => ran.length === 3)
    expect(ran).toEqual(order)
  }),
)

test('a new queue reaches the replica though its store can read nothing from the moment that it is saved', () =>
  run({}, async world => {
    const stores = [await world.store(), await world.store()]
    const node = await world.node()
    await world.sleep(2000)
    const stop = world.drop(({ from, bytes }) => {
      const store = stores.find(({ id }) => id === from)
      if (store && Buffer.from(bytes).includes('copyNow')) {
        stop()
        world.disk(store, { readFailure: 1 })
      }
      return false
    })
    await node.queue('jobs', { subjects: ['job'] })
    await node.publish('job', 1, { key: 'k', stored: true })
    await world.sleep(2000)
    const ran = []
    await (await node.queue('jobs', { subjects: ['job'] })).consume(job => void ran.push(job.data))
    await node.publish('job', 2, { key: 'k', stored: true })
    await world.until(() => ran.includes(2))
    expect(ran).toEqual([1, 2])
  }))

test('a closing worker waits for its last ack to reach a running store that is slow to hear it', () =>
  run({}, async world => {
    const store = await world.store()
    const [first, second] = [await world.node(), await world.node()]
    const ran = []
    const queue = await first.queue('jobs', { subjects: ['job'] })
    let heal
    await queue.consume(job => {
      ran.push(job.data)
      heal = world.drop(({ from, to }) => from === first.id && to === store.id)
    })
    await second.publish('job', 1, { stored: true })
    await world.until(() => ran.length > 0)
    const closed = first.close()
    await world.sleep(2000)
    heal()
    await closed
    await (await second.queue('jobs')).consume(job => void ran.push(job.data))
    await world.sleep(40_000)
    expect(ran).toEqual([1])
  }))

test('a job that only a sick store has waits for it, however long it cannot read', () =>
  run({}, async world => {
    const { holder, other, publisher, queue } = await jobAtOneStore(world)
    world.disk(holder, { readFailure: 1 })
    await world.restart(other)
    await publisher.publish('job', 2)
    const ran = []
    await queue.consume(job => void ran.push(job.data))
    await world.sleep(90_000)
    world.disk(holder, { readFailure: 0 })
    await world.sleep(20_000)
    expect(ran.toSorted()).toEqual([1, 2])
  }))

test("a replica that has a queue's record before its seals repeats no job of a publisher that closed meanwhile", () =>
  run({}, async world => {
    const serving = await world.store()
    const [brief, worker] = [await world.node(), await world.node()]
    const ran = []
    await (await worker.queue('jobs', { subjects: ['job'] })).consume(job => void ran.push(job.data))
    const replica = await world.store({ disk: { latency: 150 } })
    await brief.publish('job', 1, { stored: 2 })
    await world.sleep(1000)
    await replica.close()
    // The replica copies rows a page at a time, so these put the seal well behind the record.
    for (let i = 0; i < 1600; i++) await worker.publish('other', i, { stored: true })
    await brief.close()
    await world.sleep(500)
    await worker.publish('job', 2)
    await world.sleep(500)
    await world.restart(replica)
    await serving.close()
    await world.sleep(5000)
    expect(ran).toEqual([1, 2])
  }))

test('a consumer waits for the store of its queue, though a store with other subjects is damaged', () =>
  run({}, async world => {
    const [keeper, other] = [await world.store({ subjects: ['job'] }), await world.store({ subjects: ['other'] })]
    const worker = await world.node()
    const done = []
    await (await worker.queue('jobs', { subjects: ['job'] })).consume(({ data }) => void done.push(data))
    await world.sleep(2000)
    for (let i = 0; i < 20; i++) world.damage(other, { page: true })
    world.crash(keeper)
    await world.sleep(10_000)
    await world.restart(keeper)
    await worker.publish('job', 1, { stored: true })
    await world.until(() => done.length > 0)
    expect(done).toEqual([1])
    await world.restart(other, { wipe: true })
  }))
