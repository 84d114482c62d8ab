// What the release's stores cannot serve fails loudly.
import { expect, test } from 'vitest'
import { MixedMesh, stop } from './mixed-mesh.ts'

test("the release's store is not asked for what it would ignore, and serves the rest", async () => {
  const mesh = new MixedMesh()
  const store = await mesh.store('release', 'data')
  const actor = await mesh.node('current')
  const outcomes = await actor.run(async node => {
    const queue = await node.queue('q', { subjects: ['job'] })
    const calls = [
      node.publish('job', 1, { stored: true, delay: 1000 }),
      node.publish('job', 1, { id: 'a' }),
      node.queue('other', { subjects: ['job'], from: 'start' }),
      node.subscribe(['a', 'b'], { durable: 'd' }),
      queue.pause(),
      queue.cancel('a'),
      queue.schedule('s', { every: 1000, subject: 'job' }),
    ]
    const codes = await Promise.all(calls.map(call => call.catch(error => error.code)))
    await node.publish('job', 2, { stored: true })
    const job = await new Promise(resolve => queue.consume(({ data }) => resolve(data)))
    return { codes, job, paused: (await queue.info()).paused }
  })
  expect(outcomes).toEqual({ codes: Array(7).fill('WRONG_VERSION'), job: 2, paused: false })
  await actor.close()
  await stop(store)
})

test("the release's store refuses a queue with delayed jobs, keeps it whole, and its workers serve one", async () => {
  const mesh = new MixedMesh()
  let store = await mesh.store('current', 'data')
  await mesh.output('current', 'queue', 'create', 'q', '--subjects', 'job')
  await mesh.output('current', 'pub', 'job', '1', '--stored', '--delay', '1d')
  await mesh.output('current', 'pub', 'job', '2', '--stored', '--id', 'two')
  await stop(store)

  store = await mesh.store('release', 'data')
  const refused = await mesh.cli('release', 'queue', 'get', 'q').exited
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining('needs-a-store-of-version-0-2')])
  await stop(store)

  store = await mesh.store('current', 'data')
  expect(await mesh.output('release', 'queue', 'consume', 'q', '--count', '1')).toBe('job 2\n')
  expect(JSON.parse(await mesh.output('current', 'queue', 'info', 'q', '--json'))).toMatchObject({
    ready: 0,
    delayed: 1,
  })
  await stop(store)
})
