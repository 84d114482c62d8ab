import { randomUUID } from 'node:crypto'
import type { Duplex } from 'node:stream'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type { User } from '../../access/user.ts'
import type { Visit } from '../../connections.ts'
import type { Context } from '../../door.ts'
import { LOGIN_TIMEOUT_MS, MAX_PAYLOAD_BYTES } from '../../settings.ts'
import type { VirtualHost } from '../mesh/virtual-host.ts'
import { AmqpError } from '../wire/errors.ts'
import { idsOf, type Method } from '../wire/methods.ts'
import { Output } from '../wire/output.ts'
import { Parser, type Command } from '../wire/parser.ts'
import { Channel, type ChannelCommand } from './channel.ts'
import { Guard } from './guard.ts'
import {
  GREETING,
  TUNE,
  agreedLimits,
  credentialsIn,
  hearsCancel,
  sharesPrefetch,
  start,
  versionOf,
} from './handshake.ts'
import { toRefusal, type Link } from './link.ts'

/** Beyond this much unread, a client's consumers are given nothing until it reads. */
const DELIVERY_BACKLOG_BYTES = 1024 * 1024
/** Beyond this much that waits for a store, a client is not read. */
const MAX_HELD_BYTES = 16 * 1024 * 1024
/** A client with this much unconfirmed, or unacked, wants throughput. Its frames gather for a moment, and share their costs. */
const STREAMING_BYTES = 64 * 1024
const STREAMING_UNACKED = 200
const GATHER_MS = 2
/** How long a client has to agree to a close. */
const CLOSE_MS = 2000
/** A busy client lets the others have a turn after this many commands. */
const COMMANDS_PER_TURN = 2000

/** Each state is named for what the client must send next. */
type State = 'greeting' | 'connection.start-ok' | 'connection.tune-ok' | 'connection.open' | 'anything' | 'close-ok'

/** One AMQP client. Its commands take effect in the order sent, and it is read no faster than the mesh accepts. */
export class Connection implements Link {
  readonly id = randomUUID()
  readonly host: VirtualHost
  readonly exclusive = new Set<string>()
  readonly onError: (error: unknown) => void
  user!: User
  guard!: Guard
  login = ''
  hearsCancel = false
  sharesPrefetch = false
  uncommittedBytes = 0
  unacked = 0
  readonly #socket: Duplex
  readonly #visit: Visit
  readonly #context: Context
  readonly #parser = new Parser()
  readonly #output: Output
  readonly #channels = new Map<number, Channel>()
  #state: State = 'greeting'
  #legacy = false
  /** Set once its bytes cannot be made sense of, or need not be. They are still read: a reset could overtake the error. */
  #deaf = false
  /** Set while its commands are carried out, when its silence is not its own doing. */
  #busy = false
  #silentBeats = 0
  /** Set if a consumer has found no room since the socket last drained. */
  #wasFull = false
  #commands = 0
  #lastMethod = ''
  #heldBytes = 0
  #onReleased: (() => void) | undefined
  readonly #timers: NodeJS.Timeout[] = []

  constructor(socket: Duplex, visit: Visit, context: Context, host: VirtualHost) {
    this.#socket = socket
    this.#visit = visit
    this.#context = context
    this.host = host
    this.onError = context.settings.onError
    this.#output = new Output(socket, context.settings.maxPendingBytes + 2 * MAX_PAYLOAD_BYTES, () =>
      this.#drop('Slow Consumer'),
    )
    visit.dismiss = why => {
      const text = why === 'revoked' ? 'the user has been removed or changed' : 'the gateway is shutting down'
      this.#close(new AmqpError('CONNECTION_FORCED', text), undefined, why === 'closing')
    }
    socket.on('drain', () => {
      if (!this.#wasFull) return
      this.#wasFull = false
      for (const channel of this.#channels.values()) channel.resume()
    })
  }

  get hasRoom(): boolean {
    const full = this.#socket.writableLength >= DELIVERY_BACKLOG_BYTES
    this.#wasFull ||= full
    return !full && this.#state === 'anything' && this.#socket.writable
  }

  hold(bytes: number): void {
    this.#heldBytes += bytes
    if (bytes < 0 && this.#heldBytes <= MAX_HELD_BYTES) this.#onReleased?.()
  }

  /** Resolves when the connection has ended, and all that it held is given back. */
  async serve(): Promise<void> {
    const late = (): unknown =>
      this.#state === 'anything' || this.#state === 'close-ok' || this.#drop('Authentication Timeout')
    this.#timers.push(setTimeout(late, LOGIN_TIMEOUT_MS))
    this.host.owners.set(this.id, error => this.#close(error))
    try {
      for await (const chunk of this.#socket.iterator({ destroyOnReturn: false })) await this.#read(chunk as Buffer)
    } catch {
      // The connection was reset, so there is nobody to tell.
    }
    this.#state = 'close-ok'
    this.#timers.forEach(clearTimeout)
    this.#hangUp()
    await this.#release()
    this.host.owners.delete(this.id)
  }

  async #read(chunk: Buffer): Promise<void> {
    if (this.#deaf) return
    this.#busy = true
    try {
      for (const command of this.#parser.read(chunk)) {
        try {
          const loading = this.#state === 'anything' && this.host.topology.loaded()
          if (loading) await loading
          const pending = this.#handle(command)
          if (pending) await pending
        } catch (error) {
          this.#close(toRefusal(error, this.onError), 'method' in command ? command.method : undefined)
        }
        if (this.#heldBytes > MAX_HELD_BYTES) await new Promise<void>(resolve => (this.#onReleased = resolve))
        if (++this.#commands % COMMANDS_PER_TURN === 0) await nextTurn()
        if (this.#deaf) break
      }
    } catch (error) {
      this.#deaf = true
      this.#close(toRefusal(error, this.onError))
    }
    if (this.#isStreaming() && chunk.length < STREAMING_BYTES / 2) await sleep(GATHER_MS)
    this.#busy = false
    this.#silentBeats = 0
  }

  #isStreaming(): boolean {
    return this.#heldBytes > STREAMING_BYTES || (this.#lastMethod === 'basic.ack' && this.unacked > STREAMING_UNACKED)
  }

  #handle(command: Command): Promise<unknown> | void {
    if (command.kind === 'greeting') return this.#greet(command.bytes)
    const { method, channel } = command
    this.#lastMethod = method.name
    if (channel === 0 && method.name.startsWith('connection.close')) return this.#agreeToClose(method)
    if (this.#state === 'close-ok') return
    if (this.#state === 'anything' && channel !== 0) return this.#toChannel(command)
    if (method.name === 'connection.update-secret') throw new AmqpError('NOT_IMPLEMENTED', method.name)
    if (channel !== 0 || method.name !== this.#state) {
      const kind =
        this.#state === 'anything' && !method.name.startsWith('connection.') ? 'CHANNEL_ERROR' : 'COMMAND_INVALID'
      throw new AmqpError(kind, `unexpected method ${method.name} on channel ${channel}`)
    }
    if (method.name === 'connection.start-ok') return this.#logIn(method)
    if (method.name === 'connection.tune-ok') return this.#tune(method)
    if (method.vhost !== '/') throw new AmqpError('NOT_ALLOWED', `vhost ${method.vhost} not found: there is only /`)
    this.#state = 'anything'
    this.#output.send(0, { name: 'connection.open-ok', knownHosts: '' })
  }

  #toChannel(command: ChannelCommand): Promise<unknown> | void {
    const { channel: number, method } = command
    const channel = this.#channels.get(number)
    if (channel && channel.state !== 'closed') return channel.handle(command)
    if (method.name === 'channel.close-ok') return
    if (method.name !== 'channel.open') throw new AmqpError('CHANNEL_ERROR', "expected 'channel.open'")
    this.#channels.set(number, new Channel(number, this, this.#output))
    this.#output.send(number, { name: 'channel.open-ok', reserved: 0 })
  }

  #greet(greeting: Buffer): void {
    const version = versionOf(greeting)
    if (!version) {
      this.#socket.write(GREETING)
      this.#context.settings.onCutOff(this.#visit.address, 'It does not speak AMQP 0-9-1.')
      return this.#hangUp()
    }
    this.#legacy = version === '0-8'
    this.#state = 'connection.start-ok'
    this.#output.send(0, start(version, this.#context.settings.version))
  }

  async #logIn(method: Method<'connection.start-ok'>): Promise<void> {
    const credentials = credentialsIn(method)
    const user = await this.#context.logins.check(credentials, this.#visit.host)
    if (!user)
      throw new AmqpError('ACCESS_REFUSED', `Login was refused using authentication mechanism ${method.mechanism}`)
    if (this.#state === 'close-ok') return
    this.user = this.#visit.user = user
    this.login = user.name || (credentials.name ?? '')
    this.guard = new Guard(user, this.host.graph)
    this.hearsCancel = hearsCancel(method)
    this.sharesPrefetch = sharesPrefetch(method)
    this.#state = 'connection.tune-ok'
    this.#output.send(0, TUNE)
  }

  #tune(method: Method<'connection.tune-ok'>): void {
    const { channelMax, frameMax } = agreedLimits(method)
    this.#parser.maxChannel = channelMax
    this.#parser.maxFrameBytes = this.#output.maxFrameBytes = frameMax
    this.#state = 'connection.open'
    if (method.heartbeat === 0) return
    // It beats twice in each interval, and allows the client two intervals of silence.
    const beat = (): void => {
      if (!this.#busy && ++this.#silentBeats > 4) this.#drop('Missed heartbeats')
      else if (this.#state !== 'close-ok') this.#output.sendHeartbeat()
    }
    this.#timers.push(setInterval(beat, method.heartbeat * 500))
  }

  async #agreeToClose({ name }: Method): Promise<void> {
    if (name.includes('-ok')) return this.#state === 'close-ok' ? this.#hangUp() : undefined
    this.#state = 'close-ok'
    await this.#release()
    this.#output.send(0, { name: name === 'connection.close' ? 'connection.close-ok' : 'connection.close-ok-0-8' })
    this.#hangUp()
  }

  #close({ code, message: text }: AmqpError, cause?: Method, quietly = false): void {
    if (this.#state === 'close-ok') return
    if (!quietly) this.#context.settings.onCutOff(this.#visit.address, text)
    if (this.#state === 'greeting') return this.#hangUp()
    this.#state = 'close-ok'
    for (const channel of this.#channels.values()) void channel.release()
    this.#output.send(0, {
      name: this.#legacy ? 'connection.close-0-8' : 'connection.close',
      code,
      text,
      ...idsOf(cause),
    })
    this.#timers.push(setTimeout(() => this.#hangUp(), this.#deaf ? CLOSE_MS / 4 : CLOSE_MS))
  }

  #hangUp(): void {
    this.#state = 'close-ok'
    this.#deaf = true
    this.#output.flush()
    if (this.#socket.writableEnded || this.#socket.destroyed) return
    this.#socket.end()
    const linger = setTimeout(() => this.#socket.destroy(), CLOSE_MS).unref()
    this.#socket.once('close', () => clearTimeout(linger))
  }

  /** For a client that would not read a farewell. */
  #drop(why: string): void {
    if (this.#socket.destroyed) return
    this.#context.settings.onCutOff(this.#visit.address, why)
    this.#socket.destroy()
  }

  async #release(): Promise<void> {
    await Promise.all([...this.#channels.values()].map(channel => channel.release()))
    for (const name of this.exclusive)
      await this.host.directory.delete(name, ({ owner }) => owner === this.id).catch(this.onError)
    this.exclusive.clear()
  }
}
