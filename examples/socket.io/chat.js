// Two Socket.IO servers with no Redis. They could as well be two processes.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createNode } from 'shoalmesh'
import { createAdapter } from 'shoalmesh/socket.io'
import { Server } from 'socket.io'
import { io as connect } from 'socket.io-client'

async function serve() {
  const node = await createNode({ mesh: 'example-chat' })
  const http = createServer()
  const io = new Server(http, { adapter: createAdapter(node) })
  io.on('connection', socket => {
    socket.data.name = socket.handshake.auth.name
    socket.join('lobby')
    socket.on('say', text => socket.to('lobby').emit('said', socket.data.name, text))
  })
  await once(http.listen(0, '127.0.0.1'), 'listening')
  return { node, io, url: `http://127.0.0.1:${http.address().port}` }
}

const servers = [await serve(), await serve()]
const [ann, bob] = ['Ann', 'Bob'].map((name, at) => connect(servers[at].url, { auth: { name } }))
await Promise.all([once(ann, 'connect'), once(bob, 'connect')])

ann.emit('say', 'hello')
const [name, text] = await once(bob, 'said')
console.log(`Bob hears ${name}: ${text}`)
const members = await servers[0].io.in('lobby').fetchSockets()
console.log(`in the lobby: ${members.map(member => member.data.name).join(', ')}`)

for (const client of [ann, bob]) client.close()
for (const { io, node } of servers) {
  await io.close()
  await node.close()
}
