import { prometheusMetrics } from '@shoal/node'
import { expect } from 'vitest'
import { code, heard, range, simulated, sorted } from '../patterns/mesh.ts'

async function stored(world, count = 0, optionsFor = _n => ({})) {
  await world.store()
  const publisher = await world.node()
  await Promise.all(range(count).map(n => publisher.publish('a', n, { stored: true, ...optionsFor(n) })))
  return publisher
}

async function holder(world, handler, options = {}) {
  const node = await world.node()
  const errors = heard(node, 'error')
  const subscription = await node.subscribe('a', handler, { durable: 'd', from: 'start', ...options })
  return { node, errors, subscription }
}

simulated('DURABLE_IN_USE names the address of the holder', async world => {
  await stored(world)
  const { node } = await holder(world, () => {})
  const refusal = { code: 'DURABLE_IN_USE', message: expect.stringContaining(node.address) }
  await expect(holder(world, () => {})).rejects.toMatchObject(refusal)
})

simulated(
  'standbys take a name over one at a time, with no repeat and no gap',
  async world => {
    const publisher = await stored(world)
    const seen = []
    const line = []
    for (const _ of range(3)) line.push(await holder(world, ({ data }) => seen.push(data), { standby: true }))
    const active = () => line.filter(({ subscription }) => subscription.active)
    expect(active()).toEqual([line[0]])
    const closes = []
    for (const n of range(600)) {
      if (n === 100 || n === 400)
        closes.push(world.until(() => active().length > 0).then(() => active()[0].node.close()))
      await publisher.publish('a', n, { stored: true })
      expect(active().length).toBeLessThan(2)
    }
    await Promise.all(closes)
    await world.until(() => seen.length >= 600)
    expect(seen).toEqual(range(600))
  },
  { seeds: 3 },
)

simulated('a standby that lost its name while paused waits in line again', async world => {
  const publisher = await stored(world)
  const seen = []
  const first = await holder(world, ({ data }) => seen.push(data), { standby: true })
  const second = await holder(world, () => {}, { standby: true })
  world.freeze(first.node)
  await world.until(() => second.subscription.active)
  world.thaw(first.node)
  await world.until(() => !first.subscription.active)
  await second.node.close()
  await publisher.publish('a', 'later', { stored: true })
  await world.until(() => seen.length > 0)
  expect([seen, first.errors]).toEqual([['later'], []])
})

simulated('after maxAttempts the event is reported, and the subscription moves on', async world => {
  await stored(world, 3)
  const tries = []
  const handler = ({ data }) => (tries.push(data), data === 1 && Promise.reject(new Error('bad order')))
  const { errors } = await holder(world, handler, { maxAttempts: 3 })
  await world.until(() => tries.includes(2))
  expect(tries).toEqual([0, 1, 1, 1, 2])
  expect(errors.at(-1)).toMatchObject({ code: 'HANDLER_FAILED', event: { data: 1 }, cause: { message: 'bad order' } })
})

simulated('a stuck event shows in stats and metrics until it is skipped', async world => {
  const publisher = await stored(world, 2)
  const seen = []
  const { node } = await holder(world, ({ data }) =>
    data === 0 ? Promise.reject(new Error('a "b"\n')) : seen.push(data),
  )
  await world.until(() => node.stats().stuck[0]?.attempts === 4)
  expect(prometheusMetrics(node)).toContain(
    `shoal_stuck_event_attempts{durable="d",subject="a",publisher="${publisher.id}",seq="1",error="a \\"b\\" "} 4\n`,
  )
  expect(await publisher.skipDurable('d')).toMatchObject({ seq: 1, subject: 'a' })
  await world.until(() => seen.length > 0)
  expect([seen, node.stats().stuck, await publisher.skipDurable('d')]).toEqual([[1], [], undefined])
})

simulated('with concurrency, a key keeps its order, and a clean close repeats nothing', async world => {
  await stored(world, 300, n => ({ key: n % 7 }))
  const finished = []
  const running = new Set()
  let most = 0
  const handler = async ({ data, key }) => {
    expect(running.has(key)).toBe(false)
    most = Math.max(most, running.add(key).size)
    await world.sleep(world.random() * 20)
    running.delete(key)
    finished.push(data)
  }
  const first = await holder(world, handler, { concurrency: 5 })
  await world.until(() => finished.length >= 100)
  await first.node.close()
  const second = await holder(world, handler, { concurrency: 5 })
  await world.until(() => finished.length >= 300)
  expect([most, sorted(finished), first.errors, second.errors]).toEqual([5, range(300), [], []])
  for (const key of range(7)) expect(finished.filter(n => n % 7 === key)).toEqual(range(300).filter(n => n % 7 === key))
})

simulated('with concurrency, the cursor never passes an unfinished event', async world => {
  await stored(world, 50)
  const { node } = await holder(world, ({ data }) => data === 10 && new Promise(() => {}), { concurrency: 4 })
  await world.sleep(5000)
  world.crash(node)
  const seen = []
  await holder(world, ({ data }) => seen.push(data), { concurrency: 4 })
  await world.until(() => seen.includes(49))
  expect(seen).toEqual(range(40, 10))
})

simulated('a durable name keeps several patterns, and an event that two match comes once', async world => {
  const publisher = await stored(world)
  const node = await world.node()
  const patterns = ['a.*', '*.x', 'c']
  await (await node.subscribe(patterns, { durable: 'many' })).close()
  const subjects = ['a.x', 'b.y', 'c', 'b.x', 'a.y']
  for (const subject of subjects) await publisher.publish(subject, 0, { stored: true })
  await expect(node.subscribe('a.*', { durable: 'many' })).rejects.toEqual(code('INVALID_OPTION'))
  const seen = []
  await node.subscribe(patterns.toReversed(), ({ subject }) => seen.push(subject), { durable: 'many' })
  for (const subject of subjects) await publisher.publish(subject, 0, { stored: true })
  await world.sleep(2000)
  expect(seen.join(' ')).toBe('a.x c b.x a.y a.x c b.x a.y')
})

simulated('a handler that never returns shows as stuck, and can be skipped', async world => {
  const publisher = await stored(world, 2)
  const seen = []
  const { node, errors } = await holder(world, ({ data }) => (data === 0 ? new Promise(() => {}) : seen.push(data)))
  await world.sleep(50_000)
  expect(await publisher.skipDurable('d')).toBeUndefined()
  await world.sleep(11_000)
  expect(node.stats().stuck).toMatchObject([{ seq: 1, attempts: 0, error: expect.stringContaining('not returned') }])
  await publisher.skipDurable('d')
  await world.until(() => seen.length > 0)
  expect([seen, node.stats().stuck]).toEqual([[1], []])
  expect(errors).toMatchObject([{ code: 'HANDLER_FAILED', event: { data: 0 } }])
})

simulated(
  'standbys that reach for a name together, over a lossy network, repeat nothing',
  async world => {
    const publisher = await stored(world)
    const seen = []
    const line = []
    for (const _ of range(6)) line.push(await holder(world, ({ data }) => seen.push(data), { standby: true }))
    world.network({ latency: 25, loss: 0.2 })
    let published = 0
    for (const _ of range(4)) {
      await line.find(({ subscription }) => subscription.active).node.close()
      for (const until = world.now + 3000; world.now < until; await world.sleep(30))
        void publisher.publish('a', published++, { stored: true })
      await world.until(() => seen.length >= published)
    }
    expect(seen).toEqual(range(published))
  },
  { seeds: 15 },
)

simulated("a loop that finishes its event late does not take its successor's position back", async world => {
  const publisher = await stored(world, 3)
  const first = await (await world.node()).subscribe('a', { durable: 'd', from: 'start' })
  const loop = first[Symbol.asyncIterator]()
  await loop.next()
  await first.close()
  const seen = []
  const second = await holder(world, ({ data }) => seen.push(data))
  await world.until(() => seen.length === 3)
  await second.node.close()
  await loop.next()
  await world.sleep(1000)
  expect(await publisher.durables()).toMatchObject([{ name: 'd', backlog: 0 }])
})
