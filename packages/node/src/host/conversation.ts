import type { MessageStream, StreamMessageEvent } from '@libp2p/interface'

/** The most that a node reads from a peer that has not proved the key, TLS aside. */
const MAX_UNREAD_BYTES = 4096

export type Note = Readonly<Record<string, unknown>>

/** Small JSON objects, one a line, on a stream that is then handed on with its unread bytes. */
export class Conversation {
  readonly #stream: MessageStream
  readonly #signal: AbortSignal | undefined
  #unread = Buffer.alloc(0)
  #wake: (() => void) | undefined

  constructor(stream: MessageStream, signal: AbortSignal | undefined) {
    this.#stream = stream
    this.#signal = signal
    stream.addEventListener('message', this.#onMessage)
    stream.addEventListener('close', this.#onEvent)
    signal?.addEventListener('abort', this.#onEvent)
  }

  write(note: object): void {
    this.#stream.send(Buffer.from(`${JSON.stringify(note)}\n`))
  }

  async read(): Promise<Note> {
    for (;;) {
      const end = this.#unread.indexOf('\n')
      if (end >= 0) {
        const note: unknown = JSON.parse(this.#unread.toString('utf8', 0, end))
        this.#unread = this.#unread.subarray(end + 1)
        if (typeof note !== 'object' || note === null) throw new Error('it does not speak Shoal')
        return note as Note
      }
      this.#signal?.throwIfAborted()
      if (this.#stream.status !== 'open') throw new Error('it closed the connection')
      await new Promise<void>(resolve => (this.#wake = resolve))
    }
  }

  end(): void {
    this.#stream.removeEventListener('message', this.#onMessage)
    this.#stream.removeEventListener('close', this.#onEvent)
    this.#signal?.removeEventListener('abort', this.#onEvent)
    if (this.#stream.status === 'open') this.#stream.unshift(this.#unread)
  }

  readonly #onEvent = (): void => this.#wake?.()

  readonly #onMessage = ({ data }: StreamMessageEvent): void => {
    if (this.#unread.length + data.byteLength > MAX_UNREAD_BYTES)
      this.#stream.abort(new Error('it does not speak Shoal'))
    else this.#unread = Buffer.concat([this.#unread, data.subarray()])
    this.#wake?.()
  }
}
