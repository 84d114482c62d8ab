// Each of these began as a chaos seed. They are scripts, since any change to the code changes what a seed does.
import { expect, test } from 'vitest'
import { run } from './streams.ts'

test('a watcher drops the value of a publisher that died while the values were being read again', () =>
  run({}, async world => {
    const [dying, other, watcher] = [await world.node(), await world.node(), await world.node()]
    await dying.publish('p.a', 1, { retain: true })
    const changes = await watcher.watch('p.>')
    const deleted = []
    void (async () => {
      for await (const change of changes) if (change.type === 'delete') deleted.push(change.subject)
    })()
    await world.sleep(2000)
    world.crash(dying)
    await other.publish('p.b', 1, { retain: true })
    await world.until(() => deleted.length > 0)
    expect(deleted).toEqual(['p.a'])
  }))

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

test('a watch opened during a partition gets the value that was set before it', () =>
  run({}, async world => {
    const [publisher, watcher] = [await world.node(), await world.node()]
    await publisher.publish('p.a', 1, { retain: true })
    await world.sleep(500)
    world.partition([publisher], [watcher])
    await world.sleep(8000)
    const subjects = []
    const changes = await watcher.watch('p.>')
    void (async () => {
      for await (const change of changes) if (change.type === 'value') subjects.push(change.event.subject)
    })()
    await publisher.publish('p.b', 1, { retain: true })
    world.shape([publisher], [watcher], { latency: 400 })
    await world.sleep(1000)
    world.heal()
    world.shape([publisher], [watcher], { latency: 400 })
    await world.until(() => subjects.length >= 2)
    expect(subjects.toSorted()).toEqual(['p.a', 'p.b'])
  }))

test('a store whose clock was set back still learns of a publisher that came and went while it was down', () =>
  run({}, async world => {
    const store = await world.store()
    const reader = await world.node()
    const losses = []
    reader.on('loss', loss => losses.push(loss))
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    world.crash(store)
    world.skew(store, -3_600_000)
    await world.sleep(3000)
    const brief = await world.node()
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(3000)
    await world.restart(store)
    await reader.subscribe('s', () => {}, { durable: 'd' })
    await world.until(() => losses.length > 0)
    expect(losses).toMatchObject([{ publisher: brief.id, from: 1, to: 1 }])
  }))

test('a durable name that was away while a store expired an event is told so, though its node was up', () =>
  run({}, async world => {
    await world.store({ maxAge: 4000 })
    const reader = await world.node()
    const losses = []
    reader.on('loss', loss => losses.push(loss))
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    const brief = await world.node()
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(10_000)
    await reader.subscribe('s', () => {}, { durable: 'd' })
    await world.until(() => losses.length > 0)
    expect(losses).toMatchObject([{ publisher: brief.id, from: 1, to: 1, reason: 'expired' }])
  }))
