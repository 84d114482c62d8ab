import { randomUUID } from 'node:crypto'
import { ClientProxy } from '@nestjs/microservices'
import type { ReadPacket } from '@nestjs/microservices'
import { ShoalError } from '@shoal/node'
import type { Event, Headers, Leave, Node, Subscription } from '@shoal/node'
import { nodeFor, optionsFrom } from './options.ts'
import type { ShoalClientOptions } from './options.ts'
import { ABANDON_SUBJECT, CALL_HEADER, OUTCOME_HEADER, OWN_PREFIX, subjectOf } from './wire.ts'
import type { Packet, StreamEvent } from './wire.ts'

interface Call {
  callback(packet: Packet): void
  request: AbortController
  /** The first event of its stream. Servers in no group all answer, and the first to do so is the one heard. */
  stream?: Event
}

interface Connection {
  node: Node
  streams: Subscription
}

/** Nest 12 may add metadata, which travels as headers. */
type Outgoing = ReadPacket & { metadata?: Headers }
type Listening = [event: Parameters<Node['on']>[0], listener: Parameters<Node['on']>[1]]

/** A `ClientProxy`. It connects on first use, and `ClientsModule` closes it at shutdown. */
export class ShoalClient extends ClientProxy<Record<string, (...args: never[]) => unknown>> {
  readonly #options: ShoalClientOptions
  readonly #streamSubject = `${OWN_PREFIX}stream.${randomUUID()}`
  readonly #calls = new Map<number, Call>()
  readonly #listeners: Listening[] = [['leave', peer => this.#handleLeave(peer as Leave)]]
  #connecting: Promise<Connection> | undefined
  #node: Node | undefined
  #lastCall = 0

  constructor(options: ShoalClientOptions | Node = {}) {
    super()
    this.#options = optionsFrom(options)
  }

  async connect(): Promise<Node> {
    const connecting = (this.#connecting ??= this.#open())
    try {
      return (await connecting).node
    } catch (error) {
      if (this.#connecting === connecting) this.#connecting = undefined
      throw error
    }
  }

  /** Sends the events emitted so far, and fails the calls that have no answer yet. */
  async close(): Promise<void> {
    const connecting = this.#connecting
    if (!connecting) return
    const connection = await connecting.catch(() => undefined)
    // An `emit` that was not awaited is still some promises short of publishing.
    await new Promise(resolve => setImmediate(resolve))
    if (!connection || this.#connecting !== connecting) return
    const { node, streams } = connection
    this.#connecting = this.#node = undefined
    const err = new ShoalError('CLOSED', 'The ShoalClient closed before the answer came.')
    for (const number of [...this.#calls.keys()]) this.#deliver(number, { err })
    this._status$?.next('disconnected')
    await (node === this.#options.node ? streams.close() : node.close())
    for (const entry of this.#listeners) node.off(...entry)
  }

  /** Listens to the node's events, such as `loss` and `error`. */
  override on(event: string, listener: (...args: never[]) => unknown): void {
    const entry = [event, listener] as Listening
    this.#listeners.push(entry)
    this.#node?.on(...entry)
  }

  unwrap<T = Node>(): T {
    if (this.#node) return this.#node as T
    throw new ShoalError('CLOSED', 'This ShoalClient is not connected. Call connect() first.')
  }

  protected async dispatchEvent<T>({ pattern, data, metadata }: Outgoing): Promise<T> {
    return this.unwrap().publish(subjectOf(this.normalizePattern(pattern)), data, { headers: metadata }) as Promise<T>
  }

  protected publish({ pattern, data, metadata }: Outgoing, callback: (packet: Packet) => void): () => void {
    const node = this.unwrap()
    const subject = subjectOf(this.normalizePattern(pattern))
    const number = ++this.#lastCall
    const call: Call = { callback, request: new AbortController() }
    this.#calls.set(number, call)
    const headers = { ...metadata, [CALL_HEADER]: `${this.#streamSubject} ${number}` }
    node.request(subject, data, { headers, timeout: Infinity, signal: call.request.signal }).then(
      answer => {
        const outcome = answer.headers[OUTCOME_HEADER]
        if (outcome === 'streamed' || call.stream) return
        this.#deliver(number, outcome === 'error' ? { err: answer.data } : { response: answer.data, isDisposed: true })
      },
      (err: unknown) => call.stream ?? this.#deliver(number, { err }),
    )
    return () => {
      if (!this.#calls.delete(number)) return
      call.request.abort()
      if (call.stream) this.#cancel(call.stream, number)
      else node.publish(ABANDON_SUBJECT, headers[CALL_HEADER]).catch(() => {})
    }
  }

  async #open(): Promise<Connection> {
    const node = await nodeFor('ShoalClient', this.#options)
    const streams = await node.subscribe<StreamEvent>(this.#streamSubject, event => this.#takeStreamed(event))
    for (const entry of this.#listeners) node.on(...entry)
    this.#node = node
    this._status$?.next('connected')
    return { node, streams }
  }

  #takeStreamed(event: Event<StreamEvent>): void {
    const [number, packet] = event.data
    const call = this.#calls.get(number)
    if (call && (call.stream ??= event).reply === event.reply) this.#deliver(number, packet)
    else if (!packet.isDisposed && !packet.err) this.#cancel(event, number)
  }

  #deliver(number: number, packet: Packet): void {
    const call = this.#calls.get(number)
    if (!call) return
    if (packet.isDisposed || packet.err) {
      this.#calls.delete(number)
      // Otherwise the request has been answered, or is about to be.
      if (packet.err) call.request.abort()
    }
    call.callback(packet)
  }

  /** If this is lost, the server still stops when this node leaves. */
  #cancel(streamed: Event, number: number): void {
    streamed.respond(`${this.#streamSubject} ${number}`).catch(() => {})
  }

  #handleLeave({ id, name, clean }: Leave): void {
    const cut = [...this.#calls].filter(([, { stream }]) => stream?.publisher === id)
    const message = `The server ${JSON.stringify(name)} ${clean ? 'closed' : 'died or was cut off'} in the middle of its answers.`
    // Its last answers may be waiting for their turn.
    for (const [number] of cut)
      setImmediate(() => this.#deliver(number, { err: new ShoalError('UNREACHABLE', message) }))
  }
}
