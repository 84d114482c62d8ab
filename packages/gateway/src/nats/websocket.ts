import { createServer, type IncomingMessage, type Server } from 'node:http'
import { isIPv4 } from 'node:net'
import type { Duplex } from 'node:stream'
import { WebSocketServer, createWebSocketStream } from 'ws'
import type { Visit } from '../connections.ts'
import { secured } from '../door.ts'
import type { GatewaySettings } from '../settings.ts'
import type { NatsDoor } from './door.ts'

/** A client puts all that it publishes in one turn into one WebSocket message, which is held until it is whole. */
const MAX_MESSAGE_BYTES = 64 * 1024 * 1024
const MAX_BYTES_BEFORE_LOGIN = 256 * 1024

/** Serves the NATS client protocol over WebSocket. */
export class WebSocketDoor {
  readonly #nats: NatsDoor
  readonly #settings: GatewaySettings
  readonly #visits = new WeakMap<Duplex, Visit>()
  readonly #webSockets = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: MAX_MESSAGE_BYTES })
  /** It never listens: it is given the connections that the gateway has admitted. */
  readonly #http: Server

  constructor(nats: NatsDoor, settings: GatewaySettings) {
    this.#nats = nats
    this.#settings = settings
    this.#http = createServer((_, response) => {
      response.writeHead(426, { 'Content-Type': 'text/plain', Upgrade: 'websocket', Connection: 'close' })
      response.end('This port serves the NATS protocol over WebSocket.\n')
    }).on('upgrade', (request, stream, head) => this.#upgrade(request, stream, head))
  }

  serve(visit: Visit): void {
    const stream = secured(visit, this.#settings)
    this.#visits.set(stream, visit)
    this.#http.emit('connection', stream)
  }

  #upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    const visit = this.#visits.get(stream)!
    const { origin } = request.headers
    if (!this.#allows(origin)) {
      this.#settings.onCutOff(visit.address, `The origin ${origin!.slice(0, 200)} is not allowed. See --origin.`)
      stream.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\nContent-Length: 0\r\n\r\n', () => stream.destroy())
      return
    }
    this.#webSockets.handleUpgrade(request, stream, head, webSocket => {
      const messages = createWebSocketStream(webSocket)
      // The wrapper outlives a connection that breaks, until somebody writes to it.
      webSocket.once('close', () => messages.once('end', () => messages.destroy()))
      this.#nats.serveStream(messages, visit)
      let bytes = 0
      const count = (piece: Buffer): void => {
        if (visit.user) stream.off('data', count)
        else if ((bytes += piece.length) > MAX_BYTES_BEFORE_LOGIN) stream.destroy()
      }
      stream.on('data', count)
    })
  }

  /**
   * Any page that a user has open can dial this port, and the browser says which one did. A program sends no origin.
   * An origin that equals the `Host` header proves nothing, since a stranger's DNS can name this address.
   */
  #allows(origin: string | undefined): boolean {
    const { origins } = this.#settings
    if (origin === undefined || origins.includes('*') || origins.includes(origin)) return true
    if (origins.length > 0 || !URL.canParse(origin)) return false
    const { hostname } = new URL(origin)
    return hostname === 'localhost' || hostname === '[::1]' || (isIPv4(hostname) && hostname.startsWith('127.'))
  }
}
