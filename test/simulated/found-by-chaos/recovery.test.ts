// Each of these began as a chaos seed. They are scripts, since any change to the code changes what a seed does.
import { expect, test } from 'vitest'
import { carriesEvents, collect, expectAccounted, range, reported, run } from '../streams.ts'

/** Takes up the durable name again, and waits for the node's first loss. */
async function lossesOnReturn(world, reader, losses) {
  await reader.subscribe('s', () => {}, { durable: 'd' })
  await world.until(() => losses.length > 0)
  return losses
}

test.each([3_600_000, 5000])(
  'a store whose clock was set back %i ms learns of a publisher that came and went while it was down',
  backMs =>
    run({}, async world => {
      const store = await world.store()
      const reader = await world.node()
      const losses = reported(reader, 'loss')
      await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
      world.crash(store)
      world.skew(store, -backMs)
      await world.sleep(3000)
      const brief = await world.node()
      await brief.publish('s', 1)
      await brief.close()
      await world.sleep(3000)
      await world.restart(store)
      expect(await lossesOnReturn(world, reader, losses)).toMatchObject([{ publisher: brief.id, from: 1, to: 1 }])
    }),
)

test('a durable name that was away while a store expired an event is told so, though its node was up', () =>
  run({}, async world => {
    await world.store({ maxAge: 4000 })
    const reader = await world.node()
    const losses = reported(reader, 'loss')
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    const brief = await world.node()
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(10_000)
    expect(await lossesOnReturn(world, reader, losses)).toMatchObject([
      { publisher: brief.id, from: 1, to: 1, reason: 'expired' },
    ])
  }))

/** Leaves the subscriber without event 2, and with word that a later subscription applies from there. */
async function missBeforeMark(world, publisher, subscriber, options = {}) {
  const { events } = await collect(subscriber, 's')
  await publisher.publish('s', 1)
  await publisher.flush()
  world.drop(frame => frame.to === subscriber.id && frame.from === publisher.id && carriesEvents(frame))
  await publisher.publish('s', 2, options)
  await subscriber.subscribe('other', () => {})
  await world.sleep(100)
  return events
}

test('an event that never came is reported when its publisher closes, though a later subscription was confirmed', () =>
  run({}, async world => {
    const [publisher, subscriber] = [await world.node(), await world.node()]
    const losses = reported(subscriber, 'loss')
    const events = await missBeforeMark(world, publisher, subscriber)
    await publisher.close({ timeout: 100 })
    await world.until(() => losses.length > 0)
    expect(losses).toEqual([{ publisher: publisher.id, from: 2, to: 2, reason: 'gone' }])
    expectAccounted(events, losses, 2)
  }))

test.each(['closes', 'dies'])('such an event is fetched from a store when its publisher %s', end =>
  run({}, async world => {
    await world.store()
    const [publisher, subscriber] = [await world.node(), await world.node()]
    const events = await missBeforeMark(world, publisher, subscriber, { stored: true })
    if (end === 'dies') world.crash(publisher)
    else await publisher.close({ timeout: 100 })
    await world.until(() => events.length > 1)
    expect(events.map(({ data }) => data)).toEqual([1, 2])
  }),
)

test('a store learns after a restart of a publisher that it had missed before its last write', () =>
  run({}, async world => {
    const store = await world.store()
    const reader = await world.node()
    const losses = reported(reader, 'loss')
    const early = await world.node()
    await early.publish('s', 0)
    await early.close()
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    await world.sleep(1000)
    const stop = world.drop(({ to }) => to === store.id)
    const brief = await world.node({ peers: [reader.address] })
    await brief.publish('s', 1)
    await brief.close({ timeout: 10 })
    await world.sleep(10)
    stop()
    await reader.publish('other', 2, { stored: true })
    world.crash(store)
    await world.sleep(3000)
    await world.restart(store)
    expect(await lossesOnReturn(world, reader, losses)).toMatchObject([{ publisher: brief.id, from: 1, to: 1 }])
  }))

test('a replay from a new replica that has not copied the past waits for the store that has it', () =>
  run({}, async world => {
    const old = await world.store()
    const [publisher, reader] = [await world.node({ log: { maxAge: 1000 } }), await world.node()]
    await publisher.publish('s', 1, { stored: true })
    await world.sleep(5000)
    const stop = world.drop(({ from, bytes }) => from === old.id && Buffer.from(bytes).includes('outcome'))
    await world.store()
    await world.sleep(1000)
    await old.close()
    stop()
    await world.sleep(20_000)
    const { events } = await collect(reader, 's', { from: 'start' })
    await world.sleep(2000)
    await world.restart(old)
    await world.until(() => events.length > 0)
    expect(events).toMatchObject([{ data: 1 }])
  }))

test.each(['subscribes again', 'sees the publisher close'])(
  'a durable gets an event that no store keeps, published during its replay, if its node then %s',
  then =>
    run({}, async world => {
      const stores = [await world.store({ subjects: ['a'] }), await world.store({ subjects: ['b'] })]
      const [publisher, reader] = [await world.node({ log: { maxAge: 200 } }), await world.node()]
      await world.sleep(2000)
      world.shape(stores, [reader], { latency: 400 })
      const { events } = await collect(reader, '>', { durable: 'd', from: 'start' })
      await publisher.publish('unkept', 1)
      await world.sleep(20)
      await (then === 'subscribes again' ? collect(reader, 'other') : publisher.close())
      await world.sleep(10_000)
      expect(events).toMatchObject([{ subject: 'unkept' }])
    }),
)

test('a durable is told of an event whose store missed its publisher, when another store has the events around it', () =>
  run({}, async world => {
    const [missing, other] = [await world.store({ subjects: ['a'] }), await world.store({ subjects: ['b'] })]
    const first = await world.node()
    await (await first.subscribe('>', () => {}, { durable: 'd' })).close()
    await first.close()
    await missing.close()
    const brief = await world.node()
    for (const subject of ['a', 'b']) await brief.publish(subject, 1)
    await brief.close()
    await world.sleep(1000)
    // Nobody who saw the publisher close is left to tell of it.
    await other.close()
    await world.restart(other)
    await world.restart(missing)
    const reader = await world.node()
    const losses = reported(reader, 'loss')
    const { events } = await collect(reader, '>', { durable: 'd' })
    await world.until(() => events.length > 0)
    expect(losses).toMatchObject([{ publisher: brief.id, from: 1 }])
  }))

test('a replay from an emptied store repeats nothing when an older replica returns', () =>
  run({}, async world => {
    const [old, other] = [await world.store(), await world.store()]
    const brief = await world.node({ log: { maxAge: 200 } })
    await brief.publish('s', 1, { stored: 2 })
    await world.sleep(3000)
    world.crash(old)
    await world.sleep(10_000)
    const emptied = await world.restart(other, { wipe: true })
    await brief.publish('s', 2, { stored: true })
    await brief.close()
    const reader = await world.node()
    const { events } = await collect(reader, 's', { from: 'start' })
    await world.sleep(5000)
    await emptied.close()
    await world.restart(old)
    await world.sleep(10_000)
    expect(events.map(({ data }) => data)).toEqual([2])
  }))

test('a store that joins through a newcomer still learns of a publisher that came and went while it was down', () =>
  run({}, async world => {
    const store = await world.store()
    const reader = await world.node()
    const losses = reported(reader, 'loss')
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    await store.close()
    const brief = await world.node()
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(1000)
    await world.node()
    world.partition([reader], [store])
    await world.restart(store)
    expect(await lossesOnReturn(world, reader, losses)).toMatchObject([{ publisher: brief.id, from: 1, to: 1 }])
  }))

test('a durable is told of the last events of a publisher that closed unaware of it, and reached no store', () =>
  run({}, async world => {
    const store = await world.store()
    const [publisher, reader] = [await world.node(), await world.node()]
    const losses = reported(reader, 'loss')
    const first = await collect(reader, 's', { durable: 'd' })
    await publisher.publish('s', 1, { stored: true })
    await world.until(() => first.events.length === 1)
    await first.subscription.close()
    await world.sleep(1000)
    // The publisher does not hear that the name is held again.
    world.partition([reader, store], [publisher], { oneWay: true })
    await reader.subscribe('s', () => {}, { durable: 'd' })
    await world.sleep(300)
    world.crash(store)
    await publisher.publish('s', 2)
    await publisher.close({ timeout: 100 }).catch(() => {})
    // By then nobody remembers the close, so the store never learns of it.
    await world.sleep(700_000)
    await world.restart(store)
    await world.until(() => losses.length > 0, { timeout: 120_000 })
    expect(losses).toMatchObject([{ publisher: publisher.id, from: 2, to: 2 }])
  }))

test('a replay waits for a store that its node has just missed, though the new store never knew of it', () =>
  run({}, async world => {
    const [emptied, away] = [await world.store({ subjects: ['a.>'] }), await world.store({ subjects: ['b.>'] })]
    const node = await world.node()
    for (const subject of ['b.x', 'a.x']) await node.publish(subject, 0, { stored: true })
    world.crash(away)
    world.crash(emptied)
    await world.sleep(2000)
    await world.restart(emptied, { wipe: true })
    await world.sleep(1000)
    const { events } = await collect(node, '*.x', { from: 'start' })
    await world.sleep(2000)
    await world.restart(away)
    await world.until(() => events.at(-1)?.subject === 'a.x')
    expect(events.map(({ subject }) => subject)).toEqual(['b.x', 'a.x'])
  }))

test('a replay waits for a silent publisher whose events a restarted narrow store has missed', () =>
  run({}, async world => {
    const [missing] = [await world.store({ subjects: ['a.>'] }), await world.store({ subjects: ['b.>'] })]
    const [publisher, reader] = [await world.node(), await world.node()]
    await world.sleep(1000)
    world.crash(missing)
    await publisher.publish('a.x', 1)
    await publisher.publish('b.x', 2, { stored: true })
    world.freeze(publisher, 15_000)
    await world.sleep(7000)
    await world.restart(missing)
    const { events } = await collect(reader, '*.x', { from: 'start' })
    await world.until(() => events.at(-1)?.data === 2)
    expect(events.map(({ data }) => data)).toEqual([1, 2])
  }))

test.each([
  ['a durable', { durable: 'd', from: 'start' }],
  ['a replay', { from: 'start' }],
])('%s waits for a store that has just left, which an empty one ran beside but never listed', (_, options) =>
  run({}, async world => {
    const [keeper, emptied] = [await world.store(), await world.store()]
    const [publisher, reader] = [await world.node({ log: { maxAge: 200 } }), await world.node()]
    for (let i = 0; i < 3; i++) await publisher.publish('s', i, { stored: 2 })
    await world.sleep(5000)
    world.shape([keeper], [emptied, publisher, reader], { latency: 400 })
    world.shape([emptied, publisher, reader], [keeper], { latency: 400 })
    const closed = keeper.close()
    await world.sleep(1500)
    world.crash(emptied)
    await Promise.all([closed, world.restart(emptied, { wipe: true })])
    expect(reader.stores()).toHaveLength(1)
    const losses = reported(reader, 'loss')
    const { events } = await collect(reader, 's', options)
    await publisher.publish('s', 3)
    await world.sleep(3000)
    await world.restart(keeper)
    await world.until(() => events.some(({ data }) => data === 3))
    expect([events.map(({ data }) => data), losses]).toEqual([[0, 1, 2, 3], []])
  }),
)

test('a publisher that closes while every store is down is as one that crashed, to stores with different subjects', () =>
  run({}, async world => {
    const [left, right] = [await world.store({ subjects: ['a'] }), await world.store({ subjects: ['b'] })]
    const [publisher, reader] = [await world.node(), await world.node()]
    await (await reader.subscribe('>', () => {}, { durable: 'd' })).close()
    await reader.close()
    world.crash(left)
    await publisher.publish('a', 'unconfirmed')
    await publisher.publish('b', 'confirmed', { stored: true })
    await right.close()
    await publisher.close()
    await Promise.all([world.restart(left), world.restart(right)])
    const { events } = await collect(await world.node(), '>', { durable: 'd' })
    await world.until(() => events.length > 0)
    expect(events.map(({ data }) => data)).toEqual(['confirmed'])
  }))

test('a durable may wait at a gap of the healthy store for a replica that is cut off, and then reports it', () =>
  run({}, async world => {
    const stores = [await world.store(), await world.store()]
    const [publisher, reader] = [await world.node({ flow: 'drop', log: { maxBytes: 16_384 } }), await world.node()]
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    const [gaps, losses] = [reported(stores[0], 'loss'), reported(reader, 'loss')]
    for (const _ of range(500)) void publisher.publish('s', new Uint8Array(10_000))
    await world.until(() => gaps.length > 0)
    await world.sleep(5000)
    world.partition([stores[1]], [stores[0], publisher, reader])
    await publisher.publish('s', 'after', { stored: true })
    const { events } = await collect(reader, 's', { durable: 'd' })
    await world.sleep(30_000)
    expect(losses).toEqual([])
    await world.until(() => events.at(-1)?.data === 'after')
    expectAccounted(events, losses, 501)
    world.heal()
  }))

test('a store that restarts sees no gap in a publisher that had closed before its first run', () =>
  run({}, async world => {
    const [reader, brief] = [await world.node(), await world.node()]
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(1000)
    const store = await world.restart(await world.store())
    const losses = [reported(store, 'loss'), reported(reader, 'loss')]
    await world.sleep(3000)
    await collect(reader, 's', { from: 'start' })
    await world.sleep(3000)
    expect(losses).toEqual([[], []])
  }))
