import type { Connection, Stream } from '@libp2p/interface'
import type { FrameParts } from '../contract/host.ts'
import type { Context } from './context.ts'
import { FrameQueue } from './frame-queue.ts'
import type { Gossip } from './gossip.ts'
import type { StreamUser } from './kept-stream.ts'

/** The gossip lane of one link: its stream, and the frames meant for that peer alone. */
export class GossipLane implements StreamUser {
  readonly #gossip: Gossip
  readonly #queue: FrameQueue
  readonly #flush: () => void
  readonly #id: string
  readonly #connection: Connection
  #stream: Stream | undefined
  /** Whether gossipsub knows that the peer has joined its own topic. Until then it would drop these frames. */
  #ready = false

  constructor(gossip: Gossip, { counters, guard }: Context, id: string, connection: Connection) {
    this.#gossip = gossip
    this.#flush = guard(() => this.#sendQueued())
    this.#queue = new FrameQueue(counters, this.#flush)
    this.#id = id
    this.#connection = connection
  }

  /** Whether frames are waiting for a stream. */
  get holding(): boolean {
    return this.#queue.holding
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
    this.#queue.add(frame, this.#stream)
  }

  #sendQueued(): void {
    if (!this.#ready) return
    for (const frame of this.#queue.drain()) this.#gossip.sendTo(this.#id, frame)
  }
}
