import { Buffer } from 'node:buffer'
import type { Duplex } from 'node:stream'
import type { Encoding } from './encoding.ts'
import { writeSoon } from './write-turns.ts'

/** How long a client that is being cut off has to read what its socket has already been given. */
const LINGER_MS = 60_000
/** A client that takes nothing for this long is a slow consumer, however little waits. */
const WRITE_DEADLINE_MS = 10_000
/** The socket is given about this much at a time. Until then a message can still go to somebody else. */
const CHUNK_BYTES = 64 * 1024
/** From this size, the clients of a message hold one copy of its payload between them. */
const SHARED_BYTES = 2048
const MIN_RUN_BYTES = 256
/** This much is written without waiting for the end of the turn. */
const MAX_RUN_BYTES = 256 * 1024
const NO_RUN: Buffer = Buffer.alloc(0)

export const SLOW_CONSUMER = 'Slow Consumer'

export interface Outgoing {
  line: string
  headers?: string
  payload?: Uint8Array
  /** Called if the connection ends before it is written. Says whether somebody else took it. */
  takeBack?(): boolean
  /** Set if it was first meant for another client. */
  inherited?: boolean
}

interface Chunk {
  frames: { bytes: Buffer; takeBack: Outgoing['takeBack'] }[]
  bytes: number
}

/** The sending side of a client's connection. It never waits for the client, and holds a bounded amount for it. */
export class ClientSocket {
  readonly #socket: Duplex
  readonly #maxPendingBytes: number
  readonly #onEnd: (error: string | undefined) => void
  readonly #chunks: Chunk[] = []
  /** Small messages that nobody would take back, end to end. They come after the chunks. */
  #run = NO_RUN
  #runBytes = 0
  /** The size of the next run's buffer, which follows the traffic. */
  #nextRunBytes = MIN_RUN_BYTES
  #pendingBytes = 0
  /** Raises the limit, at most twofold, until the backlog is gone. One slow client's backlog must not fell the next. */
  #inheritedBytes = 0
  #writeScheduled = false
  #writeDeadline: NodeJS.Timeout | undefined
  #ended = false

  constructor(socket: Duplex, maxPendingBytes: number, onEnd: (error: string | undefined) => void) {
    this.#socket = socket
    this.#maxPendingBytes = maxPendingBytes
    this.#onEnd = onEnd
    socket.on('error', () => this.end()).once('close', () => this.end())
  }

  get ended(): boolean {
    return this.#ended
  }

  /** Whether what is sent now has to wait for the client to read. */
  get backedUp(): boolean {
    return this.#socket.writableLength > 0
  }

  /** Returns false if the connection has ended, or ends at this. What is sent in one turn leaves in few writes. */
  send({ line, headers = '', payload, takeBack, inherited }: Outgoing): boolean {
    if (!this.#socket.writable) this.end()
    if (!this.#takesMore()) return false
    const bytes = frame(`${line}\r\n${headers}`, payload)
    this.#closeRun()
    this.#append(bytes, takeBack)
    if (inherited) this.#inheritedBytes = Math.min(this.#maxPendingBytes, this.#inheritedBytes + bytes.length)
    return this.#queued(bytes.length)
  }

  /** The same for a message that other clients may get too. Only the subscription's id is this client's own. */
  sendShared(message: Encoding, sid: Uint8Array): boolean {
    if (!this.#takesMore()) return false
    const { head, tail, payload } = message
    const bytes = head.length + sid.length + tail.length + payload.length + 2
    if (bytes >= SHARED_BYTES) {
      this.#closeRun()
      this.#append(Buffer.concat([head, sid]))
      this.#append(message.rest)
      return this.#queued(bytes)
    }
    if (this.#runBytes + bytes > this.#run.length) {
      this.#closeRun()
      this.#run = Buffer.allocUnsafe(Math.max(bytes, this.#nextRunBytes))
    }
    const run = this.#run
    const at = copyInto(run, copyInto(run, copyInto(run, this.#runBytes, head), sid), tail)
    run.set(payload, at)
    run[at + payload.length] = 13
    run[at + payload.length + 1] = 10
    this.#runBytes += bytes
    return this.#queued(bytes)
  }

  /**
   * Closes the connection after what was sent, with the protocol's `error` last. A slow consumer gets neither its
   * backlog nor an error, which would make clients give up for good where a plain close makes them reconnect.
   */
  end(error?: string): void {
    if (this.#ended) return
    this.#ended = true
    clearTimeout(this.#writeDeadline)
    this.#onEnd(error)
    this.#closeRun()
    const unsent = this.#chunks.splice(0).flatMap(({ frames }) => frames.filter(({ takeBack }) => !takeBack?.()))
    const socket = this.#socket
    if (socket.destroyed) return
    const linger = setTimeout(() => socket.destroy(), LINGER_MS).unref()
    socket.once('close', () => clearTimeout(linger))
    if (error === SLOW_CONSUMER) return void socket.end()
    socket.end(Buffer.concat([...unsent.map(({ bytes }) => bytes), Buffer.from(error ? `-ERR '${error}'\r\n` : '')]))
  }

  #takesMore(): boolean {
    if (this.#pendingBytes > this.#maxPendingBytes + this.#inheritedBytes) this.end(SLOW_CONSUMER)
    return !this.#ended
  }

  #append(bytes: Buffer, takeBack?: Outgoing['takeBack']): void {
    let chunk = this.#chunks.at(-1)
    if (!chunk || chunk.bytes >= CHUNK_BYTES) this.#chunks.push((chunk = { frames: [], bytes: 0 }))
    chunk.frames.push({ bytes, takeBack })
    chunk.bytes += bytes.length
  }

  #closeRun(): void {
    if (this.#runBytes === 0) return
    this.#append(this.#run.subarray(0, this.#runBytes))
    this.#nextRunBytes = Math.max(MIN_RUN_BYTES, Math.min(2 * this.#runBytes, MAX_RUN_BYTES + SHARED_BYTES))
    this.#run = NO_RUN
    this.#runBytes = 0
  }

  #queued(bytes: number): true {
    this.#pendingBytes += bytes
    if (this.#pendingBytes >= Math.min(MAX_RUN_BYTES, this.#maxPendingBytes)) this.#write()
    else if (!this.#writeScheduled) {
      this.#writeScheduled = true
      writeSoon(this.#writeInTurn)
    }
    return true
  }

  readonly #writeInTurn = (): void => {
    this.#writeScheduled = false
    this.#write()
  }

  readonly #write = (): void => {
    const socket = this.#socket
    if (this.backedUp || this.#ended) return
    clearTimeout(this.#writeDeadline)
    this.#closeRun()
    while (this.#chunks.length > 0 && socket.writable && !this.backedUp) {
      const { frames, bytes } = this.#chunks[0]
      socket.write(frames.length === 1 ? frames[0].bytes : Buffer.concat(frames.map(item => item.bytes)), this.#write)
      // A write that fails at once has reached nobody, so its messages stay to be taken back.
      if (socket.errored) return
      this.#chunks.shift()
      this.#pendingBytes -= bytes
    }
    if (this.#pendingBytes === 0) this.#inheritedBytes = 0
    if (this.backedUp) this.#awaitReader()
  }

  #awaitReader(): void {
    const deadline = setTimeout(() => {
      // After a stall of the gateway's own, the socket is first given a turn to report what the client has read.
      setImmediate(() => this.#writeDeadline === deadline && this.backedUp && this.end(SLOW_CONSUMER))
    }, WRITE_DEADLINE_MS)
    this.#writeDeadline = deadline
  }
}

/** For a few bytes, a loop is quicker than a call into the runtime. */
function copyInto(target: Buffer, at: number, source: Uint8Array): number {
  for (let i = 0; i < source.length; i++) target[at + i] = source[i]
  return at + source.length
}

function frame(head: string, payload: Uint8Array | undefined): Buffer {
  if (!payload) return Buffer.from(head)
  const start = Buffer.byteLength(head)
  const whole = Buffer.allocUnsafe(start + payload.length + 2)
  whole.write(head)
  whole.set(payload, start)
  whole.write('\r\n', start + payload.length)
  return whole
}
