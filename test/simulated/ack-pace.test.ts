import { expect, test } from 'vitest'
import { decodeFrame } from '../../packages/protocol/src/wire/frame.ts'
import { carriesEvents, collect, range, run } from './streams.ts'

/** A publisher that has sent an event every 50 ms for a while, and a count of the acks that it is sent. */
async function trickling(world, subscribe = {}, publish = {}) {
  const [publisher, subscriber] = [await world.node(publish), await world.node()]
  const { events } = await collect(subscriber, 't', subscribe)
  const seen = { acks: 0 }
  world.drop(({ bytes }) => {
    const { type, body } = decodeFrame(bytes).content as any
    if (type === 'ack' && body.stream === 'events') seen.acks++
    return false
  })
  const trickle = async (count: number) => {
    seen.acks = 0
    for (const i of range(count)) {
      await publisher.publish('t', i)
      await world.sleep(50)
    }
    return seen.acks
  }
  await trickle(100)
  return { publisher, events, trickle }
}

test('a calm trickle is acked a few times a second', () =>
  run({}, async world => {
    const { trickle } = await trickling(world)
    expect(await trickle(100)).toBeLessThan(30)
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
