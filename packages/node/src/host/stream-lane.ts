import type { Stream } from '@libp2p/interface'
import { MAX_FRAME_BYTES } from '@shoal/protocol/lane.ts'
import type { FrameParts, NetworkCounters } from '../api/host.ts'
import type { StreamUser } from './kept-stream.ts'
import { lengthOf } from './seal.ts'

export const STREAM_PROTOCOL = '/shoal/frames/1'
export const MAX_QUEUED_BYTES = 8 * 1024 * 1024
const PREFIX_BYTES = 2
/** Frames are joined into writes of about this size, so that the peer can start on a long burst early. */
const WRITE_BYTES = 256 * 1024

/** The stream lane of one link: frames, each after its length in two bytes. An empty one only shows life. */
export class StreamLane implements StreamUser {
  readonly #counters: NetworkCounters
  readonly #onFrame: (frame: Uint8Array) => void
  #stream: Stream | undefined
  #queue: FrameParts[] = []
  #queuedBytes = 0

  constructor(counters: NetworkCounters, onFrame: (frame: Uint8Array) => void) {
    this.#counters = counters
    this.#onFrame = onFrame
  }

  /** Whether frames are waiting for a stream. */
  get holding(): boolean {
    return this.#queue.length > 0
  }

  attach(stream: Stream): void {
    const reader = new FrameReader(this.#onFrame)
    stream.addEventListener('message', ({ data }) => {
      for (const chunk of data instanceof Uint8Array ? [data] : data) {
        if (!reader.read(chunk)) return stream.abort(new Error('A frame is too long'))
      }
    })
    this.#stream = stream
    this.#flush()
  }

  detach(): void {
    this.#flush()
    this.#stream = undefined
  }

  send(frame: FrameParts): void {
    const bytes = PREFIX_BYTES + lengthOf(frame)
    // libp2p holds back what the peer's window and the socket cannot take yet, but would do so without limit.
    if (this.#queuedBytes + (this.#stream?.writeBufferLength ?? 0) + bytes > MAX_QUEUED_BYTES) {
      this.#counters.framesDropped++
      return
    }
    if (this.#queue.push(frame) === 1) queueMicrotask(this.#flush)
    this.#queuedBytes += bytes
  }

  readonly #flush = (): void => {
    const stream = this.#stream
    if (stream?.writeStatus !== 'writable') return
    const frames = this.#queue
    this.#queue = []
    this.#queuedBytes = 0
    try {
      for (let start = 0, end = 0; start < frames.length; start = end) {
        let bytes = 0
        while (end < frames.length && bytes < WRITE_BYTES) bytes += PREFIX_BYTES + lengthOf(frames[end++])
        stream.send(joinFrames(frames.slice(start, end), bytes))
      }
    } catch (error) {
      stream.abort(error as Error)
    }
  }
}

function joinFrames(frames: readonly FrameParts[], bytes: number): Buffer {
  const joined = Buffer.allocUnsafe(bytes)
  let offset = 0
  for (const frame of frames) {
    offset = joined.writeUInt16BE(lengthOf(frame), offset)
    for (const part of frame) {
      joined.set(part, offset)
      offset += part.length
    }
  }
  return joined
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
