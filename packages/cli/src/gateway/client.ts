import { createHash, randomUUID, timingSafeEqual } from 'node:crypto'
import type { Socket } from 'node:net'
import { ShoalError, type Event, type Node } from '@shoal/node'
import { messageOf } from '../failure.ts'
import { printable } from '../terminal/printable.ts'
import { ClientSocket } from './client-socket.ts'
import { ClientSubscriptions } from './client-subscriptions.ts'
import { decodeHeaders, encodeHeaders, NO_RESPONDERS, ORIGIN_HEADER, toData, toPayload } from './mapping.ts'
import { Parser, ProtocolError, type Operation } from './parser.ts'
import type { Replies } from './replies.ts'

export const MAX_PAYLOAD_BYTES = 8 * 1024 * 1024
const AUTH_TIMEOUT_MS = 5000
const PING_INTERVAL_MS = 60_000
const MAX_PINGS_UNANSWERED = 2

export interface GatewaySettings {
  token: string | undefined
  /** Read every payload that is JSON as a value. */
  json: boolean
  maxPendingBytes: number
  onCutOff(client: string, error: string): void
}

/** One NATS client. Its operations take effect in the order sent, and it is read no faster than the mesh accepts. */
export class Client {
  readonly #node: Node
  readonly #replies: Replies
  readonly #settings: GatewaySettings
  readonly #socket: Socket
  readonly #out: ClientSocket
  readonly #subscriptions: ClientSubscriptions
  readonly #parser: Parser
  #admitted: boolean
  #options: Record<string, unknown> = {}
  /** Set for a client that must not hear its own events. */
  #origin: string | undefined
  #unflushed = false
  #pingsUnanswered = 0

  constructor(socket: Socket, node: Node, replies: Replies, settings: GatewaySettings) {
    this.#socket = socket
    this.#node = node
    this.#replies = replies
    this.#settings = settings
    this.#admitted = settings.token === undefined
    this.#parser = new Parser(this.#admitted ? MAX_PAYLOAD_BYTES : 0)
    this.#subscriptions = new ClientSubscriptions(node, {
      deliver: (sid, event) => this.#deliver(sid, event),
      refuse: (pattern, error) => this.#refuse('Subscription', pattern, error),
    })
    const address = `${socket.remoteAddress}:${socket.remotePort}`
    this.#out = new ClientSocket(socket, settings.maxPendingBytes, error => {
      this.#subscriptions.clear()
      if (error) settings.onCutOff(address, error)
    })
  }

  /** Resolves when the client has stopped sending, and all that it sent has been carried out. */
  async serve(info: object): Promise<void> {
    const pinger = setInterval(() => this.#ping(), PING_INTERVAL_MS)
    const deadline = setTimeout(() => this.#admitted || this.#out.end('Authentication Timeout'), AUTH_TIMEOUT_MS)
    this.#out.send(`INFO ${JSON.stringify(info)}`)
    try {
      for await (const chunk of this.#socket.iterator({ destroyOnReturn: false })) await this.#read(chunk as Buffer)
    } catch {
      // The connection was reset, so there is nobody to tell.
    } finally {
      clearInterval(pinger)
      clearTimeout(deadline)
      this.end()
    }
  }

  end(): void {
    this.#out.end()
  }

  /** After the end, input is still read and thrown away: a reset could overtake the error. */
  async #read(chunk: Buffer): Promise<void> {
    try {
      if (this.#out.ended) return
      for (const operation of this.#parser.read(chunk)) {
        await this.#carryOut(operation)
        if (this.#out.ended) return
      }
    } catch (error) {
      this.#out.end(this.#admitted ? printable(messageOf(error)) : 'Authorization Violation')
    }
  }

  async #carryOut(operation: Operation): Promise<void> {
    if (operation.verb === 'CONNECT') this.#connect(operation.options)
    if (!this.#admitted) throw new ProtocolError('Authorization Violation')
    switch (operation.verb) {
      case 'PING':
        await this.#flush()
        return this.#out.send('PONG')
      case 'PONG':
        this.#pingsUnanswered = 0
        return
      case 'PUB':
        if (!(await this.#publish(operation))) return
        break
      case 'SUB':
        try {
          this.#subscriptions.add(operation.sid, operation.pattern, operation.group)
        } catch (error) {
          return this.#refuse('Subscription', operation.pattern, error)
        }
        break
      case 'UNSUB':
        // What the client published before this must still reach the subscription.
        if (this.#unflushed && operation.max === 0) await this.#flush()
        this.#subscriptions.endAfter(operation.sid, operation.max)
    }
    if (this.#options.verbose) this.#out.send('+OK')
  }

  #connect(options: Record<string, unknown>): void {
    const { token } = this.#settings
    this.#admitted = token === undefined || timingSafeEqual(digest(options.auth_token), digest(token))
    this.#parser.maxPayloadBytes = MAX_PAYLOAD_BYTES
    this.#options = options
    this.#origin = options.echo === false ? randomUUID() : undefined
  }

  async #publish({ subject, reply, headers: block, payload }: Operation & { verb: 'PUB' }): Promise<boolean> {
    await this.#subscriptions.settled()
    let headers = block && decodeHeaders(block)
    const data = toData(payload, headers, this.#settings.json)
    if (this.#origin) headers = { ...headers, [ORIGIN_HEADER]: this.#origin }
    const mandatory = reply !== undefined && Boolean(this.#options.no_responders && this.#options.headers)
    try {
      const request = this.#replies.find(subject)
      await (request
        ? request.respond(data, { headers })
        : this.#node.publish(subject, data, { headers, reply, mandatory }))
      this.#unflushed = true
    } catch (error) {
      if (!(reply && error instanceof ShoalError && error.code === 'NO_SUBSCRIBERS')) {
        this.#refuse('Publish', subject, error)
        return false
      }
      const sid = this.#subscriptions.find(reply)
      if (sid === undefined) return true
      this.#sendMessage(`${reply} ${sid}`, NO_RESPONDERS, new Uint8Array())
      this.#subscriptions.count(sid)
    }
    return true
  }

  async #flush(): Promise<void> {
    await this.#subscriptions.settled()
    if (!this.#unflushed) return
    this.#unflushed = false
    await this.#node.flush()
  }

  #deliver(sid: string, event: Event): boolean {
    if (this.#origin && event.headers[ORIGIN_HEADER] === this.#origin) return false
    const payload = toPayload(event.data)
    const reply = this.#replies.offer(event, payload.length)
    const headers = this.#options.headers ? encodeHeaders(event.headers) : ''
    this.#sendMessage(`${event.subject} ${sid}${reply ? ` ${reply}` : ''}`, headers, payload)
    return true
  }

  #sendMessage(route: string, headers: string, payload: Uint8Array): void {
    const headerBytes = Buffer.byteLength(headers)
    const line = headers
      ? `HMSG ${route} ${headerBytes} ${headerBytes + payload.length}`
      : `MSG ${route} ${payload.length}`
    this.#out.send(line, headers, payload)
  }

  /** This is the one kind of error that clients report without closing the connection. */
  #refuse(action: 'Publish' | 'Subscription', subject: string, error: unknown): void {
    this.#out.send(`-ERR '${printable(`Permissions Violation for ${action} to "${subject}": ${messageOf(error)}`)}'`)
  }

  #ping(): void {
    if (this.#pingsUnanswered++ >= MAX_PINGS_UNANSWERED) this.#out.end('Stale Connection')
    else this.#out.send('PING')
  }
}

/** Digests have one length, which a comparison in constant time needs. */
function digest(token: unknown): Buffer {
  return createHash('sha256')
    .update(typeof token === 'string' ? token : '')
    .digest()
}
