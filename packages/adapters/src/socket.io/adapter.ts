import { Adapter } from 'socket.io-adapter'
import type { BroadcastOptions, Room, SocketId } from 'socket.io-adapter'
import { holdUntil, releaseHold } from './client-hold.ts'
import type { Client } from './client-hold.ts'
import { Cluster } from './cluster.ts'
import type { Inbox } from './inbox.ts'
import type { Message, Selection } from './message.ts'
import { writeInBatches } from './write-batches.ts'
import type { Connection } from './write-batches.ts'

interface Socket {
  id: SocketId
  client: Client
  conn: Connection
  acks: Map<number, unknown>
  handshake: object
  rooms: Set<Room>
  data: unknown
}

/** What an adapter uses of Socket.IO's class of this name. */
export interface Namespace {
  name: string
  sockets: Map<SocketId, Socket>
  /** Those still in the middleware. Older versions keep no such table. */
  _preConnectSockets?: Map<SocketId, Socket>
  _onServerSideEmit(args: unknown[]): void
}

type Packet = { id?: number }
type Ack = (...args: unknown[]) => void

/** One namespace of one server. The base class serves this server's sockets, and this one asks the rest to do the same. */
export class MeshAdapter extends Adapter {
  readonly #namespace: Namespace
  readonly #cluster: Cluster
  readonly #timeoutMs: number
  /** The clients of sockets that have had to wait for a room, until those sockets go. */
  readonly #heldClients = new Map<SocketId, Client>()

  constructor(namespace: Namespace, inbox: Inbox, prefix: string, timeoutMs: number) {
    super(namespace)
    this.#namespace = namespace
    this.#timeoutMs = timeoutMs
    this.#cluster = new Cluster(inbox, prefix, namespace.name, {
      message: (server, message) => this.#serve(server, message),
      error: error => this.#report(error),
    })
    this.on('delete-room', (room: Room) => this.#cluster.rooms.remove(room))
  }

  override close(): Promise<void> {
    return this.#cluster.close()
  }

  override async serverCount(): Promise<number> {
    return this.#cluster.servers.size + 1
  }

  /** Resolves once every server knows of the rooms. */
  override addAll(id: SocketId, rooms: Set<Room>): Promise<void> | void {
    const opening = [...rooms].flatMap(room => this.#cluster.rooms.add(room) ?? [])
    const joined = opening.length > 0 ? Promise.all(opening).then(() => {}) : undefined
    const socket = this.#namespace.sockets.get(id) ?? this.#namespace._preConnectSockets?.get(id)
    if (socket) writeInBatches(socket.conn)
    if (joined && socket) {
      holdUntil(socket.client, joined)
      this.#heldClients.set(id, socket.client)
    }
    void super.addAll(id, rooms)
    return joined
  }

  override delAll(id: SocketId): void {
    // The connection may be closed next.
    const client = this.#heldClients.get(id)
    if (client) releaseHold(client)
    this.#heldClients.delete(id)
    super.delAll(id)
  }

  override broadcast(packet: Packet, options: BroadcastOptions): void {
    if (!options.flags?.local) {
      const to = selectionOf(options)
      this.#cluster.send(to.rooms, { type: 'broadcast', to, packet })
    }
    super.broadcast(packet, options)
  }

  /** Socket.IO awaits one count of clients from each of `serverCount()` servers, and then that many acks. */
  override broadcastWithAck(
    packet: Packet,
    options: BroadcastOptions,
    count: (clients: number) => void,
    ack: Ack,
  ): void {
    const to = selectionOf(options)
    if (!options.flags?.local) {
      const listener = { answer: count as Ack, gone: () => count(0), ack }
      this.#cluster.ask(to.rooms, call => ({ type: 'broadcast', to, packet, call }), this.#timeoutOf(to), listener)
    } else this.#cluster.servers.forEach(() => count(0))
    super.broadcastWithAck(packet, options, count, ack)
  }

  override async fetchSockets(options: BroadcastOptions): Promise<unknown[]> {
    const own = super.fetchSockets(options)
    if (options.flags?.local) return own
    const to = selectionOf(options)
    const answers = await new Promise<unknown[]>((resolve, reject) =>
      this.#gather(
        call => ({ type: 'fetch', to, call }),
        this.#timeoutOf(to),
        (error, all) => (error ? reject(error) : resolve(all)),
      ),
    )
    return [...(await own), ...answers.flat()]
  }

  override async sockets(rooms: Set<Room>): Promise<Set<SocketId>> {
    return new Set(((await this.fetchSockets({ rooms })) as Socket[]).map(({ id }) => id))
  }

  /** What is sent to the rooms next must reach the new members, whose servers have yet to subscribe. */
  override addSockets(options: BroadcastOptions, rooms: Room[]): void {
    if (!options.flags?.local) {
      const to = selectionOf(options)
      const join = (call: number): Message => ({ type: 'join', to, rooms, call })
      this.#cluster.ask([], join, this.#timeoutMs, { end: this.#cluster.widen(rooms) })
    }
    super.addSockets(options, rooms)
  }

  override delSockets(options: BroadcastOptions, rooms: Room[]): void {
    const to = selectionOf(options)
    if (!options.flags?.local) this.#cluster.send(to.rooms, { type: 'leave', to, rooms })
    super.delSockets(options, rooms)
  }

  override disconnectSockets(options: BroadcastOptions, close: boolean): void {
    const to = selectionOf(options)
    if (!options.flags?.local) this.#cluster.send(to.rooms, { type: 'disconnect', to, close })
    super.disconnectSockets(options, close)
  }

  override serverSideEmit(packet: unknown[]): void {
    const ack = packet.at(-1)
    if (typeof ack !== 'function') return this.#cluster.send([], { type: 'emit', args: packet })
    this.#gather(call => ({ type: 'emit', args: packet.slice(0, -1), call }), this.#timeoutMs, ack as Ack)
  }

  #timeoutOf({ flags }: Selection): number {
    return flags.timeout ?? this.#timeoutMs
  }

  #gather(
    question: (call: number) => Message,
    timeoutMs: number,
    done: (error: Error | null, answers: unknown[]) => void,
  ): void {
    const answers: unknown[] = []
    this.#cluster.ask([], question, timeoutMs, {
      answer: value => answers.push(value),
      end: error => done(error ?? null, answers),
    })
  }

  #serve(server: string, message: Message): void {
    const answer = (value?: unknown): void =>
      this.#cluster.sendTo(server, { type: 'answer', call: (message as { call: number }).call, value })
    switch (message.type) {
      case 'broadcast':
        if (message.call === undefined) return super.broadcast(message.packet, optionsOf(message.to))
        return this.#serveAcks(server, message.call, message.packet, message.to, answer)
      case 'fetch':
        return void super
          .fetchSockets(optionsOf(message.to))
          .then(sockets => answer(sockets.map(describe)))
          .catch((error: unknown) => this.#report(error))
      case 'join': {
        super.addSockets(optionsOf(message.to), message.rooms)
        const opening = message.rooms.map(room => this.rooms.has(room) && this.#cluster.rooms.add(room))
        return void Promise.all(opening).then(() => answer())
      }
      case 'leave':
        return super.delSockets(optionsOf(message.to), message.rooms)
      case 'disconnect':
        return super.disconnectSockets(optionsOf(message.to), message.close)
      case 'emit':
        return this.#namespace._onServerSideEmit(message.call === undefined ? message.args : [...message.args, answer])
    }
  }

  #serveAcks(server: string, call: number, packet: Packet, to: Selection, answer: (clients: number) => void): void {
    let owed = 0
    let timer: NodeJS.Timeout | undefined
    // Socket.IO forgets the acks that never came only on the server that asked for them.
    const forget = (): void => this.#namespace.sockets.forEach(socket => socket.acks.delete(packet.id!))
    const count = (clients: number): void => {
      owed = clients
      if (owed > 0) timer = setTimeout(forget, this.#timeoutOf(to)).unref()
      answer(clients)
    }
    super.broadcastWithAck(packet, optionsOf(to), count, value => {
      if (--owed === 0) clearTimeout(timer)
      this.#cluster.sendTo(server, { type: 'ack', call, value })
    })
  }

  #report(error: unknown): void {
    if (this.listenerCount('error') > 0) return void this.emit('error', error)
    const { message, code } = error as { message?: string; code?: unknown }
    const warning = `The Socket.IO adapter of ${JSON.stringify(this.#namespace.name)} failed: ${message ?? String(error)}`
    process.emitWarning(warning, { type: 'ShoalWarning', code: typeof code === 'string' ? code : undefined })
  }
}

function selectionOf({ rooms, except = new Set(), flags = {} }: BroadcastOptions): Selection {
  return { rooms: [...rooms], except: [...except], flags }
}

function optionsOf({ rooms, except, flags }: Selection): BroadcastOptions {
  return { rooms: new Set(rooms), except: new Set(except), flags }
}

function describe({ id, handshake, rooms, data }: Socket): object {
  // express-session hangs its store on the handshake, and that has cycles.
  return { id, handshake: { ...handshake, sessionStore: undefined }, rooms: [...rooms], data }
}
