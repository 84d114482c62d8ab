// Nodes, stores and gateways of the two builds serve each other.
import { expect, test } from 'vitest'
import { pub, RawClient } from '../cli/raw-client.ts'
import { range } from '../mesh.ts'
import { MixedMesh, PATIENTLY, stop } from './mixed-mesh.ts'
import { DIRECTIONS, type Build } from './release.ts'

const sorted = (numbers: number[]) => numbers.toSorted((a, b) => a - b)

test.for(DIRECTIONS)('a %s node is found by a %s one that starts later, and serves it', async ([first, second]) => {
  const mesh = new MixedMesh()
  const server = await mesh.node(first)
  await server.run(async (node, state) => {
    Object.assign(state, { all: [], filtered: [], large: [] })
    await node.subscribe('n.*', ({ data, headers }) => state.all.push([data.n, headers.h]))
    await node.subscribe('n.*', ({ data }) => state.filtered.push(data.n), { where: { n: { $gte: 1995 } } })
    await node.subscribe('large', ({ data }) => state.large.push(data.length))
    await node.subscribe('double', ({ data, respond }) => respond(data ? data * 2 : new Error('nothing to double')))
    await node.publish('prices.a', 1, { retain: true })
  })

  // A process that publishes once and leaves has had no time to wait for anybody.
  await mesh.output(second, 'pub', 'n.once', '{"n":-1}', '--header', 'h=once')
  await server.poll((_, state) => state.all.splice(0)).toEqual([[-1, 'once']])

  const client = await mesh.node(second)
  const answers = await client.run(async (node, state) => {
    for (let n = 0; n < 2000; n++) await node.publish(`n.${n % 3}`, { n }, { headers: { h: `${n}` } })
    await node.publish('large', new Uint8Array(3_000_000))
    state.changes = []
    const watch = await node.watch('prices.>')
    void (async () => {
      for await (const { type, event } of watch) state.changes.push(event?.data ?? type)
    })()
    const ask = (subject, data) =>
      node.request(subject, data, { timeout: 30_000 }).catch(({ code }) => ({ data: code }))
    return (await Promise.all([ask('double', 21), ask('double', 0), ask('nobody', 1)])).map(({ data }) => data)
  })
  expect(answers).toEqual([42, 'RESPONDER_FAILED', 'NO_RESPONDERS'])
  await client.poll((_, state) => state.changes).toEqual(['begin', 1, 'end'])
  await server.run(node => node.publish('prices.a', 2, { retain: true }).then(() => node.retract('prices.a')))
  await client.poll((_, state) => state.changes).toEqual(['begin', 1, 'end', 2, 'delete'])
  await client.close()
  expect(await server.close()).toMatchObject({
    all: range(2000).map(n => [n, `${n}`]),
    filtered: range(5, 1995),
    large: [3_000_000],
  })
})

test.for(DIRECTIONS)('a group is shared, and a closing %s member hands over to a %s one', async ([first, second]) => {
  const mesh = new MixedMesh()
  const [going, staying] = await Promise.all([mesh.node(first), mesh.node(second)])
  await going.run(async (node, state) => {
    state.seen = []
    const stuck = ({ data }) => new Promise(() => state.seen.push(data))
    const subscription = await node.subscribe('task', stuck, { group: 'g' })
    state.leave = () => subscription.close()
  })
  await staying.run(async (node, state) => {
    state.seen = []
    await node.subscribe('task', ({ data }) => state.seen.push(data), { group: 'g' })
  })
  for (const [at, publisher] of [going, staying].entries()) {
    await publisher.poll(node => node.peers()[0]?.patterns).toEqual(['task'])
    await publisher.run(async (node, _, from) => {
      for (let n = from; n < from + 100; n++) await node.publish('task', n, { key: `${n}` })
      await node.flush()
    }, at * 100)
  }
  expect(await staying.run((_, state) => state.seen.length)).toBeLessThan(150)
  const taken = await going.run((_, state) => state.leave().then(() => state.seen))
  await staying.poll((_, state) => state.seen.length).toBe(199)
  expect(sorted([...taken, ...(await staying.close()).seen])).toEqual(range(200))
})

test.for<Build>(['release', 'current'])('a %s store serves nodes of both builds', async build => {
  const mesh = new MixedMesh()
  const store = await mesh.store(build, 'data')
  const [release, current] = await Promise.all([mesh.node('release'), mesh.node('current')])
  for (const [name, one, other] of [
    ['a', release, current],
    ['b', current, release],
  ] as const) {
    const publish = (from: number) =>
      one.run(
        (node, _, [subject, start]) =>
          node.transaction(tx => [0, 1, 2].forEach(n => tx.publish(subject, start + n, { retain: true })), {
            stored: 'majority',
          }),
        [name, from] as const,
      )
    const subscribe = async (node, state, subject) => {
      state.seen = []
      const subscription = await node.subscribe(subject, ({ data }) => state.seen.push(data), {
        durable: subject,
        from: 'start',
      })
      state.leave = () => subscription.close()
    }
    await one.run(
      async (node, _, subject) => void (await node.queue(subject, { subjects: [subject], backoff: 1 })),
      name,
    )
    await publish(0)

    // One build holds a durable name, and the other resumes it.
    await one.run(subscribe, name)
    await one.poll((_, state) => state.seen).toEqual([0, 1, 2])
    await expect(other.run(subscribe, name)).rejects.toThrow('DURABLE_IN_USE')
    await one.run((_, state) => state.leave())
    await publish(3)
    await other.run(subscribe, name)
    await publish(6)
    await other.poll((_, state) => state.seen).toEqual(range(6, 3))

    await other.run(async (node, state, queue) => {
      state.jobs = []
      await (
        await node.queue(queue)
      ).consume(job => {
        if (job.data === 7) return job.reject('refused')
        if (job.data === 4 && job.attempt === 1) throw new Error('once more')
        state.jobs.push(job.data)
      })
    }, name)
    await other.poll((_, state) => state.jobs.toSorted()).toEqual([0, 1, 2, 3, 4, 5, 6, 8])
    await one
      .poll(async (node, _, queue) => (await node.queue(queue)).deadLetters(), name)
      .toMatchObject([{ data: 7, error: 'refused' }])
  }
  await Promise.all([release.close(), current.close()])

  // The values have outlived their publishers.
  for (const [watcher] of DIRECTIONS) {
    const watch = mesh.cli(watcher, 'watch', '*', '--json')
    await expect.poll(() => watch.stdout.match(/"data":8\b/g)?.length, PATIENTLY).toBe(2)
    await watch.kill('SIGTERM')
  }
  await stop(store)
})

test('a current gateway passes a share of a group to the client of a released one', async () => {
  const mesh = new MixedMesh()
  const connect = async (build: Build) =>
    RawClient.connect(Number(/:(\d+)$/.exec(await mesh.cli(build, 'gateway', '--port', '0', '--json').ready())[1]))
  const [old, brief] = [await connect('release'), await connect('current')]
  await old.send('SUB q g 1\r\n')
  await brief.send('SUB q g 1\r\nUNSUB 1 5\r\n')
  for (const [at, publisher] of [brief, old].entries())
    await publisher.send(range(100, at * 100).reduce((text, n) => text + pub('q', `${n}.0`), ''))
  await expect.poll(() => sorted([...old.texts, ...brief.texts].map(Number)), PATIENTLY).toEqual(range(200))
})
