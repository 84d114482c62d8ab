import { createServer, type AddressInfo, type Socket } from 'node:net'
import type { Node } from '@shoal/node'
import type { Endpoint } from '@shoal/node/host/endpoint.ts'
import { listen } from '../listen.ts'
import { Client, MAX_PAYLOAD_BYTES, type GatewaySettings } from './client.ts'
import { Replies } from './replies.ts'

const MAX_CLIENTS = 1024
const CLOSE_MS = 1000

/** Clients choose their features by the server's version. This is the release that the gateway is tested beside. */
const NATS_VERSION = '2.9.0'

export interface Gateway {
  address: string
  close(): Promise<void>
}

/** Serves the NATS client protocol on behalf of `node`. */
export async function startGateway(node: Node, endpoint: Endpoint, settings: GatewaySettings): Promise<Gateway> {
  const replies = new Replies()
  const clients = new Map<Socket, Client>()
  let lastClientId = 0

  // Half open, so that a client which sends and then shuts its side still gets its answers.
  const server = createServer({ noDelay: true, allowHalfOpen: true }, socket => {
    // `serve` hears of errors through its reads.
    socket.on('error', () => {})
    if (clients.size >= MAX_CLIENTS) {
      socket.end("-ERR 'Maximum Connections Exceeded'\r\n", () => socket.destroy())
      return
    }
    const client = new Client(socket, node, replies, settings)
    clients.set(socket, client)
    socket.once('close', () => clients.delete(socket))
    const { address: host, port } = server.address() as AddressInfo
    void client.serve({
      server_id: node.id,
      server_name: 'shoal-gateway',
      version: NATS_VERSION,
      proto: 1,
      host,
      port,
      headers: true,
      auth_required: settings.token !== undefined,
      max_payload: MAX_PAYLOAD_BYTES,
      client_id: ++lastClientId,
    })
  })

  return {
    address: await listen(server, endpoint, '--port'),
    async close() {
      const closed = new Promise(resolve => server.close(resolve))
      for (const client of clients.values()) client.end()
      const deadline = setTimeout(() => clients.forEach((_, socket) => socket.destroy()), CLOSE_MS)
      await closed
      clearTimeout(deadline)
    },
  }
}
