import type { Stream } from '@libp2p/interface'
import { MAX_FRAME_BYTES } from '@shoal/protocol'
import { lengthOf } from '@shoal/protocol/wire'
import { Uint8ArrayList } from 'uint8arraylist'
import type { FrameParts } from '../contract/host.ts'
import type { Context } from './context.ts'
import { FrameQueue } from './frame-queue.ts'
import type { StreamUser } from './kept-stream.ts'

export const STREAM_PROTOCOL = '/shoal/frames/1'
const PREFIX_BYTES = 2
/** A frame of this size is written as it is. Copying it for each peer would keep the collector busy. */
const LARGE_FRAME_BYTES = 8192

/** A stream of `@libp2p/yamux`, with the members that it keeps to itself. */
interface YamuxStream extends Stream {
  recvWindow: number
  recvWindowCapacity: number
  sendWindowUpdate(): void
}

/** The stream lane of one link: frames, each after its length in two bytes. An empty one only shows life. */
export class StreamLane implements StreamUser {
  readonly #queue: FrameQueue
  readonly #onFrame: (frame: Uint8Array) => void
  #stream: Stream | undefined

  constructor({ counters, guard }: Context, onFrame: (frame: Uint8Array) => void) {
    this.#queue = new FrameQueue(
      counters,
      guard(() => this.#flush()),
    )
    this.#onFrame = onFrame
  }

  /** Whether frames are waiting for a stream. */
  get holding(): boolean {
    return this.#queue.holding
  }

  attach(stream: Stream): void {
    const reader = new FrameReader(this.#onFrame)
    stream.addEventListener('message', ({ data }) => {
      for (const chunk of data instanceof Uint8Array ? [data] : data) {
        if (!reader.read(chunk)) return stream.abort(new Error('A frame is too long'))
      }
    })
    spareWindowUpdates(stream as YamuxStream)
    this.#stream = stream
    this.#flush()
  }

  detach(): void {
    this.#flush()
    this.#stream = undefined
  }

  send(frame: FrameParts): void {
    this.#queue.add(frame, this.#stream)
  }

  #flush(): void {
    const stream = this.#stream
    if (stream?.writeStatus !== 'writable') return
    const frames = this.#queue.drain()
    try {
      if (frames.length > 0) stream.send(withPrefixes(frames))
    } catch (error) {
      stream.abort(error as Error)
    }
  }
}

/** Yamux answers every message with a window update. A short one needs it as a sign of life; a long one can wait. */
function spareWindowUpdates(stream: YamuxStream): void {
  const send = stream.sendWindowUpdate.bind(stream)
  let owedBytes = 0
  stream.sendWindowUpdate = () => {
    const before = owedBytes
    owedBytes = stream.recvWindow - stream.recvWindowCapacity
    if (owedBytes - before >= LARGE_FRAME_BYTES && owedBytes < stream.recvWindow / 8) return
    owedBytes = 0
    send()
  }
}

function withPrefixes(frames: readonly FrameParts[]): Uint8ArrayList {
  const list = new Uint8ArrayList()
  let small: Uint8Array[] = []
  for (const frame of frames) {
    const bytes = lengthOf(frame)
    const prefix = Buffer.allocUnsafe(PREFIX_BYTES)
    prefix.writeUInt16BE(bytes)
    small.push(prefix)
    if (bytes < LARGE_FRAME_BYTES) small.push(...frame)
    else {
      list.append(Buffer.concat(small), ...frame)
      small = []
    }
  }
  if (small.length > 0) list.append(Buffer.concat(small))
  return list
}

/** Cuts frames out of chunks. Each gets memory of its own, so that keeping one does not keep its neighbours. */
export class FrameReader {
  readonly #onFrame: (frame: Uint8Array) => void
  #highByte: number | undefined
  #frame: Buffer | undefined
  #filled = 0

  constructor(onFrame: (frame: Uint8Array) => void) {
    this.#onFrame = onFrame
  }

  /** Returns false if the bytes are not frames. */
  read(chunk: Uint8Array): boolean {
    let offset = 0
    while (offset < chunk.length) {
      const frame = this.#frame
      if (frame) {
        const part = chunk.subarray(offset, offset + frame.length - this.#filled)
        frame.set(part, this.#filled)
        offset += part.length
        this.#filled += part.length
        if (this.#filled < frame.length) break
        this.#frame = undefined
        this.#onFrame(frame)
      } else if (this.#highByte === undefined) {
        this.#highByte = chunk[offset++]
      } else {
        const length = this.#highByte * 256 + chunk[offset++]
        if (length > MAX_FRAME_BYTES) return false
        this.#highByte = undefined
        this.#filled = 0
        if (length > 0) this.#frame = Buffer.allocUnsafeSlow(length)
      }
    }
    return true
  }
}
