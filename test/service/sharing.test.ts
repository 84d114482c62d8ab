// What a node must not do to the process that it lives in.
import { AsyncLocalStorage } from 'node:async_hooks'
import { expect, test } from 'vitest'
import { collect, mesh, range, until } from '../mesh.ts'

test('handlers and listeners run in the context in which they were given, whoever published', async () => {
  const context = new AsyncLocalStorage<string>()
  const { node, store } = mesh()
  await store()
  const [here, there] = [await context.run('boot', node), await node()]
  const seen = new Set<string>()
  let calls = 0
  const note = (name: string) => () => {
    seen.add(`${name} in ${context.getStore()}`)
    context.enterWith('left behind by a handler')
    calls++
  }
  const queue = await here.queue('q', { subjects: ['a'] })
  await context.run('plain', () => here.subscribe('a', note('plain')))
  await context.run('durable', () => here.subscribe('a', note('durable'), { durable: 'd' }))
  await context.run('pool', () => here.subscribe('a', note('pool'), { concurrency: 4 }))
  await context.run('job', () => queue.consume(note('job')))
  await context.run('batch', async () =>
    (await here.queue('b', { subjects: ['a'] })).consumeBatch(note('batch'), { size: 1 }),
  )
  await context.run('throws', () => here.subscribe('a', () => Promise.reject(new Error('no'))))
  context.run('listener', () => here.on('error', note('listener')))
  await context.exit(() => here.subscribe('a', note('bare')))

  for (const n of range(30)) await context.run(`user ${n % 2}`, () => (n % 3 ? here : there).publish('a', n))
  await until(() => calls === 7 * 30)
  const own = ['plain', 'durable', 'pool', 'job', 'batch', 'listener'].map(name => `${name} in ${name}`)
  expect(seen).toEqual(new Set([...own, 'bare in undefined']))
})

test('handlers keep their order among each other when a turn of the event loop ends between two', async () => {
  const node = await mesh().node()
  const seen = []
  const note = ({ data }) => {
    // Stands for the process being paused.
    if (data % 100 < 3) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5)
    seen.push(data)
  }
  for (const subject of ['a', 'b']) await node.subscribe(subject, note)
  await node.publish('a', -1)
  await until(() => seen.pop())
  await Promise.all(range(1000).map(n => node.publish(n % 3 ? 'a' : 'b', n)))
  await node.flush()
  expect(seen).toEqual(range(1000))
})

test('ordinary data is taken: an instance, toJSON, a header that is undefined, a number as the key', async () => {
  const node = await mesh().node()
  const { events } = await collect(node, 'a')
  class Order {
    id = 7
    link = new URL('https://example.com/7')
  }
  await node.publish('a', new Order(), { headers: { trace: undefined, unit: 'ms' }, key: 7 })
  await expect(node.publish('a', { price: Promise.resolve(1) })).rejects.toMatchObject({ code: 'INVALID_DATA' })
  await expect(node.publish('a', 1, { key: Number.NaN })).rejects.toMatchObject({ code: 'INVALID_OPTION' })
  await node.flush()
  expect(events.map(({ data, headers, key }) => ({ data, headers, key }))).toStrictEqual([
    { data: { id: 7, link: 'https://example.com/7' }, headers: { unit: 'ms' }, key: '7' },
  ])
})

test('with `copy`, raw bytes that are kept hold no more than themselves', async () => {
  const { node } = mesh()
  const [subscriber, publisher] = [await node(), await node()]
  const { data } = await collect(subscriber, 'a', { copy: true })
  await Promise.all(range(500).map(n => publisher.publish('a', Buffer.alloc(64, n))))
  await publisher.flush()
  expect(data().map(bytes => [bytes[0], bytes.buffer.byteLength])).toEqual(range(500).map(n => [n % 256, 64]))
})

test('a node and each of its handles close at the end of `await using`', async () => {
  const { node, store } = mesh()
  const [keeper, one] = [await store(), await node()]
  const queue = await one.queue('q', { subjects: ['a'] })
  const handles = [
    await one.subscribe('a'),
    await one.watch('a'),
    await one.standby('s'),
    await queue.consume(() => {}),
  ]
  for (const handle of handles) await handle[Symbol.asyncDispose]()
  expect([one.stats().subscriptions, handles[2].active, (await queue.info()).consumers]).toEqual([0, false, 0])
  await one[Symbol.asyncDispose]()
  await expect(one.publish('a')).rejects.toMatchObject({ code: 'CLOSED' })
  await keeper[Symbol.asyncDispose]()
  await store()
})

test('cluster workers share one fixed port, and another takes it when its holder ends', async () => {
  const { box, node } = mesh()
  const gone = await node()
  await gone.close()
  const source = `
    import cluster from 'node:cluster'
    import { createNode } from 'shoalmesh'
    if (cluster.isPrimary) for (let i = 0; i < 3; i++) cluster.fork()
    else {
      const node = await createNode({ listen: process.argv[2], peers: [process.argv[2]] })
      await node.subscribe('who', event => event.respond(node.address))
      await node.subscribe('end', ({ data }) => void (data === node.address && process.exit()))
      console.log('ready')
    }`
  const primary = box.script(source, [gone.address])
  await primary.until(() => primary.lines.length === 3)
  const first = await node({ peers: [gone.address] })
  await expect.poll(() => first.requestMany('who', 0, { max: 3 }), { timeout: 30_000 }).toHaveLength(3)

  await first.publish('end', gone.address)
  await until(() => first.peers().length === 2)
  await first.close()
  const second = await node({ peers: [gone.address] })
  await until(() => second.peers().length === 2)
  expect(await second.requestMany('who', 0, { max: 2, timeout: 30_000 })).toHaveLength(2)
  expect(primary.stderr).toBe('')
})
