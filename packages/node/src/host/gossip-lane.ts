import type { Connection, Stream } from '@libp2p/interface'
import type { FrameParts, NetworkCounters } from '../api/host.ts'
import type { Gossip } from './gossip.ts'
import type { StreamUser } from './kept-stream.ts'
import { lengthOf } from './seal.ts'
import { MAX_QUEUED_BYTES } from './stream-lane.ts'

/** The gossip lane of one link: its stream, and the frames meant for that peer alone. */
export class GossipLane implements StreamUser {
  readonly #gossip: Gossip
  readonly #counters: NetworkCounters
  readonly #id: string
  readonly #connection: Connection
  #stream: Stream | undefined
  /** Whether gossipsub knows that the peer has joined its own topic. Until then it would drop these frames. */
  #ready = false
  #queue: FrameParts[] = []
  #queuedBytes = 0

  constructor(gossip: Gossip, counters: NetworkCounters, id: string, connection: Connection) {
    this.#gossip = gossip
    this.#counters = counters
    this.#id = id
    this.#connection = connection
  }

  /** Whether frames are waiting for a stream. */
  get holding(): boolean {
    return this.#queue.length > 0
  }

  attach(stream: Stream): void {
    this.#stream = stream
    this.#gossip.attach(this.#connection, stream)
  }

  detach(): void {
    this.#stream = undefined
    this.#ready = false
    this.#gossip.detach(this.#connection)
  }

  markReady(): void {
    const stream = this.#stream
    // Gossipsub takes up its own side of the stream some promises later.
    setImmediate(() => {
      if (!stream || stream !== this.#stream) return
      this.#ready = true
      this.#flush()
    })
  }

  send(frame: FrameParts): void {
    const bytes = lengthOf(frame)
    if (this.#queuedBytes + (this.#stream?.writeBufferLength ?? 0) + bytes > MAX_QUEUED_BYTES) {
      this.#counters.framesDropped++
      return
    }
    if (this.#queue.push(frame) === 1) queueMicrotask(this.#flush)
    this.#queuedBytes += bytes
  }

  readonly #flush = (): void => {
    if (!this.#ready) return
    for (const frame of this.#queue) this.#gossip.sendTo(this.#id, frame)
    this.#queue = []
    this.#queuedBytes = 0
  }
}
