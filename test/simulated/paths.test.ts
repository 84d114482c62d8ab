import { expect, test } from 'vitest'
import { collect, expectAccounted, range, reported, run } from './streams.ts'

const KIB = new Uint8Array(1000)

async function stream(world, publisher, count: number, gapMs = 5) {
  for (const _ of range(count)) {
    await publisher.publish('s', KIB)
    await world.sleep(gapMs)
  }
}

test('when UDP is blocked in mid-stream, events move to a link, and back, with one report each way', () =>
  run({}, async world => {
    const [a, b] = [await world.node(), await world.node()]
    const { events } = await collect(b, 's')
    const [changes, leaves] = [reported(a, 'lane'), reported(a, 'leave')]
    await stream(world, a, 100)
    world.network({ udp: false })
    await stream(world, a, 2000)
    expect(events.length).toBeGreaterThan(2000)
    world.network({ udp: true })
    await stream(world, a, 1000)
    expectAccounted(events, [], 3100)
    expect(changes.map(({ from, to }) => `${from}>${to}`)).toEqual(['datagram>stream', 'stream>datagram'])
    expect(leaves).toEqual([])
  }))

test('when UDP is blocked in a whole mesh, subscribers with no link to the publisher wait under 7 s on 80 ms paths', () =>
  run({ network: { latency: 80 } }, async world => {
    await world.node()
    const [publisher, ...subscribers] = await Promise.all(range(22).map(() => world.node()))
    let worstMs = 0
    for (const node of subscribers)
      await node.subscribe('s', ({ data }) => void (worstMs = Math.max(worstMs, world.now - data)))
    for (const i of range(200)) {
      if (i === 60) world.network({ udp: false })
      await publisher.publish('s', world.now)
      await world.sleep(100)
    }
    await publisher.flush()
    expect(worstMs).toBeGreaterThan(1000)
    expect(worstMs).toBeLessThan(7000)
  }))

test('nodes that lose sight of each other go on through one that subscribes to nothing', () =>
  run({}, async world => {
    const [_relay, a, c] = [await world.node(), await world.node(), await world.node()]
    const { events } = await collect(c, 's')
    await c.subscribe('ask', event => event.respond('answer'))
    const leaves = reported(a, 'leave')
    await stream(world, a, 100)
    world.partition([a], [c])
    await stream(world, a, 2000, 20)
    await a.flush()
    expectAccounted(events, [], 2100)
    expect((await a.request('ask')).data).toBe('answer')
    expect(a.peers().find(peer => peer.id === c.id).relayed).toBe(true)
    expect(leaves).toEqual([])
  }))

test.each([
  { name: 'the default lanes', options: {} },
  { name: 'datagrams alone', options: { lanes: ['datagram'] } },
])('at 250 ms round trip and 10% loss, a stream on $name keeps moving and is complete', ({ options }) =>
  run({ network: { latency: 125, loss: 0.1 } }, async world => {
    const [a, b] = [await world.node(options), await world.node(options)]
    const { events } = await collect(b, 's')
    const arrivals: number[] = []
    await b.subscribe('s', () => void arrivals.push(world.now))
    const leaves = [reported(a, 'leave'), reported(b, 'leave')]
    const startedAt = world.now
    await stream(world, a, 2000, 10)
    await world.until(() => arrivals.length === 2000)
    expectAccounted(events, [], 2000)
    expect(leaves.flat()).toEqual([])
    const pauses = arrivals.map((at, i) => at - (arrivals[i - 1] ?? startedAt))
    expect(Math.max(...pauses)).toBeLessThan(3000)
  }),
)

test.each([
  { lane: 'multicast', subscribers: 8, network: { multicast: true }, copies: 1.5 },
  { lane: 'gossip', subscribers: 60, network: {}, copies: 12 },
])('a wide audience shares a route by $lane', ({ subscribers, network, copies }) =>
  run({ network: { latency: 5, ...network } }, async world => {
    const a = await world.node()
    const inboxes: any[] = []
    for (const _ of range(subscribers)) inboxes.push(await collect(await world.node(), 's'))
    await world.sleep(3000)
    await stream(world, a, 100, 20)
    const before = a.stats().wireBytesSent
    await stream(world, a, 500)
    await a.flush()
    expect((a.stats().wireBytesSent - before) / 500 / KIB.length).toBeLessThan(copies)
    for (const { events } of inboxes) expectAccounted(events, [], 600)
  }),
)

test('subscribers that join a running stream come to share its route', () =>
  run({ network: { multicast: true } }, async world => {
    const a = await world.node()
    await collect(await world.node(), 's')
    const streaming = stream(world, a, 2000)
    await world.sleep(3000)
    for (const _ of range(4)) await collect(await world.node(), 's')
    await streaming
    expect(a.peers().filter(peer => peer.shared)).toHaveLength(5)
  }))

test('one window that a probe overtakes moves nobody off multicast', () =>
  run({ network: { multicast: true } }, async world => {
    const a = await world.node()
    for (const _ of range(4)) await collect(await world.node(), 's')
    const changes = reported(a, 'lane')
    await stream(world, a, 200)
    await a.flush()
    let dropped = 0
    world.drop(({ shared, lane }) => shared && lane === 'datagram' && ++dropped <= 4 * 9)
    for (const _ of range(9)) await a.publish('s', KIB)
    await a.flush()
    await stream(world, a, 100)
    expect(a.stats().repairs).toBeGreaterThanOrEqual(9)
    expect(changes).toEqual([])
  }))

test('a lossy receiver is moved off multicast, and repairs end with the loss', () =>
  run({ network: { multicast: true } }, async world => {
    const a = await world.node()
    const nodes = await Promise.all(range(6).map(() => world.node()))
    const inboxes = await Promise.all(nodes.map(node => collect(node, 's')))
    const changes = reported(a, 'lane')
    await stream(world, a, 200)
    world.shape([a], [nodes[0]], { loss: 0.3 })
    await stream(world, a, 1000)
    expect(changes.filter(change => change.from === 'multicast')).toMatchObject([{ peer: nodes[0].id }])
    expect(a.peers().filter(peer => peer.shared)).toHaveLength(5)

    world.heal()
    await stream(world, a, 1000)
    const { repairs } = a.stats()
    await stream(world, a, 500)
    await a.flush()
    expect(a.stats().repairs).toBe(repairs)
    for (const { events } of inboxes) expectAccounted(events, [], 2700)
  }))

test('a loss that all multicast receivers share is repaired about once', () =>
  run({ network: { multicast: true } }, async world => {
    const a = await world.node()
    const inboxes: any[] = []
    for (const _ of range(16)) inboxes.push(await collect(await world.node(), 's'))
    await stream(world, a, 200)
    const stop = world.drop(({ shared, lane }) => shared && lane === 'datagram')
    await stream(world, a, 1, 2)
    stop()
    await stream(world, a, 100)
    await a.flush()
    expect(a.stats().repairs).toBeGreaterThan(0)
    expect(a.stats().repairs).toBeLessThanOrEqual(2)
    for (const { events } of inboxes) expectAccounted(events, [], 301)
  }))

test('a subscriber holds 100,000 subscriptions, and each gets its own', () =>
  run({}, async world => {
    const [a, b] = [await world.node(), await world.node()]
    const hits: number[] = []
    await Promise.all(
      range(100_000).map(i => b.subscribe(`user.${i}`, ({ data }) => void hits.push(data === i ? i : -1))),
    )
    const late = await world.node()
    for (const i of [0, 51_234, 99_999, 100_000]) await a.publish(`user.${i}`, i)
    await a.flush()
    await late.publish('user.7', 7)
    await world.until(() => hits.length >= 4)
    expect(hits).toEqual([0, 51_234, 99_999, 7])
  }))

test('a heavy stream to a few peers leaves multicast for links, and returns when it lightens', () =>
  run({ network: { multicast: true } }, async world => {
    const a = await world.node()
    const inboxes: any[] = []
    for (const _ of range(4)) inboxes.push(await collect(await world.node(), 's'))
    const sharing = () => a.peers().filter(peer => peer.shared).length
    await stream(world, a, 200)
    expect(sharing()).toBe(4)
    for (const _ of range(60)) {
      await a.publish('s', new Uint8Array(100_000))
      await world.sleep(5)
    }
    await stream(world, a, 30)
    expect(sharing()).toBe(0)
    await stream(world, a, 200, 20)
    expect(sharing()).toBe(4)
    await a.flush()
    for (const { events } of inboxes) expectAccounted(events, [], 490)
  }))
