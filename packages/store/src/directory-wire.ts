/**
 * What passes over a store's lock socket. The store greets with one byte. The command sends one frame, its request, and
 * the store answers with frames until one is the last. A frame is two u32 lengths, a MessagePack head, and raw bytes.
 */
import type { Socket } from 'node:net'
import { ShoalError } from '@shoal/protocol'
import type { ErrorCode } from '@shoal/protocol'
import { decodeValue, encodeValue } from '@shoal/protocol/wire'

/** `later` is from a store that is starting, stopping or has too many callers. An older store hangs up with neither. */
export const GREETING = { later: 0, ready: 1 } as const
/** Either end gives up after waiting this long for the other. */
export const PATIENCE_MS = 10_000

const TICK_MS = 250
const PREFIX_BYTES = 8

export interface Item<Value = unknown> {
  value: Value
  bytes?: Uint8Array
}

/** What a task has found in one step. With no items it still shows that the store is at work. */
export interface Piece<Value = unknown> {
  items: Item<Value>[]
  last: boolean
  error?: { code: ErrorCode; message: string }
}

/** Resolves once the kernel has taken the frame, or to false if the other end has gone. */
export function sendPiece(socket: Socket, { items, last, error }: Piece): Promise<boolean> {
  const head = encodeValue({ values: items.map(item => item.value), sizes: items.map(sizeOf), last, error })
  const parts = items.flatMap(item => item.bytes ?? [])
  const frame = Buffer.concat([Buffer.alloc(PREFIX_BYTES), head, ...parts])
  frame.writeUInt32LE(head.length, 0)
  frame.writeUInt32LE(frame.length - PREFIX_BYTES - head.length, 4)
  return new Promise(resolve => socket.write(frame, failure => resolve(!failure && !socket.destroyed)))
}

const sizeOf = (item: Item): number => item.bytes?.length ?? -1

/** Reads a socket no faster than it is asked to. Each read gives undefined if the other end hangs up first. */
export class SocketReader {
  readonly socket: Socket
  readonly #chunks: AsyncIterator<Buffer>
  #rest: Buffer = Buffer.alloc(0)

  constructor(socket: Socket) {
    this.socket = socket
    this.#chunks = socket[Symbol.asyncIterator]()
  }

  async bytes(count: number): Promise<Buffer | undefined> {
    const bytes = Buffer.allocUnsafe(count)
    for (let at = 0; at < count;) {
      if (this.#rest.length === 0) {
        const next = await this.#chunks.next().catch(() => undefined)
        if (!next || next.done) return undefined
        this.#rest = next.value
      }
      const copied = this.#rest.copy(bytes, at)
      this.#rest = this.#rest.subarray(copied)
      at += copied
    }
    return bytes
  }

  async piece(maxBytes: number): Promise<Piece | undefined> {
    const prefix = await this.bytes(PREFIX_BYTES)
    if (!prefix) return undefined
    let at = prefix.readUInt32LE(0)
    const length = at + prefix.readUInt32LE(4)
    if (length > maxBytes) throw new ShoalError('MALFORMED', `A frame on the store's socket has ${length} bytes.`)
    const frame = await this.bytes(length)
    if (!frame) return undefined
    const { values, sizes, last, error } = decodeValue(frame, 0, at) as Piece & { values: unknown[]; sizes: number[] }
    const items = values.map((value, i) => ({
      value,
      bytes: sizes[i] < 0 ? undefined : frame.subarray(at, (at += sizes[i])),
    }))
    return { items, last, error }
  }
}

/** Calls `expire` after `ms`, unless the returned function is called. It counts ticks, so a stall of our own is free. */
export function afterWaiting(ms: number, expire: () => void): () => void {
  let ticks = Math.ceil(ms / TICK_MS)
  const timer = setInterval(() => {
    if (--ticks > 0) return
    clearInterval(timer)
    expire()
  }, TICK_MS)
  return () => clearInterval(timer)
}
