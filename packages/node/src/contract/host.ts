import type { ErrorCode, Lane, PendingSeed, SharedLane } from '@shoal/protocol'

/** Everything that a node needs from the world outside it. The simulator supplies a virtual one. */
export interface Host {
  /** This incarnation: 16 random lower-case hex digits, never all zero. */
  readonly id: string
  readonly clock: Clock
  readonly network: Network
  /** A number in [0, 1). */
  random(): number
  /** Reports something that no listener took. */
  warn(message: string, code: string): void
  /** Lets a simulator's checkers tell a publish that had to wait from the node's own replies and handovers. */
  handleNumbered?(seq: number, subject: string): void
}

export interface Clock {
  /** Monotonic milliseconds, with a fraction. */
  now(): number
  /** Whole milliseconds since 1970. It may jump, and may differ between hosts. */
  wall(): number
  /** Runs `task` once after `delayMs`, and returns a function that cancels it. */
  after(delayMs: number, task: () => void): () => void
  /** Runs `task` at the end of this turn of the event loop, after waiting input has been read. */
  defer(task: () => void): void
}

/** A peer as the network sees it. `contact` is that peer's own `Network.contact`. */
export interface Destination {
  readonly id: string
  readonly contact: string
}

/**
 * One frame, as pieces to be joined. The same array may be sent to several peers, so that it need be sealed only once.
 * The datagram lane must be done with the pieces when `send` returns. On the others, nobody changes them afterwards.
 */
export type FrameParts = readonly Uint8Array[]

/**
 * The lanes. Every send is best effort: it never throws or blocks, and drops the frame when it cannot be sent or its
 * bounded queue is full. No frame is longer than `MAX_FRAME_BYTES`.
 *
 * A *link* is a connection on which the key has been proved. It carries the stream and gossip lanes. The network
 * itself keeps a link to its seeds; the protocol asks for the others. Datagrams need no link.
 */
export interface Network {
  /** `host:port`, usable in another node's `peers`. */
  readonly address: string
  /** What another node's network needs to reach this one. Opaque to the protocol, and short. */
  readonly contact: string
  /** Bytes of datagrams, each counted at its `bufferCost`, that can wait unread without any being dropped. */
  readonly receiveBufferBytes: number
  /** Whether this network can send and hear IP multicast at all. */
  readonly multicast: boolean

  /** Starts serving. Resolves once the first round of seeds has linked or failed; every `linkUp` comes first. */
  start(listener: NetworkListener): Promise<void>
  /** The seeds tried so far, and how each attempt ended. */
  attempts(): SeedAttempt[]
  /** The seeds being dialled, which the protocol may wait for beyond the first round. */
  pendingSeeds(): PendingSeed[]
  /** Asks for a link. Success shows as `linkUp`; failure is silent. Repeats during a dial are ignored. */
  dial(peer: Destination): void
  /** Closes a link. `linkDown` follows. */
  hangUp(id: string): void

  /** The longest frame that fits one datagram to this peer, or to a multicast group, with no IP fragmentation. */
  datagramBytes(peer: Destination | 'multicast'): number
  /** Sends to one peer. The stream and gossip lanes need a link to it. */
  send(lane: Lane, peer: Destination, frame: FrameParts): void

  /** `topic` is `control`, or a publisher's id. */
  join(lane: SharedLane, topic: string): void
  leave(lane: SharedLane, topic: string): void
  /** Sends to every other node that has joined the topic. On the gossip lane the sender joins it first. */
  broadcast(lane: SharedLane, topic: string, frame: FrameParts): void

  /** Passes a problem of the protocol's to the listener. */
  report: NetworkListener['problem']
  /** Adds to the counters that only the network can know. */
  counters(): NetworkCounters
  /** Gives what was sent a short, bounded time to leave, then releases everything. */
  close(): Promise<void>
}

export interface NetworkListener {
  /**
   * A frame has come. `neighbour` is the node that sent it over the last hop. `shared` is set if it was broadcast.
   * The listener may keep `bytes`, and hand views of it to users: it is never reused or shared with another node.
   */
  frame(lane: Lane, neighbour: string, bytes: Uint8Array, shared: boolean): void
  /**
   * The same for a datagram that is still sealed, which the listener opens when it is ready for the frame. A frame that
   * waits is left to V8's full collections, whereas a datagram is freed as it is opened.
   */
  sealedFrame?(neighbour: string, sizeBytes: number, open: () => Uint8Array | undefined): void
  /** At most one link to an incarnation is up at a time. Both ends hear of it, before any frame on it. */
  linkUp(id: string, dialled: boolean): void
  /** `timedOut` is set if this end gave the link up for silence. */
  linkDown(id: string, timedOut?: boolean): void
  /** Something that the user must hear of, such as a peer with another key. */
  problem(code: ErrorCode, message: string, cause?: unknown): void
}

export interface SeedAttempt {
  address: string
  outcome: 'linked' | 'dialling' | 'unreachable' | 'wrong-key' | 'wrong-mesh' | 'wrong-version'
  detail?: string
}

export interface NetworkCounters {
  /** Bytes handed to the operating system, with sealing, framing and gossip forwarded for others. */
  wireBytesSent: number
  wireBytesReceived: number
  /** Datagrams dropped as altered, repeated, truncated or sealed under another key. */
  datagramsRejected: number
  /** Frames dropped because a send queue was full. */
  framesDropped: number
  /** Gossip messages received on publishers' topics, and how many of those had been seen before. */
  gossipReceived: number
  gossipDuplicates: number
}

export function createNetworkCounters(): NetworkCounters {
  return {
    wireBytesSent: 0,
    wireBytesReceived: 0,
    datagramsRejected: 0,
    framesDropped: 0,
    gossipReceived: 0,
    gossipDuplicates: 0,
  }
}

/** An ordered table on disk. Keys are UTF-8 text of at most 1,000 bytes with no NUL, in byte order. */
export interface Storage {
  /** The value is the caller's to keep. */
  get(key: string): Uint8Array | undefined
  /** Frees a value from `get` at once, given any view of it. Nothing may read it afterwards. */
  release(value: Uint8Array): void
  /** Entries with `start <= key < end`, read lazily. Use it up, or leave it, within one turn. */
  range(start: string, end: string, options?: { reverse?: boolean }): Iterable<StorageEntry>
  /**
   * Applies all the changes or none, and resolves once they are synced; reads show them from then on. Rejects with
   * `STORE_FULL` or `STORE_FAILED`. One write is in progress at a time.
   */
  write(changes: readonly StorageChange[]): Promise<void>
  close(): Promise<void>
}

export interface StorageEntry {
  key: string
  value: Uint8Array
}

/** A change with no value deletes the key. */
export interface StorageChange {
  key: string
  value: Uint8Array | undefined
}
