// Each of these began as a chaos seed. They are scripts, since any change to the code changes what a seed does.
import { expect, test } from 'vitest'
import { carriesEvents, isChannelData, run } from '../streams.ts'

async function changesOf(node, pattern) {
  const seen = []
  const changes = await node.watch(pattern)
  void (async () => {
    for await (const change of changes) seen.push([change.type, change.event?.subject ?? change.subject].join(' '))
  })()
  return seen
}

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

test('a watcher keeps a value whose publisher handed it to a store and left while the values were being read', () =>
  run({}, async world => {
    await world.store()
    const [brief, slow, watcher] = [await world.node(), await world.node(), await world.node()]
    const seen = await changesOf(watcher, 'p.>')
    await brief.publish('p.plain', 1)
    await brief.flush()
    await slow.publish('p.slow', 1, { retain: true })
    await world.sleep(100)
    world.shape([slow], [watcher], { latency: 400 })
    // Only the watcher gets the value for now, and nobody hears that its publisher has any.
    const stop = world.drop(frame => frame.from === brief.id && !(frame.to === watcher.id && carriesEvents(frame)))
    await brief.publish('p.brief', 1, { retain: true })
    await world.sleep(500)
    stop()
    await brief.close()
    await world.sleep(10_000)
    expect(seen.slice(2)).toEqual(['value p.slow', 'value p.brief'])
  }))

test('a watcher drops the value of a publisher that died before it was known to have any', () =>
  run({}, async world => {
    const [publisher, watcher] = [await world.node(), await world.node()]
    const seen = await changesOf(watcher, 'p.>')
    await publisher.publish('p.plain', 1)
    await publisher.flush()
    world.drop(frame => frame.from === publisher.id && !carriesEvents(frame))
    await publisher.publish('p.a', 1, { retain: true })
    await world.until(() => seen.includes('value p.a'))
    world.crash(publisher)
    await world.until(() => seen.includes('delete p.a'))
    expect(seen.slice(2)).toEqual(['value p.a', 'delete p.a'])
  }))

test("a watcher gets back a dead publisher's value that reaches the store late", () =>
  run({}, async world => {
    const store = await world.store()
    const [publisher, watcher] = [await world.node(), await world.node()]
    const seen = await changesOf(watcher, 'p.>')
    await publisher.publish('p.plain', 1, { stored: true })
    await publisher.publish('q', 1, { retain: true })
    await world.sleep(2000)
    world.shape([publisher], [store], { latency: 9000 }, { oneWay: true })
    await publisher.publish('p.a', 1, { retain: true })
    await world.until(() => seen.includes('value p.a'))
    world.crash(publisher)
    await world.sleep(30_000)
    expect(seen.slice(2)).toEqual(['value p.a', 'delete p.a', 'value p.a'])
  }))

test('a value is read from its publisher, if a store that is behind names one that seems to retain nothing', () =>
  run({}, async world => {
    const store = await world.store()
    const [publisher, reader] = [await world.node(), await world.node()]
    await world.sleep(1000)
    world.shape([publisher], [reader], { latency: 300 }, { oneWay: true })
    await publisher.publish('p.a', 1, { retain: true, stored: true })
    world.shape([publisher], [store], { latency: 1000 }, { oneWay: true })
    await publisher.publish('p.a', 2, { retain: true })
    expect((await reader.get('p.a'))?.data).toBe(2)
  }))

test.each(['closed', 'died'])(
  'a watch gets the first value of a publisher that stored it as the watch opened, and %s',
  end =>
    run({}, async world => {
      const store = await world.store()
      const [publisher, watcher] = [await world.node(), await world.node()]
      await world.sleep(1000)
      world.disk(store, { latency: 100 })
      const stop = world.drop(frame => frame.from === publisher.id && frame.to === watcher.id && isChannelData(frame))
      const stored = publisher.publish('p.a', 1, { retain: true, stored: true })
      const changes = await watcher.watch('p.>')
      const values = []
      void (async () => {
        for await (const change of changes) if (change.type === 'value') values.push(change.event.data)
      })()
      await stored
      expect(values).toEqual([])
      if (end === 'died') world.crash(publisher)
      stop()
      if (end === 'closed') await publisher.close()
      await world.until(() => values.length > 0)
      expect(values).toEqual([1])
    }),
)

test('a watch reads again when a sick store recovers, though a replica had stood in for it', () =>
  run({}, async world => {
    const [sick, other] = [await world.store(), await world.store()]
    const publisher = await world.node()
    await publisher.publish('p.a', 1, { retain: true, stored: 2 })
    await other.close()
    world.disk(sick, { hung: true })
    await publisher.publish('p.a', 2, { retain: true })
    await world.sleep(100)
    world.crash(publisher)
    await world.restart(other)
    await world.sleep(10_000)
    const changes = await (await world.node()).watch('p.>')
    const values = []
    void (async () => {
      for await (const change of changes) if (change.type === 'value') values.push(change.event.data)
    })()
    await world.sleep(1000)
    world.disk(sick, { hung: false })
    await world.until(() => values.length > 1)
    expect(values).toEqual([1, 2])
  }))

test('a watch gets the last value of a dead publisher from a store that writes it late, and stays sick', () =>
  run({}, async world => {
    const store = await world.store()
    const [publisher, watcher] = [await world.node(), await world.node()]
    await publisher.publish('p.a', 1, { retain: true, stored: true })
    world.disk(store, { hung: true })
    await publisher.publish('p.a', 2, { retain: true })
    await world.sleep(3000)
    world.crash(publisher)
    const changes = await watcher.watch('p.>')
    const values = []
    void (async () => {
      for await (const change of changes) if (change.type === 'value') values.push(change.event.data)
    })()
    await world.sleep(6000)
    world.disk(store, { hung: false, latency: 2500 })
    while (values.length < 2 && world.now < 60_000) await Promise.all([watcher.publish('other', 0), world.sleep(1000)])
    expect(values).toEqual([1, 2])
  }))

test('a slow watch skips no update of a publisher whose stream began while it was reading the values again', () =>
  run({}, async world => {
    const [first, watcher] = [await world.node(), await world.node()]
    const changes = await watcher.watch('p.>')
    const values = []
    void (async () => {
      for await (const change of changes) {
        if (change.type !== 'value') continue
        values.push(change.event.data)
        await world.sleep(2000)
      }
    })()
    for (const value of ['a', 'b']) await first.publish('p.first', value, { retain: true })
    await world.sleep(1000)
    const second = await world.node()
    await second.publish('p.second', 1, { retain: true })
    await world.until(() => values.includes(1))
    for (const value of [2, 3]) await second.publish('p.second', value, { retain: true })
    await watcher.subscribe('p.>', () => {})
    await second.publish('p.other', 0)
    await world.until(() => values.includes(3))
    expect(values).toEqual(['a', 'b', 1, 2, 3])
  }))

test('a watcher that has no way to meet a store is owed none of its values', () =>
  run({}, async world => {
    await world.store()
    const publisher = await world.node()
    await publisher.publish('p.a', 1, { retain: true, stored: true })
    await publisher.close()
    const changes = await (await world.node({ peers: [] })).watch('p.>')
    const types = []
    void (async () => {
      for await (const { type } of changes) types.push(type)
    })()
    await world.sleep(2000)
    expect(types).toEqual(['begin', 'end'])
  }))
