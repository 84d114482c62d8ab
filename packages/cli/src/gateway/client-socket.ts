import type { Socket } from 'node:net'

/** How long a client that is being cut off has to read what was sent before the error. */
const LINGER_MS = 60_000

/** The sending side of a client's connection. It never waits for the client, and never holds more than its limit. */
export class ClientSocket {
  readonly #socket: Socket
  readonly #maxPendingBytes: number
  readonly #onEnd: (error: string | undefined) => void
  #ended = false

  constructor(socket: Socket, maxPendingBytes: number, onEnd: (error: string | undefined) => void) {
    this.#socket = socket
    this.#maxPendingBytes = maxPendingBytes
    this.#onEnd = onEnd
  }

  get ended(): boolean {
    return this.#ended
  }

  /** Sends one line, and the payload after it if there is one. What is sent in one turn leaves in one write. */
  send(line: string, headers = '', payload?: Uint8Array): void {
    const socket = this.#socket
    if (this.#ended || !socket.writable) return
    if (socket.writableLength > this.#maxPendingBytes) return this.end('Slow Consumer')
    if (socket.writableCorked === 0) {
      socket.cork()
      process.nextTick(() => socket.uncork())
    }
    const head = `${line}\r\n${headers}`
    if (!payload) return void socket.write(head)
    const start = Buffer.byteLength(head)
    const whole = Buffer.allocUnsafe(start + payload.length + 2)
    whole.write(head)
    whole.set(payload, start)
    whole.write('\r\n', start + payload.length)
    socket.write(whole)
  }

  /** Closes the connection once the client has read what was sent, with the protocol's `error` last. */
  end(error?: string): void {
    if (this.#ended) return
    this.#ended = true
    const socket = this.#socket
    if (!socket.destroyed) {
      const linger = setTimeout(() => socket.destroy(), LINGER_MS).unref()
      socket.once('close', () => clearTimeout(linger))
      socket.end(error ? `-ERR '${error}'\r\n` : '')
    }
    this.#onEnd(error)
  }
}
