import { randomUUID } from 'node:crypto'
import type { Duplex } from 'node:stream'
import { ShoalError, type Event, type Headers, type PublishOptions } from '@shoal/node'
import { matches } from '@shoal/protocol/subject'
import { printable } from '@shoal/protocol/text'
import type { Visit } from '../connections.ts'
import type { Context } from '../door.ts'
import { ORIGIN_HEADER, toContent, toPayload } from '../mapping.ts'
import { LOGIN_TIMEOUT_MS, MAX_PAYLOAD_BYTES } from '../settings.ts'
import { isInternal } from '../subjects.ts'
import { ClientSocket, type Outgoing } from './client-socket.ts'
import { ClientSubscriptions } from './client-subscriptions.ts'
import type { Broadcast } from './encoding.ts'
import { NO_RESPONDERS, decodeHeaders, encodeHeaders } from './headers.ts'
import { Parser, ProtocolError, type Operation } from './parser.ts'
import { checkPublish, checkSubscribe } from './permissions.ts'
import { localDelivery, type QueueGroups } from './queue-groups.ts'
import type { Replies } from './replies.ts'
import type { SharedSubscriptions } from './shared-subscriptions.ts'

const PING_INTERVAL_MS = 60_000
const MAX_PINGS_UNANSWERED = 2

/** What the clients of one gateway have in common. */
export interface Shared extends Context {
  replies: Replies
  groups: QueueGroups
  subscriptions: SharedSubscriptions
  clients: ReadonlySet<Client>
}

type Publish = Operation & { verb: 'PUB' }

/** One NATS client. Its operations take effect in the order sent, and it is read no faster than the mesh accepts. */
export class Client {
  readonly #shared: Shared
  readonly #visit: Visit
  readonly #socket: Duplex
  readonly #out: ClientSocket
  readonly #subscriptions: ClientSubscriptions
  readonly #parser: Parser
  #options: Record<string, unknown> = {}
  /** Set for a client that must not hear its own events. */
  #origin: string | undefined
  #unflushed = false
  /** Once set, input is read and thrown away: a reset could overtake the error. */
  #dismissed = false
  #pingsUnanswered = 0
  /** The subject of the last plain publish, which was permitted, and a promise from `publish` that has resolved. */
  #permitted: string | undefined
  #accepted: Promise<void> | undefined

  constructor(socket: Duplex, visit: Visit, shared: Shared) {
    const { node, groups, subscriptions, logins, settings } = shared
    this.#socket = socket
    this.#visit = visit
    this.#shared = shared
    visit.user = logins.anonymous
    visit.dismiss = why => this.#end(why === 'revoked' ? 'User Authentication Revoked' : undefined)
    this.#parser = new Parser(visit.user ? MAX_PAYLOAD_BYTES : 0)
    this.#subscriptions = new ClientSubscriptions(node, groups, subscriptions, {
      deliver: (sid, broadcast) => this.#deliver(sid, broadcast),
      deliverToMember: (sid, event, group, inherited) => this.#deliverToMember(sid, event, group, inherited),
      refuse: (pattern, error) => this.#refuse('Subscription', pattern, error),
    })
    this.#out = new ClientSocket(socket, settings.maxPendingBytes, error => {
      this.#subscriptions.clear()
      if (error) settings.onCutOff(visit.address, error)
    })
  }

  /** Resolves when the client has stopped sending, and all that it sent has been carried out. */
  async serve(greeting?: string): Promise<void> {
    const pinger = setInterval(() => this.#ping(), PING_INTERVAL_MS)
    const deadline = setTimeout(() => this.#visit.user || this.#end('Authentication Timeout'), LOGIN_TIMEOUT_MS)
    if (greeting) this.#out.send({ line: greeting })
    try {
      for await (const chunk of this.#socket.iterator({ destroyOnReturn: false })) await this.#read(chunk as Buffer)
    } catch {
      // The connection was reset, so there is nobody to tell.
    } finally {
      clearInterval(pinger)
      clearTimeout(deadline)
      this.#end()
    }
  }

  subscribesTo(subject: string): boolean {
    return this.#subscriptions.find(subject) !== undefined
  }

  #end(error?: string): void {
    this.#dismissed = true
    this.#out.end(error)
  }

  async #read(chunk: Buffer): Promise<void> {
    try {
      if (this.#dismissed) return
      for (const operation of this.#parser.read(chunk)) {
        const plain = operation.verb === 'PUB' && this.#isPlain(operation)
        const pending = plain ? this.#publishPlain(operation) : this.#carryOut(operation)
        if (pending) await pending
        if (this.#dismissed) return
      }
    } catch (error) {
      this.#end(this.#visit.user ? printable((error as Error).message) : 'Authorization Violation')
    }
  }

  async #carryOut(operation: Operation): Promise<void> {
    if (operation.verb === 'CONNECT') await this.#connect(operation.options)
    const { user } = this.#visit
    if (!user) throw new ProtocolError('Authorization Violation')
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
        // What the client published before this must not reach the new member, nor a subscription that it joins.
        if (this.#unflushed && (operation.group !== undefined || this.#shared.subscriptions.has(operation.pattern)))
          await this.#flush()
        if (this.#out.ended) return
        try {
          checkSubscribe(user, operation.pattern, operation.group)
          this.#subscriptions.add(operation.sid, operation.pattern, operation.group)
        } catch (error) {
          return this.#refuse('Subscription', operation.pattern, error, operation.group)
        }
        break
      case 'UNSUB':
        // What the client published before this must still reach the subscription.
        if (this.#unflushed && operation.max === 0) await this.#flush()
        this.#subscriptions.endAfter(operation.sid, operation.max)
    }
    if (this.#options.verbose) this.#out.send({ line: '+OK' })
  }

  async #connect(options: Record<string, unknown>): Promise<void> {
    const visit = this.#visit
    const [name, password, token] = [options.user, options.pass, options.auth_token].map(value =>
      typeof value === 'string' ? value : undefined,
    )
    const user = await this.#shared.logins.check({ name, password, token }, visit.host)
    // A connection keeps its user, by whose permissions its subscriptions were made.
    if (!user || (visit.user && visit.user !== user)) throw new ProtocolError('Authorization Violation')
    visit.user = user
    this.#parser.maxPayloadBytes = MAX_PAYLOAD_BYTES
    this.#options = options
    this.#origin = options.echo === false ? randomUUID() : undefined
  }

  /** Whether it needs nothing but `node.publish`, now. */
  #isPlain({ subject, reply, headers }: Publish): boolean {
    const { groups, settings, replies } = this.#shared
    if (reply !== undefined || headers || this.#origin || this.#options.verbose || settings.json) return false
    if (this.#subscriptions.settled() || groups.settled()) return false
    if (subject === this.#permitted) return true
    if (!this.#visit.user?.mayPublish(subject) || isInternal(subject) || replies.find(subject)) return false
    this.#permitted = subject
    return true
  }

  /** `publish` returns the same resolved promise while it need not wait. Awaiting that each time would halve the rate. */
  #publishPlain({ subject, payload }: Publish): Promise<unknown> | undefined {
    const published = this.#shared.node.publish(subject, payload)
    this.#unflushed = true
    if (published === this.#accepted) return undefined
    return published.then(
      () => (this.#accepted = published),
      (error: unknown) => this.#refuse('Publish', subject, error),
    )
  }

  /** Returns false if it was refused. */
  async #publish(operation: Publish): Promise<boolean> {
    const { subject, reply, headers: block } = operation
    await this.#subscriptions.settled()
    await this.#shared.groups.settled()
    let headers = block && decodeHeaders(block)
    if (this.#origin) headers = { ...headers, [ORIGIN_HEADER]: this.#origin }
    try {
      checkPublish(this.#visit.user!, subject, reply)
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
      [...clients].every(client => client === this || !client.subscribesTo(subject)) &&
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

  #isOwn(event: Event): boolean {
    return this.#origin !== undefined && event.headers[ORIGIN_HEADER] === this.#origin
  }

  #deliver(sid: Uint8Array, broadcast: Broadcast): boolean {
    if (this.#isOwn(broadcast.event)) return false
    if (broadcast.reply !== undefined) this.#visit.user!.grantReply('subject', broadcast.reply)
    return this.#out.sendShared(broadcast.encoding(Boolean(this.#options.headers)), sid)
  }

  #deliverToMember(sid: string, event: Event, group: string, inherited: boolean): boolean {
    if (this.#out.ended || this.#isOwn(event)) return false
    const { replies, groups } = this.#shared
    const payload = toPayload(event)
    const reply = replies.offer(event, payload.length)
    if (reply !== undefined) this.#visit.user!.grantReply('subject', reply)
    const headers = this.#options.headers ? encodeHeaders(event.headers) : ''
    const outgoing = message(`${event.subject} ${sid}${reply ? ` ${reply}` : ''}`, headers, payload)
    // Raw data is a view of its whole batch, which must not stay in memory with a backlog.
    if (this.#out.backedUp && event.data instanceof Uint8Array)
      Object.assign(event, { data: Uint8Array.prototype.slice.call(event.data) })
    return this.#out.send({ ...outgoing, inherited, takeBack: groups.pass.bind(groups, group, event) })
  }

  /** This is the one kind of error that clients report without closing the connection. */
  #refuse(action: 'Publish' | 'Subscription', subject: string, error: unknown, group?: string): void {
    // Clients find the subscription by its subject and its group.
    const target = group ? `"${subject}" using queue "${group}"` : `"${subject}"`
    const text = printable(`Permissions Violation for ${action} to ${target}: ${(error as Error).message}`)
    this.#out.send({ line: `-ERR '${text}'` })
  }

  #ping(): void {
    if (this.#pingsUnanswered++ >= MAX_PINGS_UNANSWERED) this.#end('Stale Connection')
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
