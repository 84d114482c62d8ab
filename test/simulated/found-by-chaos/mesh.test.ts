// Each of these began as a chaos seed. They are scripts, since any change to the code changes what a seed does.
import { expect, test } from 'vitest'
import { carriesEvents, collect, range, run } from '../streams.ts'

test('a node whose only link goes while it joins waits for another, so that its first event reaches a group', () =>
  run({ network: { latency: 200 } }, async world => {
    const lanes = ['gossip'] as const
    const [seed, member] = [await world.node({ lanes }), await world.node({ lanes })]
    await world.sleep(5000)
    let subscribed
    seed.on('join', async () => {
      subscribed ??= collect(member, 's', { group: 'g' })
      await world.sleep(100)
      await seed.close({ timeout: 0 })
    })
    const publisher = await world.node({ lanes, peers: [seed.address] })
    const { events } = await subscribed
    await publisher.publish('s', 1)
    await publisher.close()
    expect(events).toMatchObject([{ data: 1 }])
  }))

test('a store that has said goodbye takes no shared frame, as those leave out what only it wanted', () =>
  run({ network: { multicast: true } }, async world => {
    const store = await world.store()
    const publisher = await world.node()
    for (let i = 0; i < 3; i++) await collect(await world.node(), 'common')
    while (!publisher.peers().find(({ id }) => id === store.id).shared) {
      await publisher.publish('common', Buffer.alloc(1000))
      await world.sleep(10)
    }
    // Its goodbye is not acked, so it lingers.
    const stop = world.drop(frame => frame.to === store.id && !carriesEvents(frame))
    const closed = store.close()
    await world.until(() => !publisher.peers().some(({ id }) => id === store.id))
    for (const subject of ['rare', 'common']) await publisher.publish(subject, 1)
    await closed
    stop()
    await world.restart(store)
    await publisher.publish('rare', 2, { stored: true })
    const { events } = await collect(await world.node(), 'rare', { from: 'start' })
    await world.until(() => events.at(-1)?.data === 2)
    expect(events.map(({ data }) => data)).toEqual([1, 2])
  }))

test('a request that comes long after its deadline is not begun, though its caller is slow to give the time', () =>
  run({}, async world => {
    const [caller, responder] = [await world.node(), await world.node()]
    const { events } = await collect(responder, 'ask')
    await caller.publish('ask', 'plain')
    await world.sleep(100)
    world.shape([caller], [responder], { latency: 2500 }, { oneWay: true })
    await expect(caller.request('ask', 'late', { timeout: 2000 })).rejects.toMatchObject({ code: 'TIMEOUT' })
    await world.until(() => events.length > 1 || responder.stats().expiredRequests > 0)
    expect(events.map(({ data }) => data)).toEqual(['plain'])
  }))

test.each([2, 4, 6])('a new process dials a peer that it has only heard of, if no relay gets through: seed %i', seed =>
  run({ seed }, async world => {
    const lanes = ['stream']
    const nodes = []
    while (nodes.length < 20) nodes.push(await world.node({ lanes }))
    await world.sleep(35_000)
    const reader = nodes.pop()
    world.partition([reader], nodes)
    const { events } = await collect(reader, 's')
    const brief = await world.node({ lanes })
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(1000)
    expect(events.map(({ data }) => data)).toEqual([1])
  }),
)

test('a seed that closes just as a newcomer links to it still tells that one of the others', () =>
  run({ network: { latency: 80 } }, async world => {
    const [reader, seed] = [await world.node(), await world.node()]
    const { events } = await collect(reader, 's')
    const starting = world.node({ peers: [seed.address] })
    await world.sleep(4 * 160 + 20)
    await seed.close()
    const brief = await starting
    await brief.publish('s', 1)
    await brief.close()
    expect(events.map(({ data }) => data)).toEqual([1])
  }))

test('a publish that has waited needs a majority of the stores that are known when it goes out', () =>
  run({}, async world => {
    const [retired] = [await world.store(), await world.store()]
    const publisher = await world.node({ log: { maxBytes: 65_536 } })
    await world.sleep(2000)
    const { id } = publisher.stores().find(({ node }) => node === retired.id)
    world.crash(retired)
    for (let i = 0; i < 40; i++) void publisher.publish('s', new Uint8Array(4096))
    const confirmed = publisher.publish('s', 1, { stored: 'majority', timeout: 60_000 })
    await world.until(() => publisher.stores().some(({ node }) => !node))
    await publisher.removeStore(id)
    await confirmed
    expect(publisher.stores()).toHaveLength(1)
  }))

test('listeners to multicast go on after a large event for another node leaves the log half sent', () =>
  run({ network: { multicast: true } }, async world => {
    const publisher = await world.node({ log: { maxAge: 50 } })
    const listeners = await Promise.all(range(4).map(() => world.node()))
    const streams = await Promise.all(listeners.map(node => collect(node, 'small')))
    const large = await collect(await world.node({ lanes: ['stream'] }), 'large')
    for (let i = 0; i < 100; i++) {
      await publisher.publish('small', new Uint8Array(1000))
      await world.sleep(20)
    }
    expect(publisher.peers().filter(({ shared }) => shared)).toHaveLength(4)
    await publisher.flush()
    world.shape([publisher], listeners, { latency: 600 })
    await publisher.publish('large', new Uint8Array(60_000))
    await world.sleep(5000)
    await publisher.publish('small', 100)
    await world.until(() => streams.every(({ events }) => events.length === 101))
    expect(large.events).toHaveLength(1)
  }))

test('a store that hears nothing is given up in time, though it has news to tell meanwhile', () =>
  run({}, async world => {
    const [deaf, other, node] = [await world.store(), await world.store(), await world.node()]
    world.disk(deaf, { failure: 1 })
    await node.publish('s', 1, { stored: true })
    await world.until(() => node.stores().some(({ fault }) => fault))
    world.disk(deaf, { failure: 0 })
    // Its news is that it is well again, 5 s after its last failure.
    await world.sleep(1500)
    world.partition([other, node], [deaf], { oneWay: true })
    const cutAt = world.now
    await world.until(() => node.peers().every(({ id }) => id !== deaf.id))
    expect(world.now - cutAt).toBeLessThan(7500)
    world.heal()
  }))
