import type { Connection, Stream } from '@libp2p/interface'
import type { Context } from './context.ts'

const FIRST_RETRY_MS = 20
const LAST_RETRY_MS = 2000

export interface StreamUser {
  attach(stream: Stream): void
  /** The attached stream has ended. Another will follow if the link lasts. */
  detach(): void
}

/** Keeps one two-way stream of a protocol open on a connection. The end that dialled opens it, again after a reset. */
export class KeptStream {
  readonly #context: Context
  readonly #connection: Connection
  readonly #protocol: string
  readonly #user: StreamUser
  #stream: Stream | undefined
  #attached = false
  #retry: NodeJS.Timeout | undefined
  #retryMs = FIRST_RETRY_MS
  #ended = false

  constructor(context: Context, connection: Connection, protocol: string, user: StreamUser) {
    this.#context = context
    this.#connection = connection
    this.#protocol = protocol
    this.#user = user
    this.#open()
  }

  /** Takes a stream that either end has opened. */
  accept(stream: Stream): void {
    if (this.#ended) return stream.abort(new Error('The link is closing'))
    const replaced = this.#stream
    this.#detach()
    replaced?.abort(new Error('The peer has opened another stream'))
    this.#stream = stream
    // Each step waits a turn, in which a user that reads through promises gets to the end of what came before it.
    const onEnd = (): void => void setImmediate(() => this.#step(() => this.#lose(stream)))
    stream.addEventListener('close', onEnd)
    stream.addEventListener('remoteCloseWrite', onEnd)
    setImmediate(() =>
      this.#step(() => {
        if (this.#stream !== stream || this.#ended) return
        if (stream.status !== 'open') return this.#lose(stream)
        this.#attached = true
        this.#retryMs = FIRST_RETRY_MS
        this.#user.attach(stream)
        if (stream.remoteWriteStatus === 'closed') onEnd()
      }),
    )
  }

  /** Stops for good. Resolves once the peer has read all that was written, or the connection has ended. */
  async end(): Promise<void> {
    const stream = this.#stream
    this.#ended = true
    clearTimeout(this.#retry)
    this.#detach()
    if (stream?.status !== 'open') return
    // The peer answers the end of the stream with a reset, by which time it has had everything before it.
    const closed = new Promise(resolve => stream.addEventListener('close', resolve))
    stream.close().catch((error: Error) => stream.abort(error))
    await closed
  }

  /** A step that fails would leave the link up with a dead lane, so it ends the connection, which is dialled afresh. */
  #step(task: () => void): void {
    try {
      task()
    } catch (error) {
      this.#context.fail(error)
      this.#connection.abort(new Error('A stream could not be kept', { cause: error }))
    }
  }

  #open(): void {
    if (this.#connection.direction !== 'outbound') return
    this.#connection.newStream(this.#protocol).then(
      stream => this.#step(() => this.accept(stream)),
      () => this.#openLater(),
    )
  }

  #openLater(): void {
    if (this.#ended) return
    this.#retry = setTimeout(() => this.#step(() => this.#open()), this.#retryMs)
    this.#retryMs = Math.min(LAST_RETRY_MS, this.#retryMs * 2)
  }

  #lose(stream: Stream): void {
    if (this.#stream !== stream || this.#ended) return
    this.#stream = undefined
    this.#detach()
    stream.abort(new Error('The stream has ended'))
    this.#openLater()
  }

  #detach(): void {
    if (!this.#attached) return
    this.#attached = false
    this.#user.detach()
  }
}
