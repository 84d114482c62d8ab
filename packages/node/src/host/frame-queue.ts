import type { Stream } from '@libp2p/interface'
import { lengthOf } from '@shoal/protocol/wire'
import type { FrameParts, NetworkCounters } from '../contract/host.ts'

export const MAX_QUEUED_BYTES = 8 * 1024 * 1024

/** The frames that wait for one stream of a link: until the end of the task, or for as long as there is no stream. */
export class FrameQueue {
  readonly #counters: NetworkCounters
  readonly #flush: () => void
  #frames: FrameParts[] = []
  #bytes = 0

  constructor(counters: NetworkCounters, flush: () => void) {
    this.#counters = counters
    this.#flush = flush
  }

  get holding(): boolean {
    return this.#frames.length > 0
  }

  add(frame: FrameParts, stream: Stream | undefined): void {
    const bytes = lengthOf(frame)
    // libp2p holds back what the peer's window and the socket cannot take yet, but would do so without limit.
    if (this.#bytes + (stream?.writeBufferLength ?? 0) + bytes > MAX_QUEUED_BYTES) {
      this.#counters.framesDropped++
      return
    }
    if (this.#frames.push(frame) === 1) queueMicrotask(this.#flush)
    this.#bytes += bytes
  }

  drain(): FrameParts[] {
    const frames = this.#frames
    this.#frames = []
    this.#bytes = 0
    return frames
  }
}
