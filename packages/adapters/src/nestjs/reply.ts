import type { Event, Node } from '@shoal/node'
import { CALL_HEADER, OUTCOME_HEADER, messageOf, plainError } from './wire.ts'
import type { Outcome, Packet, StreamEvent } from './wire.ts'

/** The answers to one request, from the first to the last. */
export class Reply {
  /** Names the call among all that a server has. Undefined for a plain node's, which takes one answer. */
  readonly call: string | undefined
  /** Resolves when no more answers are wanted. */
  readonly ended: Promise<void>
  /** Stops the handler's Observable. */
  stop = (): void => {}
  readonly #node: Node
  readonly #request: Event
  readonly #cancelSubject: string
  #streaming = false
  #open = true
  #end!: () => void

  constructor(node: Node, request: Event, cancelSubject: string) {
    this.#node = node
    this.#request = request
    this.#cancelSubject = cancelSubject
    this.call = request.headers[CALL_HEADER]
    this.ended = new Promise(resolve => (this.#end = resolve))
    if (this.call === undefined) request.signal?.addEventListener('abort', () => this.abandon())
  }

  /** The id of the node that asked. */
  get caller(): string {
    return this.#request.publisher
  }

  /** Rejects if the packet could not be sent. The caller is then sent that error, and nothing more. */
  async send(packet: Packet): Promise<void> {
    if (!this.#open) return this.stop()
    const last = Boolean(packet.isDisposed || packet.err) || this.call === undefined
    this.#open = !last
    try {
      if (last && !this.#streaming) await this.#answer(packet)
      else await this.#stream(packet)
      if (last) this.cancel()
    } catch (error) {
      // A node tells the caller by itself of an only answer that it cannot send.
      if (this.#streaming) await this.#stream({ err: { status: 'error', message: messageOf(error) } }).catch(() => {})
      this.cancel()
      throw error
    }
  }

  /** Nobody waits any more. Work that has yet to give its first value goes on to that, as on other transports. */
  abandon(): void {
    if (this.#streaming) return this.cancel()
    this.#open = false
    this.#end()
  }

  cancel(): void {
    this.stop()
    this.#open = false
    if (this.#streaming) this.#respond(undefined, 'streamed').catch(() => {})
    this.#streaming = false
    this.#end()
  }

  #answer({ err, response }: Packet): Promise<void> {
    if (!err) return this.#respond(response)
    if (this.call !== undefined) return this.#respond(plainError(err), 'error')
    return this.#respond(Object.assign(new Error(messageOf(err)), { code: (err as { code?: unknown }).code }))
  }

  #respond(data: unknown, outcome?: Outcome): Promise<void> {
    return this.#request.respond(data, outcome && { headers: { [OUTCOME_HEADER]: outcome } })
  }

  async #stream({ err, response, isDisposed }: Packet): Promise<void> {
    this.#streaming = true
    const [subject, call] = this.call!.split(' ')
    const data: StreamEvent = [Number(call), err ? { err: plainError(err) } : { response, isDisposed }]
    try {
      await this.#node.publish(subject, data, { reply: this.#cancelSubject, mandatory: 'subscriber' })
    } catch (error) {
      // The client has closed, which is no fault.
      if ((error as { code?: unknown }).code !== 'NO_SUBSCRIBERS') throw error
      this.cancel()
    }
  }
}
