import { expect, test, vi } from 'vitest'
import { Path } from '../../packages/protocol/src/membership/path.ts'
import { decodeFrame } from '../../packages/protocol/src/wire/frame.ts'
import { range, reported, run } from './streams.ts'

async function idleMesh(world, size: number) {
  const nodes: any[] = []
  for (const _ of range(size)) nodes.push(await world.node())
  await world.sleep(10_000)
  return nodes
}

/** When pings are sent during `spanMs`. */
async function pingsIn(world, spanMs: number) {
  const pings: number[] = []
  const stop = world.drop(({ bytes, lane }) => {
    if (lane === 'datagram' && decodeFrame(bytes).content.type === 'ping') pings.push(world.now)
    return false
  })
  await world.sleep(spanMs)
  stop()
  return pings
}

test('an idle mesh sends its pings together, once a second', () =>
  run({}, async world => {
    await idleMesh(world, 10)
    const pings = await pingsIn(world, 20_000)
    const bursts = pings.filter((at, i) => i === 0 || at > pings[i - 1] + 10)
    expect(bursts.length).toBeLessThanOrEqual(25)
  }))

test.each(range(10))('every node of an idle mesh gives up a frozen one within 6.5 s (%i)', index =>
  run({ seed: index + 1 }, async world => {
    const nodes = await idleMesh(world, 10)
    await world.sleep(index * 200)
    const [frozen] = nodes.splice(index, 1)
    const leaves = nodes.map(node => reported(node, 'leave'))
    world.freeze(frozen, 7000)
    await world.sleep(4900)
    expect(leaves.flat()).toEqual([])
    await world.sleep(1600)
    for (const each of leaves) expect(each).toMatchObject([{ id: frozen.id }])
  }),
)

test('a large mesh looks for its dead with few and small pings, and finds them all when they return', () =>
  run({}, async world => {
    const nodes = await idleMesh(world, 90)
    const away = nodes.splice(70)
    const ids = new Set(away.map(node => node.id))
    const [leaves, joins] = ['leave', 'join'].map(name => reported(nodes[0], name))
    world.partition(nodes, away)
    await world.until(() => leaves.length === away.length)
    await world.sleep(4000)
    const seeks: number[] = []
    const { send } = Path.prototype
    const spy = vi.spyOn(Path.prototype, 'send').mockImplementation(function (way, parts, ...rest) {
      const { sender, receiver } = decodeFrame(parts[0])
      if (way === 'datagram' && sender === nodes[0].id && ids.has(receiver)) seeks.push(Buffer.concat(parts).length)
      send.call(this, way, parts, ...rest)
    })
    await world.sleep(5000)
    spy.mockRestore()
    expect(seeks.length).toBeGreaterThan(0)
    expect(seeks.length).toBeLessThan(2 * away.length)
    expect(Math.max(...seeks)).toBeLessThan(200)
    world.heal()
    await world.until(() => joins.length === away.length, { timeout: 3000 })
  }))
