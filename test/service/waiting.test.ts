import { expect } from 'vitest'
import { code, range, simulated } from '../patterns/mesh.ts'

const PATIENT = { timeout: 30_000 }

simulated('calls with a timeout wait for a store that starts later, and publishes keep their order', async world => {
  const [node, listener] = [await world.node(), await world.node()]
  const [live, durable] = [[], []]
  await listener.subscribe('a', ({ data }) => live.push(data))
  const calls = Promise.all([
    ...range(20).map(n => node.publish('a', n, n % 3 === 0 ? { stored: true, ...PATIENT } : undefined)),
    node.transaction(tx => tx.publish('a', 20), { stored: true, ...PATIENT }),
    listener.subscribe('a', ({ data }) => durable.push(data), { durable: 'd', from: 'start', ...PATIENT }),
    node.queue('q', { subjects: ['b'], ...PATIENT }),
    node.durables(PATIENT),
  ])
  await world.sleep(10_000)
  expect(live).toEqual([])
  await world.store()
  await calls
  await world.until(() => durable.length === 21)
  expect([live, durable]).toEqual([range(21), range(21)])
})

simulated('NO_STORE comes at once with no timeout, else at the timeout, and nothing was published', async world => {
  const node = await world.node()
  const seen = []
  await node.subscribe('a', ({ data }) => seen.push(data))
  const start = world.now
  await expect(node.publish('a', 1, { stored: true })).rejects.toEqual(code('NO_STORE'))
  expect(world.now).toBe(start)
  const late = node.publish('a', 2, { stored: true, timeout: 2000 }).catch(error => error)
  await node.publish('a', 3)
  expect(await late).toEqual(code('NO_STORE'))
  expect(world.now - start).toBeCloseTo(2000, -2)
  await node.flush()
  expect(seen).toEqual([3])
})

simulated(
  'a clean restart of the only store fails no stored publish',
  async world => {
    const store = await world.store()
    const node = await world.node()
    const restarted = world
      .sleep(100)
      .then(() => store.close())
      .then(() => world.sleep(3000))
      .then(() => world.restart(store))
    const published = []
    for (const n of range(1000)) {
      published.push(node.publish('a', n, { stored: true }))
      await world.sleep(1)
    }
    await Promise.all([restarted, ...published])
    const seen = []
    await (await world.node()).subscribe('a', ({ data }) => seen.push(data), { from: 'start' })
    await world.until(() => seen.length === 1000)
    expect(seen).toEqual(range(1000))
  },
  { seeds: 3 },
)

simulated('a store that closed over a minute ago, or crashed, is not waited for', async world => {
  const node = await world.node()
  const ends = [
    store => store.close().then(() => world.sleep(61_000)),
    store => (world.crash(store), world.sleep(8000)),
  ]
  for (const end of ends) {
    await end(await world.store())
    const start = world.now
    await expect(node.publish('a', 1, { stored: true })).rejects.toEqual(code('NO_STORE'))
    expect(world.now).toBe(start)
  }
})

simulated('requests pass a publish that waits for a store, and a close ends its wait', async world => {
  const [node, server] = [await world.node(), await world.node()]
  await server.subscribe('ask', event => event.respond('yes'))
  const waiting = node.publish('a', 1, { stored: true, timeout: 600_000 }).catch(error => error)
  expect((await node.request('ask')).data).toBe('yes')
  await node.close()
  expect(await waiting).toEqual(code('NO_STORE'))
})
