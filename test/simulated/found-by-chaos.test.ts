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
