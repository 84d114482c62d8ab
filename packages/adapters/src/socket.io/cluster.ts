import { randomBytes } from 'node:crypto'
import type { Event, Subscription } from '@shoal/node'
import type { Room } from 'socket.io-adapter'
import { tokenOf } from '../subject-token.ts'
import { Calls } from './calls.ts'
import type { CallListener } from './calls.ts'
import type { Inbox } from './inbox.ts'
import { seal, unseal } from './message.ts'
import type { Envelope, Message } from './message.ts'
import { RoomInterest } from './rooms.ts'

const MAX_NAMESPACE_BYTES = 64
const MAX_ROOM_BYTES = 116
/** A message for more rooms goes once to every server, instead of once to each room. */
const MAX_COPIES = 32
const MAX_REMEMBERED_COPIES = 4096

export interface ClusterListener {
  message(server: string, message: Message): void
  error(error: unknown): void
}

/**
 * The servers of one namespace, and the subjects that reach them: `PREFIX.NAMESPACE` and then `all`, `room.ROOM` or
 * `server.ID`. A server is known from its subscription or its greeting, until it says goodbye or its node leaves.
 */
export class Cluster {
  /** The other servers, each with the id of its node. */
  readonly servers = new Map<string, string>()
  readonly rooms: RoomInterest
  readonly #id = randomBytes(8).toString('hex')
  readonly #inbox: Inbox
  readonly #base: string
  readonly #listener: ClusterListener
  readonly #calls = new Calls()
  readonly #opened: Promise<Subscription | void>
  readonly #stopListening: () => void
  /** Rooms that other servers are being told to join, with the number of such calls. */
  readonly #joining = new Map<Room, number>()
  readonly #seenCopies = new Set<string>()
  /** What was sent before answers could be heard, which takes at most a second. */
  #unsent: (() => void)[] | undefined = []
  #copies = 0
  #closed = false

  constructor(inbox: Inbox, prefix: string, namespace: string, listener: ClusterListener) {
    this.#inbox = inbox
    this.#base = `${prefix}.${tokenOf(namespace, MAX_NAMESPACE_BYTES)}`
    this.#listener = listener
    this.rooms = new RoomInterest(
      room => this.#subjectOf(room),
      subject => inbox.subscribe([subject], this.#take),
      listener.error,
    )
    this.#stopListening = inbox.listen({
      join: ({ id }) => this.#findServers(id),
      leave: ({ id }) => this.servers.forEach((node, server) => node === id && this.#forget(server)),
    })
    this.#findServers()
    this.send([], { type: 'hello' })
    this.#opened = inbox
      .subscribe([`${this.#base}.all`, `${this.#base}.server.${this.#id}`], this.#take)
      .catch(listener.error)
      .finally(() => {
        const unsent = this.#unsent!
        this.#unsent = undefined
        for (const publish of unsent) publish()
      })
  }

  /** To the servers that have members in `rooms`, or with no room, to all. */
  send(rooms: readonly Room[], message: Message, onFailure = this.#listener.error): void {
    const wide = rooms.length === 0 || rooms.length > MAX_COPIES || rooms.some(room => this.#joining.has(room))
    const subjects = wide ? [`${this.#base}.all`] : rooms.map(room => this.#subjectOf(room))
    const envelope = seal(this.#id, subjects.length > 1 ? ++this.#copies : 0, message)
    for (const subject of subjects) this.#publish(subject, envelope, onFailure)
  }

  sendTo(server: string, message: Message): void {
    this.#publish(`${this.#base}.server.${server}`, seal(this.#id, 0, message), this.#listener.error)
  }

  /** Asks the servers that have members in `rooms`. The rest answer the roll call that follows, with 0. */
  ask(rooms: readonly Room[], question: (call: number) => Message, timeoutMs: number, listener: CallListener): void {
    if (this.servers.size === 0) {
      // A server that has only just started still acts on it.
      this.send(rooms, question(0))
      return listener.end?.()
    }
    const call = this.#calls.open(this.servers.keys(), timeoutMs, listener)
    const fail = (error: unknown): void => {
      this.#calls.end(call, error as Error)
      if (!listener.end) this.#listener.error(error)
    }
    try {
      this.send(rooms, question(call), fail)
    } catch (error) {
      return fail(error)
    }
    if (rooms.length > 0) this.send([], { type: 'roll-call', call })
  }

  /** Sends what is meant for these rooms to every server, until the returned function is called. */
  widen(rooms: readonly Room[]): () => void {
    const count = (step: number): void => {
      for (const room of rooms) {
        const calls = (this.#joining.get(room) ?? 0) + step
        if (calls > 0) this.#joining.set(room, calls)
        else this.#joining.delete(room)
      }
    }
    count(1)
    return () => count(-1)
  }

  async close(): Promise<void> {
    if (this.#closed) return
    this.send([], { type: 'bye' }, () => {})
    this.#closed = true
    this.#stopListening()
    this.servers.clear()
    this.#calls.close()
    const closed = this.#opened.then(subscription => subscription?.close()).catch(this.#listener.error)
    await Promise.all([this.rooms.close(), closed])
  }

  #subjectOf(room: Room): string {
    return `${this.#base}.room.${tokenOf(String(room), MAX_ROOM_BYTES)}`
  }

  #publish(subject: string, envelope: Envelope, onFailure: (error: unknown) => void): void {
    const { node } = this.#inbox
    if (!this.#unsent) return void node.publish(subject, envelope).catch(onFailure)
    // The caller may change its buffers meanwhile.
    const [server, copy, json, attachments] = envelope
    const kept = attachments.map(([path, value]) => [path, Buffer.isBuffer(value) ? Buffer.from(value) : value])
    this.#unsent.push(() => void node.publish(subject, [server, copy, json, kept]).catch(onFailure))
  }

  /** Among the subscriptions of one peer, or of all. */
  #findServers(peer?: string): void {
    const start = `${this.#base}.server.`
    for (const { id, patterns } of this.#inbox.node.peers()) {
      if (peer !== undefined && id !== peer) continue
      for (const pattern of patterns) {
        const server = pattern.startsWith(start) ? pattern.slice(start.length) : ''
        if (/^[0-9a-f]{16}$/.test(server)) this.servers.set(server, id)
      }
    }
  }

  #forget(server: string): void {
    this.servers.delete(server)
    this.#calls.handleGone(server)
  }

  readonly #take = ({ data, publisher }: Event<Envelope>): void => {
    try {
      const [server, copy] = data
      if (server === this.#id || this.#closed || (copy > 0 && this.#isRepeat(`${server} ${copy}`))) return
      this.#handle(server, publisher, unseal(data))
    } catch (error) {
      this.#listener.error(error)
    }
  }

  #handle(server: string, node: string, message: Message): void {
    switch (message.type) {
      case 'hello':
      case 'here':
        if (!this.#isAlive(node)) return
        this.servers.set(server, node)
        return message.type === 'hello' ? this.sendTo(server, { type: 'here' }) : undefined
      case 'bye':
        return this.#forget(server)
      case 'roll-call':
        return this.sendTo(server, { type: 'answer', call: message.call, value: 0 })
      case 'answer':
        return this.#calls.handleAnswer(server, message.call, message.value)
      case 'ack':
        return this.#calls.handleAck(server, message.call, message.value)
      default:
        return this.#listener.message(server, message)
    }
  }

  /** A greeting may be handed over after its node has left, and that server would be waited for ever after. */
  #isAlive(id: string): boolean {
    const { node } = this.#inbox
    return id === node.id || [...this.servers.values()].includes(id) || node.peers().some(peer => peer.id === id)
  }

  #isRepeat(copy: string): boolean {
    const seen = this.#seenCopies
    if (seen.has(copy)) return true
    if (seen.add(copy).size > MAX_REMEMBERED_COPIES) seen.delete(seen.values().next().value!)
    return false
  }
}
