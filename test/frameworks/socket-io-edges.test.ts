// What the Redis adapter does otherwise, or not at all. The servers are in this process.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createAdapter } from '@shoal/adapters/socket.io'
import { Server } from 'socket.io'
import { io as connect } from 'socket.io-client'
import { expect, onTestFinished, test } from 'vitest'
import { mesh, range, until } from '../mesh.ts'

async function serve(node, options = {}) {
  const http = createServer()
  const io = new Server(http, { adapter: createAdapter(node, options), cleanupEmptyChildNamespaces: true })
  await once(http.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => io.close())
  const client = (path = '/') => {
    const socket = connect(`http://127.0.0.1:${(http.address() as any).port}${path}`, {
      forceNew: true,
      reconnection: false,
    })
    onTestFinished(() => void socket.close())
    return socket as any
  }
  return { io, client }
}

test('a client of another server gets what a client of this one does', async () => {
  const { node } = mesh()
  const [a, b] = [await serve(await node()), await serve(await node())]
  const clients = [a.client(), b.client()]
  await Promise.all(clients.map(client => once(client, 'connect')))
  class User {
    name = 'Ann'
    greet = () => {}
  }
  const odd = [
    new Date(5),
    new User(),
    new Error('x'),
    new Map([[1, 2]]),
    NaN,
    undefined,
    '\ud83d',
    JSON.parse('{"__proto__":1}'),
  ]
  const bytes = [new Uint16Array([1, 2]).subarray(1), Uint8Array.of(3).buffer, { toJSON: () => ({ in: 1 }) }]
  const heard = Promise.all(clients.map(client => once(client, 'news')))
  a.io.emit('news', odd, bytes)
  const [near, far] = await heard
  expect(far).toEqual(near)
  expect(far[1]).toEqual([Buffer.of(2, 0), Buffer.of(3), { in: 1 }])
})

test('servers may share a node, and a prefix keeps applications apart', async () => {
  const shared = await mesh().node()
  const [a, b, other] = [await serve(shared), await serve(shared), await serve(shared, { prefix: 'other.app' })]
  for (const [name, { io }] of Object.entries({ b, other })) io.on('who', answer => answer(name))
  await until(async () => (await a.io.of('/').adapter.serverCount()) > 1)
  expect(await a.io.serverSideEmitWithAck('who')).toEqual(['b'])
})

test('a client that joins and is at once sent away still gets its last words', async () => {
  const { io, client } = await serve(await mesh().node())
  io.on('connection', socket =>
    socket.on('go', () => (socket.join('x'), socket.emit('bye', 1), socket.disconnect(true))),
  )
  const socket = client()
  socket.emit('go')
  expect(await once(socket, 'bye')).toEqual([1])
})

test('rooms and namespaces that have emptied leave no subscription behind', async () => {
  const node = await mesh().node()
  const { io, client } = await serve(node)
  io.of(/^\/team-\d+$/).on('connection', socket => socket.join(['x', 'y']))
  const held = node.stats().subscriptions
  const clients = range(12).map(n => client(`/team-${n}`))
  await Promise.all(clients.map(socket => once(socket, 'connect')))
  expect(node.stats().subscriptions).toBe(held + 12 * 4)
  for (const socket of clients) socket.close()
  await until(() => node.stats().subscriptions === held)
})

test('what cannot be sent is reported, and wrong arguments are named', async () => {
  const starting = mesh().node()
  expect(() => createAdapter(starting as never)).toThrow(/await it/)
  const node = await starting
  expect(() => createAdapter(node, { key: 'x' } as never)).toThrow(/no option "key"/)
  expect(() => createAdapter(node, { prefix: 'a.*' })).toThrow(/`prefix`/)
  const { io } = await serve(node)
  const failed = new Promise(resolve => io.of('/').adapter.on('error', resolve))
  io.emit('news', Buffer.alloc(9 * 2 ** 20))
  expect(await failed).toMatchObject({ code: 'TOO_LARGE' })
})
