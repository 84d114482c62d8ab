import { createHash, randomUUID, timingSafeEqual } from 'node:crypto'
import type { Socket } from 'node:net'
import { ShoalError, type Event, type Headers, type Node, type PublishOptions } from '@shoal/node'
import { matches } from '@shoal/protocol/subject'
import { printable } from '@shoal/protocol/text'
import { ClientSocket, type Outgoing } from './client-socket.ts'
import { ClientSubscriptions } from './client-subscriptions.ts'
import { NO_RESPONDERS, ORIGIN_HEADER, decodeHeaders, encodeHeaders, toContent, toPayload } from './mapping.ts'
import { Parser, ProtocolError, type Operation } from './parser.ts'
import { localDelivery, type QueueGroups } from './queue-groups.ts'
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
  onError(error: unknown): void
}

/** What the clients of one gateway have in common. */
export interface Shared {
  node: Node
  replies: Replies
  groups: QueueGroups
  clients: ReadonlySet<Client>
  settings: GatewaySettings
}

type Publish = Operation & { verb: 'PUB' }

/** One NATS client. Its operations take effect in the order sent, and it is read no faster than the mesh accepts. */
export class Client {
  readonly #shared: Shared
  readonly #socket: Socket
  readonly #out: ClientSocket
  readonly #subscriptions: ClientSubscriptions
  readonly #parser: Parser
  #admitted: boolean
  #options: Record<string, unknown> = {}
  /** Set for a client that must not hear its own events. */
  #origin: string | undefined
  #unflushed = false
  /** Once set, input is read and thrown away: a reset could overtake the error. */
  #dismissed = false
  #pingsUnanswered = 0

  constructor(socket: Socket, shared: Shared) {
    const { node, groups, settings } = shared
    this.#socket = socket
    this.#shared = shared
    this.#admitted = settings.token === undefined
    this.#parser = new Parser(this.#admitted ? MAX_PAYLOAD_BYTES : 0)
    this.#subscriptions = new ClientSubscriptions(node, groups, {
      deliver: (sid, event, group, inherited) => this.#deliver(sid, event, group, inherited),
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
    const deadline = setTimeout(() => this.#admitted || this.end('Authentication Timeout'), AUTH_TIMEOUT_MS)
    this.#out.send({ line: `INFO ${JSON.stringify(info)}` })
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

  end(error?: string): void {
    this.#dismissed = true
    this.#out.end(error)
  }

  /** Drops the connection, whatever the client has yet to read. */
  destroy(): void {
    this.#socket.destroy()
  }

  async #read(chunk: Buffer): Promise<void> {
    try {
      if (this.#dismissed) return
      for (const operation of this.#parser.read(chunk)) {
        await this.#carryOut(operation)
        if (this.#dismissed) return
      }
    } catch (error) {
      this.end(this.#admitted ? printable((error as Error).message) : 'Authorization Violation')
    }
  }

  async #carryOut(operation: Operation): Promise<void> {
    if (operation.verb === 'CONNECT') this.#connect(operation.options)
    if (!this.#admitted) throw new ProtocolError('Authorization Violation')
    // A slow consumer publishes on until it has read as far as the close.
    if (this.#out.ended && operation.verb !== 'PUB') return
    switch (operation.verb) {
      case 'PING':
        await this.#flush()
        return void this.#out.send({ line: 'PONG' })
      case 'PONG':
        this.#pingsUnanswered = 0
        return
      case 'PUB':
        if (!(await this.#publish(operation))) return
        break
      case 'SUB':
        // What the client published before this must not be passed on to the new member.
        if (this.#unflushed && operation.group !== undefined) await this.#flush()
        if (this.#out.ended) return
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
    if (this.#options.verbose) this.#out.send({ line: '+OK' })
  }

  #connect(options: Record<string, unknown>): void {
    const { token } = this.#shared.settings
    this.#admitted = token === undefined || timingSafeEqual(digest(options.auth_token), digest(token))
    this.#parser.maxPayloadBytes = MAX_PAYLOAD_BYTES
    this.#options = options
    this.#origin = options.echo === false ? randomUUID() : undefined
  }

  /** Returns false if it was refused. */
  async #publish(operation: Publish): Promise<boolean> {
    const { subject, reply, headers: block } = operation
    await this.#subscriptions.settled()
    await this.#shared.groups.settled()
    let headers = block && decodeHeaders(block)
    if (this.#origin) headers = { ...headers, [ORIGIN_HEADER]: this.#origin }
    try {
      if (reply === undefined || !this.#options.no_responders || !this.#options.headers) {
        await this.#submit(operation, { headers })
      } else if (this.#onlyEchoes(subject) || !(await this.#submit(operation, { headers, mandatory: 'subscriber' }))) {
        // A store answers nobody, but it keeps the message like any other.
        await this.#submit(operation, { headers, mandatory: true })
        this.#tellNoResponders(reply)
      }
    } catch (error) {
      this.#refuse('Publish', subject, error)
      return false
    }
    // If it was given to this client's own member, it is passed on before the next, and so keeps its place.
    if (this.#origin && this.#subscriptions.sharesIn(subject)) await localDelivery()
    return true
  }

  /** Returns false if it was mandatory, and nobody wanted it. */
  async #submit(
    operation: Publish,
    options: PublishOptions & { headers?: Headers },
    mayReadJson = true,
  ): Promise<boolean> {
    const { node, replies, settings } = this.#shared
    const { subject, reply, payload } = operation
    const request = replies.find(subject)
    const { data, headers } = mayReadJson
      ? toContent(payload, options.headers, settings.json)
      : { data: payload, headers: options.headers }
    try {
      await (request
        ? request.respond(data, { headers: options.headers })
        : node.publish(subject, data, { ...options, headers, reply }))
      this.#unflushed = true
      return true
    } catch (error) {
      const code = error instanceof ShoalError ? error.code : undefined
      if (code === 'NO_SUBSCRIBERS') return false
      // Some JSON cannot be a value, such as text with a lone surrogate. It still crosses as bytes.
      const unfit = data !== payload && !request && (code === 'INVALID_DATA' || code === 'TOO_LARGE')
      if (unfit) return this.#submit(operation, options, false)
      throw error
    }
  }

  /** Whether the only subscriptions to `subject` are this client's, and leave out its own messages. */
  #onlyEchoes(subject: string): boolean {
    if (!this.#origin || this.#subscriptions.find(subject) === undefined) return false
    const { clients, node } = this.#shared
    return (
      [...clients].every(client => client === this || client.#subscriptions.find(subject) === undefined) &&
      !node.peers().some(({ patterns }) => patterns.some(pattern => matches(pattern, subject)))
    )
  }

  #tellNoResponders(reply: string): void {
    const sid = this.#subscriptions.find(reply)
    if (sid === undefined) return
    this.#out.send(message(`${reply} ${sid}`, NO_RESPONDERS, new Uint8Array()))
    this.#subscriptions.count(sid)
  }

  async #flush(): Promise<void> {
    const { node, groups } = this.#shared
    await this.#subscriptions.settled()
    if (!this.#unflushed) return
    this.#unflushed = false
    const { handedOver } = groups
    await node.flush()
    if (groups.handedOver !== handedOver) await node.flush()
  }

  #deliver(sid: string, event: Event, group: string | undefined, inherited: boolean): boolean {
    if (this.#out.ended || (this.#origin && event.headers[ORIGIN_HEADER] === this.#origin)) return false
    const { replies, groups } = this.#shared
    const payload = toPayload(event)
    const reply = replies.offer(event, payload.length)
    const headers = this.#options.headers ? encodeHeaders(event.headers) : ''
    const outgoing = message(`${event.subject} ${sid}${reply ? ` ${reply}` : ''}`, headers, payload)
    if (group === undefined) return this.#out.send(outgoing)
    // Raw data is a view of its whole batch, which must not stay in memory with a backlog.
    if (this.#out.backedUp && event.data instanceof Uint8Array)
      Object.assign(event, { data: Uint8Array.prototype.slice.call(event.data) })
    return this.#out.send({ ...outgoing, inherited, takeBack: groups.pass.bind(groups, group, event) })
  }

  /** This is the one kind of error that clients report without closing the connection. */
  #refuse(action: 'Publish' | 'Subscription', subject: string, error: unknown): void {
    const text = printable(`Permissions Violation for ${action} to "${subject}": ${(error as Error).message}`)
    this.#out.send({ line: `-ERR '${text}'` })
  }

  #ping(): void {
    if (this.#pingsUnanswered++ >= MAX_PINGS_UNANSWERED) this.end('Stale Connection')
    else this.#out.send({ line: 'PING' })
  }
}

function message(route: string, headers: string, payload: Uint8Array): Outgoing {
  const headerBytes = Buffer.byteLength(headers)
  const line = headers
    ? `HMSG ${route} ${headerBytes} ${headerBytes + payload.length}`
    : `MSG ${route} ${payload.length}`
  return { line, headers, payload }
}

/** Digests have one length, which a comparison in constant time needs. */
function digest(token: unknown): Buffer {
  return createHash('sha256')
    .update(typeof token === 'string' ? token : '')
    .digest()
}
