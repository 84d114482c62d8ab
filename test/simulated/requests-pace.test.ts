import { expect, test } from 'vitest'
import { carriesEvents, range, run } from './streams.ts'

async function echoing(world) {
  const [caller, responder] = [await world.node(), await world.node()]
  await responder.subscribe('echo', event => event.respond(event.data))
  await responder.subscribe('mute', () => {})
  const lanes: string[] = []
  world.drop(frame => {
    if (frame.from === caller.id && carriesEvents(frame)) lanes.push(frame.lane)
    return false
  })
  const ask = (count: number, data: unknown = 1) => Promise.all(range(count).map(() => caller.request('echo', data)))
  for (const _ of range(3)) await ask(1)
  lanes.length = 0
  return { caller, lanes, ask }
}

test('a lone request leaves at once, and those that follow it in the turn leave together', () =>
  run({}, async world => {
    const { lanes, ask } = await echoing(world)
    const answers = ask(10)
    expect(lanes).toHaveLength(1)
    await answers
    expect(lanes).toHaveLength(2)
    await ask(10)
    expect(lanes).toHaveLength(3)
  }))

test('half of many requests leave ahead', () =>
  run({ network: { mtu: 65_536 } }, async world => {
    const { lanes, ask } = await echoing(world)
    await ask(100)
    lanes.length = 0
    await ask(100)
    expect(lanes).toHaveLength(2)
  }))

test.each([
  [1, 'stream'],
  [20, 'datagram'],
])('over a path of %i ms, 10 KiB go by %s', (latency, lane) =>
  run({ network: { latency } }, async world => {
    const { lanes, ask } = await echoing(world)
    await ask(1, new Uint8Array(10 * 1024))
    expect([...new Set(lanes)]).toEqual([lane])
  }),
)

test('each request times out at its own time, whatever the timeouts of those around it', () =>
  run({}, async world => {
    const { caller } = await echoing(world)
    const waits: Promise<number>[] = []
    const timeouts = [500, 500, 100, 500, 900, 100]
    for (const timeout of timeouts) {
      const startedAt = world.now
      waits.push(
        caller
          .request('mute', 1, { timeout })
          .catch(({ code }) => code === 'TIMEOUT' && Math.round(world.now - startedAt)),
      )
      await caller.request('echo', 1, { timeout: 500 })
      await world.sleep(150)
    }
    for (const [i, waitedMs] of (await Promise.all(waits)).entries()) {
      expect(waitedMs).toBeGreaterThanOrEqual(timeouts[i])
      expect(waitedMs).toBeLessThan(timeouts[i] + 3)
    }
  }))
