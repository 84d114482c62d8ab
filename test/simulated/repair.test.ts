import { expect, test } from 'vitest'
import { carriesEvents, collect, expectAccounted, range, reported, run } from './streams.ts'

const KIB = new Uint8Array(1000)

test.each([
  ['the first datagram', (n: number) => n === 1],
  ['each of the first five datagrams', (_n: number, any: number) => any <= 5],
  ['the last datagram', (n: number) => n === 20],
])('nothing is lost when %s is dropped', (_name, drops) =>
  run({}, async world => {
    const [a, b] = [await world.node({ lanes: ['datagram'] }), await world.node()]
    const { data } = await collect(b, 's')
    let [withEvents, any, dropped] = [0, 0, 0]
    world.drop(frame => {
      if (frame.from !== a.id || frame.lane !== 'datagram') return false
      return drops(carriesEvents(frame) ? ++withEvents : 0, ++any) && ++dropped > 0
    })
    for (const i of range(20)) {
      await a.publish('s', i)
      await world.sleep(1)
    }
    await world.until(() => data().length >= 20)
    expect(dropped).toBeGreaterThan(0)
    expect(data()).toEqual(range(20))
  }),
)

test.each(range(6, 1))(
  'a tenth of datagrams dropped, with duplicates and reordering, loses nothing, large events included (seed %i)',
  seed =>
    run({ seed, network: { latency: 5, jitter: 3, loss: 0.1, duplicate: 0.05, reorder: 0.05 } }, async world => {
      const [a, b, c] = await Promise.all(range(3).map(() => world.node({ lanes: ['datagram'] })))
      const [all, odd] = [await collect(b, 's.*'), await collect(c, 's.1')]
      const sizeOf = (i: number) => (i % 500 === 1 ? 100_000 : i % 300)
      for (const i of range(2000)) {
        await a.publish(`s.${i % 2}`, new Uint8Array(sizeOf(i)).fill(i))
        if (world.random() < 0.02) await world.sleep(10)
      }
      await world.until(() => all.events.length >= 2000 && odd.events.length >= 1000)
      expect(all.events.map(({ seq, data }) => [seq, data.length, data.at(-1) ?? (seq - 1) % 256])).toEqual(
        range(2000).map(i => [i + 1, sizeOf(i), i % 256]),
      )
      expect(odd.events.map(event => event.seq)).toEqual(range(1000).map(i => 2 * i + 2))
      expect(a.stats().repairs).toBeGreaterThan(0)
    }),
)

test('a subscription that the publisher hears of late is served from its log, and no earlier', () =>
  run({}, async world => {
    const [a, b] = [await world.node(), await world.node()]
    const old = await collect(b, 'old')
    await a.publish('late', 'before')
    await world.sleep(500)
    world.partition([a], [b])
    const late = await collect(b, 'late')
    for (const i of range(3)) await Promise.all([a.publish('late', i), a.publish('old', i)])
    await world.sleep(20_000)
    world.heal()
    await a.publish('late', 3)
    await world.until(() => late.events.length >= 4 && old.events.length >= 3)
    expect([late.data(), old.data()]).toEqual([range(4), range(3)])
  }))

test('a subscription gets nothing from before it was made', () =>
  run({}, async world => {
    const [a, b] = [await world.node(), await world.node()]
    await collect(b, 's')
    await a.publish('s', 'before')
    await a.flush()
    const newcomer = await world.node()
    const inboxes = [await collect(b, 's'), await collect(a, 's'), await collect(newcomer, 's')]
    await a.publish('s', 'after')
    await world.sleep(3000)
    expect(inboxes.map(({ data }) => data())).toEqual([['after'], ['after'], ['after']])
  }))

test('a publisher that came and went behind a partition is reported as a loss', () =>
  run({}, async world => {
    const [seed, b] = [await world.node(), await world.node()]
    const losses = reported(b, 'loss')
    world.partition([seed], [b])
    await collect(b, 's')
    const stop = world.drop(({ from, to }) => from === b.id || to === b.id)
    const brief = await world.node({ peers: [seed.address] })
    await brief.publish('s', 1)
    await brief.close()
    stop()
    world.heal()
    await world.until(() => losses.length > 0)
    expect(losses).toEqual([{ publisher: brief.id, from: 1, to: 1, reason: 'gone' }])
  }))

test('a gap that the log no longer holds is filled by a store', () =>
  run({}, async world => {
    await world.store()
    const [a, b] = [await world.node({ log: { maxBytes: 100_000 } }), await world.node()]
    const { events } = await collect(b, 's')
    const losses = reported(b, 'loss')
    world.freeze(b)
    for (const _ of range(3000)) await a.publish('s', KIB)
    world.thaw(b)
    await world.until(() => events.length >= 3000)
    expectAccounted(events, losses, 3000)
    expect(events.some(event => event.replayed)).toBe(true)
  }))

test('what was held behind a gap is delivered when the publisher stays dead, and the gap is reported', () =>
  run({}, async world => {
    const [a, b] = [await world.node(), await world.node()]
    const { events } = await collect(b, 's')
    const [losses, leaves] = [reported(b, 'loss'), reported(b, 'leave')]
    await a.publish('s', 0)
    await a.flush()
    const stop = world.drop(carriesEvents)
    await a.publish('s', 1)
    await world.sleep(1)
    stop()
    await a.publish('s', 2)
    await world.sleep(0.5)
    world.crash(a)
    await world.until(() => events.length >= 2, { timeout: 120_000 })
    expect(leaves).toMatchObject([{ id: a.id, clean: false }])
    expect(losses).toEqual([{ publisher: a.id, from: 2, to: 2, reason: 'gone' }])
    expectAccounted(events, losses, 3)
  }))

test('a group member that closes while a publisher is cut off says that its share may be lost', () =>
  run({}, async world => {
    const [a, b] = [await world.node({ name: 'feed' }), await world.node()]
    const { subscription } = await collect(b, 's', { group: 'g' })
    const errors = reported(b, 'error')
    await a.publish('s', 0)
    await a.flush()
    world.partition([a], [b])
    await a.publish('s', 1)
    await subscription.close()
    expect(errors).toMatchObject([{ code: 'UNFINISHED', message: expect.stringContaining('"feed" did not answer') }])
  }))
