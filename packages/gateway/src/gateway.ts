import { createServer, type AddressInfo, type Server } from 'node:net'
import type { Node } from '@shoal/node'
import { Client, MAX_PAYLOAD_BYTES, type GatewaySettings } from './client.ts'
import { QueueGroups } from './queue-groups.ts'
import { Replies } from './replies.ts'

const MAX_CLIENTS = 1024
const CLOSE_MS = 1000

/** Clients choose their features by the server's version. This is the release that the gateway is tested beside. */
const NATS_VERSION = '2.9.0'

export interface Gateway {
  address: string
  close(): Promise<void>
}

/** Serves the NATS client protocol on behalf of `node`. `listen` starts the server, and gives its address. */
export async function startGateway(
  node: Node,
  listen: (server: Server) => Promise<string>,
  settings: GatewaySettings,
): Promise<Gateway> {
  const clients = new Set<Client>()
  const groups = new QueueGroups(node, settings.onError)
  const shared = { node, replies: new Replies(), groups, clients, settings }
  let lastClientId = 0

  // Half open, so that a client which sends and then shuts its side still gets its answers.
  const server = createServer({ noDelay: true, allowHalfOpen: true }, socket => {
    const { address: host, port } = server.address() as AddressInfo
    const info = {
      server_id: node.id,
      server_name: 'shoal-gateway',
      version: NATS_VERSION,
      proto: 1,
      // The server's runtime. Some clients refuse an INFO without it.
      go: `node${process.versions.node}`,
      host,
      port,
      headers: true,
      auth_required: settings.token !== undefined,
      max_payload: MAX_PAYLOAD_BYTES,
      client_id: ++lastClientId,
      client_ip: socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, ''),
    }
    if (clients.size >= MAX_CLIENTS) {
      // Clients read no error before INFO.
      const refusal = `INFO ${JSON.stringify(info)}\r\n-ERR 'Maximum Connections Exceeded'\r\n`
      socket.on('error', () => {}).end(refusal, () => socket.destroy())
      return
    }
    const client = new Client(socket, shared)
    clients.add(client)
    socket.once('close', () => clients.delete(client))
    void client.serve(info)
  })

  return {
    address: await listen(server),
    async close() {
      const closed = new Promise(resolve => server.close(resolve))
      for (const client of clients) client.end()
      const deadline = setTimeout(() => clients.forEach(client => client.destroy()), CLOSE_MS)
      await closed
      clearTimeout(deadline)
      await groups.settled()
    },
  }
}
