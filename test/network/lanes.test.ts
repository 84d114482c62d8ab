import { generateKey } from '@shoal/node'
import { describe, expect, test } from 'vitest'
import { LANES, MAX_FRAME_BYTES } from '../../packages/protocol/src/lane.ts'
import { seededBytes } from '../seeded.ts'
import { openHost, startHost, startPair, text, until } from './hosts.ts'

const randomBytes = seededBytes(1)

const numbered = (index, bytes = 60_000) => {
  const frame = Buffer.alloc(bytes)
  frame.writeUInt32BE(index)
  return [frame]
}
const numbersOf = host => host.frames.map(({ bytes }) => Buffer.from(bytes.subarray(0, 4)).readUInt32BE())
const upTo = count => Array.from({ length: count }, (_, index) => index)

describe.each(LANES)('the %s lane', lane => {
  test('carries frames of every size both ways, joined from their parts', async () => {
    const [a, b] = await startPair()
    const frames = [
      [randomBytes(1)],
      [randomBytes(9), randomBytes(0), randomBytes(300)],
      [randomBytes(20), randomBytes(MAX_FRAME_BYTES - 20)],
    ]
    for (const frame of frames) {
      a.network.send(lane, b, frame)
      b.network.send(lane, a, frame)
    }
    await until(() => a.frames.length === 3 && b.frames.length === 3)
    for (const [to, from] of [
      [a, b],
      [b, a],
    ]) {
      expect(to.frames).toMatchObject(frames.map(() => ({ lane, neighbour: from.id, shared: false })))
      expect(to.frames.every(({ bytes }, index) => Buffer.concat(frames[index]).equals(bytes))).toBe(true)
      expect(to.network.counters().wireBytesSent).toBeGreaterThan(MAX_FRAME_BYTES)
      expect(to.network.counters().wireBytesReceived).toBeGreaterThan(MAX_FRAME_BYTES)
    }
  })

  test('delivers what was sent just before close', async () => {
    const [a, b] = await startPair()
    const count = lane === 'datagram' ? 2 : 60
    for (const index of upTo(count)) b.network.send(lane, a, numbered(index))
    await b.network.close()
    await until(() => !a.links.has(b.id) && a.frames.length === count)
    expect(numbersOf(a)).toEqual(upTo(count))
  })

  test('delivers one array to several peers, and to one peer twice', async () => {
    const key = generateKey()
    const a = await startHost({ key })
    const others = [await startHost({ key, peers: [a.address] }), await startHost({ key, peers: [a.address] })]
    await until(() => a.links.size === 2)
    const frame = text('again')
    for (const peer of [...others, ...others]) a.network.send(lane, peer, frame)
    await until(() => others.every(peer => peer.frames.length === 2))
    expect(others.flatMap(peer => peer.texts())).toEqual(Array(4).fill('again'))
  })
})

describe.each(['stream', 'gossip'])('the %s lane of a link', lane => {
  const streamOf = (from, to) =>
    from.network.links
      .get(to.id)
      .connection.streams.find(stream => stream.protocol.includes(lane === 'stream' ? 'frames' : 'meshsub'))

  test('drops and counts what does not fit its queue, and keeps the rest in order', async () => {
    const [a, b] = await startPair()
    for (const index of upTo(400)) a.network.send(lane, b, numbered(index))
    const kept = 400 - a.network.counters().framesDropped
    expect(kept * 60_000).toBeGreaterThan(4 * 2 ** 20)
    expect(kept * 60_000).toBeLessThanOrEqual(8 * 2 ** 20)
    await until(() => b.frames.length === kept)
    expect(numbersOf(b)).toEqual(upTo(kept))
  })

  test('does not stall when both ends fill the connection at once', async () => {
    const [a, b] = await startPair()
    for (let round = 1; round <= 3; round++) {
      for (const index of upTo(130)) {
        a.network.send(lane, b, numbered(index))
        b.network.send(lane, a, numbered(index))
      }
      await until(() => a.frames.length === round * 130 && b.frames.length === round * 130)
    }
    expect(a.network.counters().framesDropped + b.network.counters().framesDropped).toBe(0)
  })

  test('delivers at close what was waiting for its stream to open', async () => {
    const [a, b] = await startPair()
    await until(() => streamOf(b, a) !== undefined)
    streamOf(b, a).abort(new Error('reset by the test'))
    await new Promise(setImmediate)
    b.network.send(lane, a, text('last'))
    await b.network.close()
    await until(() => !a.links.has(b.id))
    expect(a.texts()).toEqual(['last'])
  })

  test('heals after a reset from either end, with no word of it to the protocol', async () => {
    const [a, b] = await startPair()
    for (const host of [a, b]) host.network.join('gossip', 'control')
    for (const [round, [from, to]] of [
      [a, b],
      [b, a],
      [a, b],
    ].entries()) {
      await until(() => streamOf(from, to) !== undefined)
      streamOf(from, to).abort(new Error('reset by the test'))
      await until(() => {
        for (const [sender, receiver] of [
          [a, b],
          [b, a],
        ]) {
          sender.network.send(lane, receiver, text(`direct ${round}`))
          sender.network.broadcast('gossip', 'control', text(`shared ${round}`))
        }
        return [a, b].every(host => [`direct ${round}`, `shared ${round}`].every(each => host.texts().includes(each)))
      })
    }
    expect([a.changes, b.changes]).toEqual([[{ up: b.id, dialled: false }], [{ up: a.id, dialled: true }]])
  })
})

describe('gossip topics', () => {
  test('a frame sent or broadcast from within linkUp arrives', async () => {
    const key = generateKey()
    const a = await openHost({ key })
    a.network.join('gossip', 'control')
    await a.start()
    const b = await openHost({ key, peers: [a.address] })
    await b.network.start({
      frame() {},
      linkDown() {},
      problem() {},
      linkUp() {
        b.network.broadcast('gossip', 'control', text('shared'))
        for (const lane of LANES) b.network.send(lane, a, text(lane))
      },
    })
    await until(() => a.frames.length === 4)
    expect(a.texts().sort()).toEqual(['datagram', 'gossip', 'shared', 'stream'])
  })

  test('a broadcast is forwarded along a chain, unchanged by what a listener does to its copy', async () => {
    const key = generateKey()
    const a = await startHost({ key })
    const b = await openHost({ key, peers: [a.address] })
    await b.network.start({ frame: (_lane, _from, bytes) => bytes.fill(0), linkUp() {}, linkDown() {}, problem() {} })
    const c = await startHost({ key, peers: [b.address] })
    for (const host of [b, c]) host.network.join('gossip', a.id)
    await until(() => {
      a.network.broadcast('gossip', a.id, text('far'))
      return c.frames.length > 0
    })
    expect(c.frames[0]).toMatchObject({ lane: 'gossip', neighbour: b.id, shared: true })
    expect(c.texts()[0]).toBe('far')
    expect(c.network.counters().gossipReceived).toBe(c.frames.length)
  })

  test('a publisher with 14 neighbours on one address reaches all for the cost of at most 8', async () => {
    const key = generateKey()
    const publisher = await startHost({ key })
    const others = []
    while (others.length < 14) {
      others.push(await startHost({ key, peers: [publisher, ...others.slice(-3)].map(host => host.address) }))
    }
    for (const host of [publisher, ...others]) host.network.join('gossip', publisher.id)
    let round = 0
    await until(async () => {
      const before = publisher.network.counters().wireBytesSent
      publisher.network.broadcast('gossip', publisher.id, numbered(++round))
      await until(() => others.every(host => numbersOf(host).includes(round)), 1000)
      expect(publisher.network.counters().wireBytesSent - before).toBeLessThan(8.5 * 60_000)
    })
    expect(others.some(host => host.network.counters().gossipDuplicates > 0)).toBe(true)
  })
})
