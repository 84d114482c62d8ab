import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { generateKey } from '@shoal/node'
import { expect, onTestFinished, test } from 'vitest'
import { createContext } from '../../packages/node/src/host/context.ts'
import { UdpSocket } from '../../packages/node/src/host/udp.ts'
import { bufferCost } from '../../packages/protocol/src/lane.ts'
import { openHost, startHost, startPair, text, until } from './hosts.ts'

/** A socket that a host can be made to send to, and that can pass on what it caught. */
async function openTap(like) {
  const socket = createSocket('udp4').bind(0, '127.0.0.1')
  await once(socket, 'listening')
  onTestFinished(() => void socket.close())
  const caught = []
  socket.on('message', datagram => caught.push(datagram))
  const port = Number(like.address.split(':')[1])
  return {
    caught,
    peer: { id: like.id, contact: like.contact.replace(`:${port}`, `:${socket.address().port}`) },
    send: datagram => socket.send(datagram, port, '127.0.0.1'),
    /** Whatever was sent to the socket before this call has arrived after it. */
    async drain() {
      socket.send('last', socket.address().port, '127.0.0.1')
      await until(() => String(caught.at(-1)) === 'last')
      caught.pop()
    },
  }
}

test('altered, repeated, truncated and wrong-key datagrams are dropped and counted, with no reply', async () => {
  const [a, b] = await startPair()
  const stranger = await startHost({ key: generateKey() })
  const tap = await openTap(b)
  a.network.send('datagram', tap.peer, text('plain words'))
  stranger.network.send('datagram', tap.peer, text('plain words'))
  await until(() => tap.caught.length === 2)
  const [good, foreign] = tap.caught.splice(0)
  expect(good.includes('plain')).toBe(false)

  const altered = [...good.keys()].map(at => good.map((byte, index) => (index === at ? byte ^ 1 : byte)))
  const truncated = [...good.keys()].map(length => good.subarray(0, length))
  const bad = [...altered, ...truncated, Buffer.concat([good, Buffer.of(0)]), foreign]
  for (const datagram of [...bad, good, good]) tap.send(datagram)
  await until(() => b.network.counters().datagramsRejected === bad.length + 1)
  await tap.drain()
  expect([b.texts(), tap.caught]).toEqual([['plain words'], []])
})

test('without the datagram lane a node takes no datagram', async () => {
  const key = generateKey()
  const a = await startHost({ key, lanes: ['gossip', 'stream'] })
  const b = await startHost({ key, peers: [a.address] })
  b.network.send('datagram', a, text('datagram'))
  b.network.send('stream', a, text('stream'))
  await until(() => a.frames.length > 0)
  expect([a.texts(), a.network.receiveBufferBytes]).toEqual([['stream'], 0])
})

test.each([100, 700, 1472, 8972, 17_000, 60_030, 65_030])(
  'receiveBufferBytes of %i-byte datagrams can wait unread',
  async bytes => {
    const { counters } = createContext({})
    const [from, to] = await Promise.all([0, 1].map(() => UdpSocket.bind({ host: '127.0.0.1', port: 0 }, counters)))
    onTestFinished(() => Promise.all([from.close(), to.close()]))
    to.socket.setRecvBufferSize(212_992)
    let received = 0
    to.listen(() => received++)
    const count = Math.floor(to.receiveBufferBytes / bufferCost(bytes))
    for (let sent = 0; sent < count; sent++) from.send([Buffer.alloc(bytes)], to.socket.address().port, '127.0.0.1')
    expect(count).toBeGreaterThan(1)
    await until(() => received === count)
  },
)

test("a known sender's datagrams may wait sealed, and a stranger's never wait", async () => {
  const key = generateKey()
  const [a, b, stranger] = [await startHost({ key }), await openHost({ key }), await startHost({ key: generateKey() })]
  const [frames, sealed] = [[], []]
  await b.network.start({
    frame: (_lane, _neighbour, bytes) => frames.push(String(bytes)),
    sealedFrame: (_neighbour, _sizeBytes, open) => sealed.push(open),
    linkUp() {},
    linkDown() {},
    problem() {},
  })
  for (const word of ['one', 'two', 'three']) a.network.send('datagram', b, text(word))
  for (const word of ['four', 'five']) stranger.network.send('datagram', b, text(word))
  await until(() => sealed.length === 2 && b.network.counters().datagramsRejected === 2)
  expect(frames).toEqual(['one'])
  expect(sealed.map(open => String(open()))).toEqual(['two', 'three'])
})
