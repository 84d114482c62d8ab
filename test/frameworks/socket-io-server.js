// A Socket.IO server that does as its clients say. It uses Redis if it is given that port, and otherwise Shoal.
import { createServer } from 'node:http'
import { Server } from 'socket.io'

const [name, redisPort] = process.argv.slice(2)
let node

async function adapter() {
  if (redisPort) {
    const [{ Redis }, { createAdapter }] = await Promise.all([import('ioredis'), import('@socket.io/redis-adapter')])
    return createAdapter(new Redis(Number(redisPort), '127.0.0.1'), new Redis(Number(redisPort), '127.0.0.1'))
  }
  const [{ createNode }, { createAdapter }] = await Promise.all([import('shoalmesh'), import('shoalmesh/socket.io')])
  return createAdapter((node = await createNode({ name })))
}

const http = createServer()
const io = new Server(http, { adapter: await adapter() })

function serve(socket) {
  const { nsp } = socket
  const select = ({ to = [], except = [], local, others }) => {
    const chosen = (others ? socket.broadcast : nsp).to(to).except(except)
    return local ? chosen.local : chosen
  }
  socket.data = { server: name, bytes: 'none' }
  const commands = {
    // Not awaited, as in most applications.
    join: room => void socket.join(room),
    leave: room => void socket.leave(room),
    emit: (selection, ...args) => void select(selection).emit('news', ...args),
    burst(rooms, count) {
      for (let n = 0; n < count; n++) select({ to: rooms[n % rooms.length] }).emit('news', n)
    },
    ask: (selection, timeout, question) =>
      select(selection)
        .timeout(timeout)
        .emitWithAck('question', question)
        .catch(error => ({ error: error.message, responses: error.responses })),
    fetch: async selection =>
      (await select(selection).fetchSockets()).map(({ id, rooms, data, handshake }) => ({
        id,
        rooms: [...rooms],
        server: data.server,
        auth: handshake.auth,
      })),
    async askRemote(id) {
      const [remote] = await nsp.in(id).fetchSockets()
      return remote.timeout(20_000).emitWithAck('question', 'you')
    },
    joinAndEmit(selection, room, news) {
      select(selection).socketsJoin(room)
      nsp.to(room).emit('news', news)
    },
    evict: (selection, room) => select(selection).socketsLeave(room),
    kick: selection => select(selection).disconnectSockets(true),
    tellServers: news => void nsp.serverSideEmit('pass on', news),
    askServers: question => nsp.serverSideEmitWithAck('question', question),
    servers: () => nsp.adapter.serverCount(),
    received: () => node.stats().wireBytesReceived,
    subscriptions: () => node.stats().subscriptions,
  }
  socket.on('do', async (command, args, done) => {
    try {
      done({ value: await commands[command](...args) })
    } catch (error) {
      done({ error: error.message })
    }
  })
}

for (const nsp of [io.of('/'), io.of('/a b.*')]) {
  nsp.on('connection', serve)
  nsp.on('pass on', news => nsp.local.emit('news', news))
  nsp.on('question', (question, answer) => answer(`${name} ${question}`))
}
process.on('SIGTERM', async () => {
  await io.close()
  if (node) await node.close()
  else process.exit()
})
http.listen(0, '127.0.0.1', () => console.log(`ready ${http.address().port}`))
