import { expect, test } from 'vitest'
import { decodeFrame } from '../../packages/protocol/src/wire/frame.ts'
import { carriesEvents, collect, range, reported, run } from './streams.ts'

/** A publisher that has sent an event every 50 ms for a while, and a count of the acks that it is sent. */
async function trickling(world, subscribe = {}, publish = {}, others = 0) {
  const [publisher, subscriber] = [await world.node(publish), await world.node()]
  for (const _ of range(others)) await collect(await world.node(), 't')
  const { events } = await collect(subscriber, 't', subscribe)
  const seen = { acks: 0 }
  world.drop(({ bytes }) => {
    const { type, body } = decodeFrame(bytes).content as any
    if (type === 'ack' && body.stream === 'events') seen.acks++
    return false
  })
  const trickle = async (count: number, everyMs = 50) => {
    seen.acks = 0
    for (const i of range(count)) {
      await publisher.publish('t', i)
      await world.sleep(everyMs)
    }
    return seen.acks
  }
  await trickle(100)
  return { publisher, subscriber, events, trickle }
}

test('a calm trickle is acked about twice a second', () =>
  run({}, async world => {
    const { trickle } = await trickling(world)
    expect(await trickle(100)).toBeLessThan(12)
  }))

test.each([
  { mtu: 65_536, least: 7, most: 16 },
  { mtu: 1500, least: 25, most: 40 },
])('an event a millisecond is acked less often within a host than between hosts: $mtu', ({ mtu, least, most }) =>
  run({ network: { mtu } }, async world => {
    const { trickle } = await trickling(world)
    const acks = await trickle(1000, 1)
    expect(acks).toBeGreaterThanOrEqual(least)
    expect(acks).toBeLessThanOrEqual(most)
  }),
)

test("a flush does not wait for the held acks of a node's own subscription", () =>
  run({}, async world => {
    const { publisher, trickle } = await trickling(world)
    const { events } = await collect(publisher, 't')
    await trickle(100)
    await publisher.publish('t', 0)
    const startedAt = world.now
    await publisher.flush()
    expect(events).toHaveLength(101)
    expect(world.now - startedAt).toBeLessThan(20)
  }))

test('a member of a group acks every event', () =>
  run({}, async world => {
    const { trickle } = await trickling(world, { group: 'g' })
    expect(await trickle(100)).toBeGreaterThanOrEqual(100)
  }))

test('a flush does not wait for a held ack', () =>
  run({}, async world => {
    const { publisher } = await trickling(world)
    await publisher.publish('t', 0)
    const startedAt = world.now
    await publisher.flush()
    expect(world.now - startedAt).toBeLessThan(20)
  }))

test('a lost last event is repaired, and the next one is repaired promptly', () =>
  run({}, async world => {
    const { publisher, events, trickle } = await trickling(world)
    const repairMs = async () => {
      await world.sleep(500)
      const [startedAt, before] = [world.now, events.length]
      let dropped = 0
      const stop = world.drop(frame => carriesEvents(frame) && dropped++ === 0)
      await publisher.publish('t', 0)
      await world.until(() => events.length > before)
      stop()
      return world.now - startedAt
    }
    expect(await repairMs()).toBeLessThan(300)
    await trickle(100)
    expect(await repairMs()).toBeLessThan(60)
  }))

test('a burst that fills a small log does not wait for held acks', () =>
  run({}, async world => {
    const { publisher, events } = await trickling(world, {}, { log: { maxBytes: 128 * 1024 } })
    const startedAt = world.now
    for (const _ of range(40)) await publisher.publish('t', new Uint8Array(50_000))
    await world.until(() => events.length === 140)
    expect(world.now - startedAt).toBeLessThan(400)
  }))

test('a loss in the middle of a trickle is repaired once the next event shows it', () =>
  run({}, async world => {
    const { events, trickle } = await trickling(world)
    let dropped = 0
    world.drop(frame => carriesEvents(frame) && dropped++ === 0)
    await trickle(2)
    expect(events).toHaveLength(102)
  }))

test('a subscriber that freezes during a trickle is given up no later for its held acks', () =>
  run({}, async world => {
    const { publisher, subscriber, trickle } = await trickling(world)
    const leaves = reported(publisher, 'leave')
    world.freeze(subscriber, 8000)
    await trickle(130)
    expect(leaves).toMatchObject([{ id: subscriber.id }])
  }))

test('riders of multicast hold their acks too, but not from a flush', () =>
  run({ network: { multicast: true } }, async world => {
    const { publisher, trickle } = await trickling(world, {}, {}, 3)
    expect(publisher.peers().filter(peer => peer.shared)).toHaveLength(4)
    expect(await trickle(100)).toBeLessThan(4 * 12)
    await publisher.publish('t', 0)
    const startedAt = world.now
    await publisher.flush()
    expect(world.now - startedAt).toBeLessThan(20)
  }))

test('a last event that multicast loses is repaired', () =>
  run({ network: { multicast: true } }, async world => {
    const { publisher, events } = await trickling(world, {}, {}, 3)
    const stop = world.drop(frame => frame.shared && carriesEvents(frame))
    const startedAt = world.now
    await publisher.publish('t', 0)
    await world.sleep(10)
    stop()
    await world.until(() => events.length === 101)
    expect(world.now - startedAt).toBeLessThan(300)
  }))

test('a burst by multicast does not wait for held acks', () =>
  run({ network: { multicast: true } }, async world => {
    const { publisher, events } = await trickling(world, {}, {}, 3)
    const startedAt = world.now
    for (const _ of range(300)) await publisher.publish('t', new Uint8Array(1000))
    await world.until(() => events.length === 400)
    expect(world.now - startedAt).toBeLessThan(100)
  }))
