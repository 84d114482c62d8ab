import { expect, test } from 'vitest'
import { TREE, decodeFrame } from '../../packages/protocol/src/wire/frame.ts'
import { range, reported, run } from './streams.ts'

const EVENT_BYTES = 2048

/** Looks only once for each event: in a large mesh, a look after every step would take most of the test's time. */
async function until(world, condition: () => boolean): Promise<void> {
  for (const deadline = world.now + 60_000; !condition(); await world.sleep(50))
    if (world.now > deadline) throw new Error(`Still false: ${condition}`)
}

/** A publisher that sends 20 events a second until `finish`, and followers that note each event's delay. */
async function startWhale(world, count: number, { options = {}, bytes = EVENT_BYTES } = {}) {
  const whale = await world.node(options)
  const sentAt: number[] = []
  const followers: any[] = []
  const follow = async (pattern = 'posts.>', own = options) => {
    const node = await world.node(own)
    const follower = { node, seqs: [] as number[], worstMs: 0, losses: reported(node, 'loss'), subscription: undefined }
    follower.subscription = await node.subscribe(pattern, ({ seq }) => {
      follower.seqs.push(seq)
      follower.worstMs = Math.max(follower.worstMs, world.now - sentAt[seq - 1])
    })
    followers.push(follower)
    return follower
  }
  const publish = (size = bytes, subject = 'posts.a') => {
    sentAt.push(world.now)
    return whale.publish(subject, Buffer.alloc(size, sentAt.length))
  }
  for (const _ of range(count)) await follow()
  let running = true
  const stream = (async () => {
    for (; running; await world.sleep(50)) await publish()
  })()
  const riders = () => whale.peers().filter(peer => peer.tree)
  return {
    whale,
    followers,
    follow,
    publish,
    riders,
    rides: ({ node }) => riders().some(({ id }) => id === node.id),
    parents: () => followers.filter(({ node }) => node.stats().relayedFrames > 10),
    published: () => sentAt.length,
    events: (more: number) => {
      const total = sentAt.length + more
      return until(world, () => sentAt.length >= total)
    },
    /** Stops the stream, and expects all of it at these followers. */
    async finish(expected = followers) {
      running = false
      await stream
      await until(world, () => expected.every(({ seqs }) => seqs.at(-1) === sentAt.length))
      for (const { seqs, losses } of expected)
        expect({ seqs, losses }).toEqual({ seqs: range(sentAt.length, 1), losses: [] })
    },
  }
}

async function startTree(world, count: number, settings = {}) {
  const rig = await startWhale(world, count, settings)
  await until(world, () => rig.riders().length === count)
  await rig.events(20)
  for (const follower of rig.followers) follower.worstMs = 0
  return rig
}

const worstMs = followers => Math.max(...followers.map(follower => follower.worstMs))
const without = (all, some) => all.filter(one => !some.includes(one))
const received = ({ node }) =>
  Object.values<any>(node.stats().lanes).reduce((sum, lane) => sum + lane.eventsReceived, 0)

/** What the publisher sends for each byte of the next events. */
async function amplification({ whale, events }, count = 40): Promise<number> {
  const before = whale.stats()
  await events(count)
  const after = whale.stats()
  return (after.wireBytesSent - before.wireBytesSent) / (after.publishedBytes - before.publishedBytes)
}

test('three hops reach 120 followers once each, and a tenth of them dying or freezing costs the rest under a second', () =>
  run({ seed: 1, network: { latency: 5 } }, async world => {
    const rig = await startTree(world, 120)
    const surplus = () => rig.followers.reduce((sum, one) => sum + received(one) - one.seqs.length, 0)
    const before = surplus()
    expect(await amplification(rig, 20)).toBeLessThan(11.5)
    expect(surplus()).toBe(before)
    expect(worstMs(rig.followers)).toBeGreaterThan(15)
    expect(worstMs(rig.followers)).toBeLessThan(16)

    const parents = rig.parents()
    expect(parents).toHaveLength(11)
    const victims = [...parents, without(rig.followers, parents)[0]]
    const [killed, frozen] = [victims.slice(0, 6), victims.slice(6)]
    for (const { node } of killed) world.crash(node)
    for (const { node } of frozen) world.freeze(node)
    const others = without(rig.followers, victims)
    await rig.events(30)
    expect(rig.riders()).toHaveLength(others.length)
    expect(worstMs(others)).toBeLessThan(1000)
    for (const { node } of frozen) world.thaw(node)
    await rig.finish([...others, ...frozen])
  }))

test.each([
  ['loses a third of what it sends', { loss: 0.35 }],
  ['takes a second to pass a frame on', { latency: 1000 }],
  ['cannot reach the other followers', { loss: 1 }],
])('a parent that %s loses its children', (_, conditions) =>
  run({ seed: 2, network: { latency: 20 } }, async world => {
    const rig = await startTree(world, 30)
    const [parent] = rig.parents()
    const others = without(rig.followers, [parent])
    world.shape(
      [parent.node],
      others.map(({ node }) => node),
      conditions,
      { oneWay: true },
    )
    await until(world, () => !rig.rides(parent))
    await until(world, () => rig.riders().length === 30)
    const passedOn = parent.node.stats().relayedFrames
    await rig.events(20)
    expect(parent.node.stats().relayedFrames - passedOn).toBeLessThan(10)
    expect(worstMs(others)).toBeLessThan(1000)
    world.heal()
    await rig.finish()
  }),
)

test('followers join, unsubscribe and close in mid-stream, and a tree that has become small is given up', () =>
  run({ seed: 3, network: { latency: 10, jitter: 5 } }, async world => {
    const rig = await startTree(world, 30)
    const [closer, quitter] = rig.parents()
    const stayers = without(rig.followers, [closer, quitter])
    await closer.node.close()
    await quitter.subscription.close()
    const newcomer = await rig.follow()
    await until(world, () => rig.rides(newcomer) && !rig.rides(quitter) && rig.riders().length === 29)
    expect(worstMs(stayers)).toBeLessThan(1000)

    await Promise.all(stayers.splice(5).map(({ node }) => node.close()))
    await until(world, () => rig.riders().length === 0)
    await rig.finish(stayers)
    await until(world, () => newcomer.seqs.at(-1) === rig.published())
    expect(newcomer.seqs).toEqual(range(newcomer.seqs.length, newcomer.seqs[0]))
  }))

test('a lossy tree moves to links, where a loss no longer costs the publisher repairs', () =>
  run({ seed: 4, network: { latency: 20, loss: 0.03 } }, async world => {
    const rig = await startTree(world, 30)
    await until(world, () => rig.followers.every(({ node }) => node.stats().lanes.stream.eventsReceived > 20))
    // Now and then TCP waits out a timeout near the top, and the peers below are served directly, once.
    const repairs: number[] = []
    for (const _ of range(3)) {
      const before = rig.whale.stats().repairs
      await rig.events(40)
      repairs.push(rig.whale.stats().repairs - before)
    }
    expect(repairs.toSorted((a, b) => a - b)[1]).toBe(0)
    await rig.finish()
  }))

test.each([[['datagram']], [['stream']], [undefined]])('events of many fragments go down a tree with lanes %j', lanes =>
  run({ seed: 5, network: { latency: 5 } }, async world => {
    const rig = await startTree(world, 26, { options: { lanes } })
    const before = rig.whale.stats().wireBytesSent
    for (const _ of range(3)) await rig.publish(300_000)
    await rig.finish()
    expect((rig.whale.stats().wireBytesSent - before) / 900_000).toBeLessThan(12)
  }),
)

test('a follower that wants little is served directly, and gets nothing else', () =>
  run({ seed: 6 }, async world => {
    const rig = await startTree(world, 26)
    const picky = await rig.follow('posts.rare')
    await rig.events(5)
    await rig.publish(100, 'posts.rare')
    await rig.events(30)
    expect(rig.rides(picky)).toBe(false)
    expect([picky.seqs.length, received(picky)]).toEqual([1, 1])
    await rig.finish(without(rig.followers, [picky]))
  }))

test.each([
  ['small events to fifty followers go directly', 50, { bytes: 128 }, {}, { lane: 'datagram', shared: false }],
  ['multicast comes before a tree', 26, {}, { multicast: true }, { lane: 'datagram', shared: true }],
  ['gossip alone carries every event', 26, { options: { lanes: ['gossip'] } }, {}, { lane: 'gossip', shared: true }],
])('%s', (_, count, settings, network, route) =>
  run({ seed: 7, network }, async world => {
    let treeFrames = 0
    world.drop(({ bytes }) => void (decodeFrame(bytes).receiver === TREE && treeFrames++))
    const rig = await startWhale(world, count, settings)
    await rig.events(40)
    expect(rig.whale.peers()).toEqual(range(count).map(() => expect.objectContaining({ ...route, tree: false })))
    await rig.finish()
    expect(treeFrames).toBe(0)
    for (const one of rig.followers) expect(one.node.stats().lanes[route.lane].eventsReceived).toBe(received(one))
  }),
)

test('a tree forms through an uplink that could not feed every follower directly', () =>
  run({ seed: 8, network: { latency: 25, bandwidth: 2_500_000 } }, async world => {
    const rig = await startTree(world, 30, { bytes: 8192 })
    await rig.events(40)
    for (const follower of rig.followers) follower.worstMs = 0
    expect(await amplification(rig)).toBeLessThan(11)
    expect(worstMs(rig.followers)).toBeLessThan(150)
    await rig.finish()
  }))

test('a tree keeps its rate when every path grows longer', () =>
  run({ seed: 9, network: { latency: 5 } }, async world => {
    const rig = await startTree(world, 26, { bytes: 8192 })
    world.network({ latency: 60 })
    await rig.events(100)
    for (const follower of rig.followers) follower.worstMs = 0
    await rig.events(20)
    expect(rig.riders()).toHaveLength(26)
    expect(worstMs(rig.followers)).toBeLessThan(150)
    await rig.finish()
  }))
