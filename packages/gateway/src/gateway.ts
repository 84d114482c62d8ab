import { createServer, type Server, type Socket } from 'node:net'
import type { Node } from '@shoal/node'
import { Logins } from './access/logins.ts'
import { AmqpDoor } from './amqp/door.ts'
import { Connections, type Visit } from './connections.ts'
import type { Context } from './door.ts'
import { NatsDoor } from './nats/door.ts'
import { WebSocketDoor } from './nats/websocket.ts'
import type { GatewaySettings } from './settings.ts'

/** Starts a server, and gives its address. */
type Listen = (server: Server) => Promise<string>

export interface Listeners {
  nats: Listen
  amqp?: Listen
  ws?: Listen
}

export interface Gateway {
  addresses: { [Protocol in keyof Listeners]: string }
  close(): Promise<void>
}

interface Door {
  /** How much of a socket is read before the protocol asks for it. */
  readonly readAheadBytes?: number
  serve(visit: Visit): void
  /** Tells a client that there is no room. Without this, its connection is just closed. */
  turnAway?(socket: Socket): void
}

/** Serves clients of other systems on behalf of `node`. */
export async function startGateway(node: Node, listeners: Listeners, settings: GatewaySettings): Promise<Gateway> {
  const connections = new Connections()
  const logins = await Logins.open(settings, user => connections.revoke(user))
  const context: Context = { node, logins, settings, hasSubscriber: subject => nats.hasSubscriber(subject) }
  const nats = new NatsDoor(context)
  const servers: Server[] = []
  let amqp: AmqpDoor | undefined

  const open = (listen: Listen, door: Door): Promise<string> => {
    // Half open, so that a client which sends and then shuts its side still gets its answers.
    const server = createServer({ noDelay: true, allowHalfOpen: true, highWaterMark: door.readAheadBytes }, socket => {
      const visit = connections.admit(socket)
      if (visit) door.serve(visit)
      else if (door.turnAway) door.turnAway(socket)
      else socket.destroy()
    })
    servers.push(server)
    // An accept can fail, as when the process has no file descriptor left.
    server.once('listening', () => server.on('error', settings.onError))
    return listen(server)
  }
  const close = async (): Promise<void> => {
    logins.close()
    await connections.close(Promise.all(servers.map(server => new Promise(resolve => server.close(resolve)))))
    await Promise.all([nats.close(), amqp?.close()])
  }

  try {
    if (listeners.amqp) amqp = await AmqpDoor.open(context)
    const addresses = {
      nats: await open(listeners.nats, nats),
      amqp: listeners.amqp && amqp && (await open(listeners.amqp, amqp)),
      ws: listeners.ws && (await open(listeners.ws, new WebSocketDoor(nats, settings))),
    }
    return { addresses, close }
  } catch (error) {
    await close()
    throw error
  }
}
