import { expect } from 'vitest'
import { code, range, simulated } from '../patterns/mesh.ts'

simulated('get gives the current value, from its publisher or from a store', async world => {
  await world.store({ subjects: ['kept.>'] })
  const [feed, node] = [await world.node(), await world.node()]
  const get = async subject => (await node.get(subject))?.data
  for (const subject of ['kept.a', 'kept.b', 'live.a']) await feed.publish(subject, 1, { retain: true })
  await feed.publish('kept.a', 2, { retain: true })
  await feed.retract('kept.b', { stored: true })
  expect(await Promise.all(['kept.a', 'kept.b', 'live.a', 'other'].map(get))).toEqual([2, undefined, 1, undefined])
  await feed.close()
  expect([await get('kept.a'), await get('live.a')]).toEqual([2, undefined])
  await expect(node.get('kept.*')).rejects.toEqual(code('INVALID_SUBJECT'))
})

simulated("a value retained outside a watch's pattern does not make it read everything again", async world => {
  const [feed, watcher] = [await world.node(), await world.node()]
  const entries = range(5000).map(n => [`prices.${n}`, 'x'.repeat(200)])
  await feed.publishSnapshot('prices.>', entries)
  const changes = []
  const watch = await watcher.watch('prices.>')
  void (async () => {
    for await (const { type } of watch) changes.push(type)
  })()
  await world.until(() => changes.includes('end'))
  await world.sleep(3000)
  const before = feed.stats().wireBytesSent
  const other = await world.node()
  await other.publish('status', 'up', { retain: true })
  await world.sleep(3000)
  await other.close()
  await world.sleep(3000)
  expect(feed.stats().wireBytesSent - before).toBeLessThan(before / 10)
  expect(changes).toHaveLength(5002)
})

simulated('each of many equality filters on one subject gets its own events alone', async world => {
  const [publisher, subscriber] = [await world.node(), await world.node()]
  const seen = []
  const wheres = [...range(300).map(user => ({ user })), { user: { $in: [1, '2'] } }, { user: 3, urgent: true }]
  await Promise.all(wheres.map((where, i) => subscriber.subscribe('a', () => seen.push(i), { where })))
  for (const data of [{ user: 1 }, { user: '2' }, { user: 3 }, { user: 3, urgent: true }, { user: 900 }, 7])
    await publisher.publish('a', data)
  await publisher.flush()
  expect(seen).toEqual([1, 300, 300, 3, 3, 301])
})
