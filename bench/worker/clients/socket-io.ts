// A Socket.IO server on either system's adapter. A subscriber also runs one real client of its own server, in the room.
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { Server, type ServerOptions } from 'socket.io'
import { io as connectClient } from 'socket.io-client'
import type { Client, Data, Setup } from '../client.ts'

const BURST = 500

async function adapterFor({ system, seed }: Setup): Promise<ServerOptions['adapter']> {
  if (system === 'redis') {
    const [{ Redis }, { createAdapter }] = await Promise.all([import('ioredis'), import('@socket.io/redis-adapter')])
    return createAdapter(new Redis(`redis://${seed}`), new Redis(`redis://${seed}`))
  }
  const [{ createNode }, { createAdapter }] = await Promise.all([import('shoalmesh'), import('shoalmesh/socket.io')])
  return createAdapter(await createNode())
}

export async function connect(setup: Setup): Promise<Client> {
  const http = createServer()
  const io = new Server(http, { adapter: await adapterFor(setup) })
  io.on('connection', socket => socket.on('join', async (room, done) => done(await socket.join(room))))
  io.on('keep up', (done: () => void) => done())
  await once(http.listen(0, setup.host), 'listening')
  return {
    async subscribe(room, sink) {
      const { port } = http.address() as AddressInfo
      const socket = connectClient(`http://${setup.host}:${port}`, { transports: ['websocket'] })
      socket.on('tick', (data: Data) => void sink.take(data))
      await socket.emitWithAck('join', room)
    },
    async awaitSubscribers(count) {
      while ((await io.of('/').adapter.serverCount()) <= count) await sleep(10)
    },
    // Socket.IO has no back-pressure, so one burst travels while the next is written, and no more.
    async publish(feed, count) {
      let previous: Promise<unknown> | undefined
      for (let sent = 0; sent < count;) {
        for (const end = Math.min(count, sent + BURST); sent < end; sent++) {
          feed.advance()
          io.to(feed.subject).emit('tick', feed.data)
        }
        const heard = io.serverSideEmitWithAck('keep up')
        await previous
        previous = heard
      }
      await previous
    },
    close: () => io.close(),
  }
}
