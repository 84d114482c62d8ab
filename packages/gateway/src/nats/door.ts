import type { Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import type { Visit } from '../connections.ts'
import { secured, type Context } from '../door.ts'
import { MAX_PAYLOAD_BYTES } from '../settings.ts'
import { Client, type Shared } from './client.ts'
import { QueueGroups } from './queue-groups.ts'
import { Replies } from './replies.ts'
import { SharedSubscriptions } from './shared-subscriptions.ts'

/** Clients choose their features by the server's version. This is the release that the gateway is tested beside. */
const NATS_VERSION = '2.9.0'

/** Serves the NATS client protocol. */
export class NatsDoor {
  /** With less, a busy socket is stopped and started for each read. */
  readonly readAheadBytes = 256 * 1024
  readonly #clients = new Set<Client>()
  readonly #shared: Shared
  #lastClientId = 0

  constructor(context: Context) {
    const { node, settings } = context
    const replies = new Replies()
    const groups = new QueueGroups(node, settings.onError)
    const subscriptions = new SharedSubscriptions(node, replies)
    this.#shared = { ...context, replies, groups, subscriptions, clients: this.#clients }
  }

  serve(visit: Visit): void {
    const { socket } = visit
    const { settings } = this.#shared
    if (!settings.tls) return this.serveStream(socket, visit)
    // The protocol has the greeting in the clear, and the handshake after it.
    socket.write(`${this.#greeting(socket, true)}\r\n`, error => {
      if (!error && !socket.destroyed) this.#start(secured(visit, settings), visit)
    })
  }

  /** For a stream that needs no further TLS. */
  serveStream(stream: Duplex, visit: Visit): void {
    this.#start(stream, visit, this.#greeting(visit.socket, false))
  }

  turnAway(socket: Socket): void {
    // Clients read no error before INFO.
    socket.end(`${this.#greeting(socket, false)}\r\n-ERR 'Maximum Connections Exceeded'\r\n`, () => socket.destroy())
  }

  hasSubscriber(subject: string): boolean {
    return [...this.#clients].some(client => client.subscribesTo(subject))
  }

  async close(): Promise<void> {
    await this.#shared.groups.settled()
  }

  #start(stream: Duplex, visit: Visit, greeting?: string): void {
    const client = new Client(stream, visit, this.#shared)
    this.#clients.add(client)
    visit.socket.once('close', () => this.#clients.delete(client))
    void client.serve(greeting)
  }

  #greeting(socket: Socket, tls: boolean): string {
    const info = {
      server_id: this.#shared.node.id,
      server_name: 'shoal-gateway',
      version: NATS_VERSION,
      proto: 1,
      // The server's runtime. Some clients refuse an INFO without it.
      go: `node${process.versions.node}`,
      host: socket.localAddress,
      port: socket.localPort,
      headers: true,
      auth_required: !this.#shared.logins.anonymous,
      tls_required: tls || undefined,
      max_payload: MAX_PAYLOAD_BYTES,
      client_id: ++this.#lastClientId,
      client_ip: socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, ''),
    }
    return `INFO ${JSON.stringify(info)}`
  }
}
