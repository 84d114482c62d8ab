import { gossipsub, multicodec, type GossipSub, type GossipSubComponents, type GossipsubOpts } from '@libp2p/gossipsub'
import type { Connection, Libp2p, Startable, Stream, StreamHandler, Topology } from '@libp2p/interface'
import { CONTROL_TOPIC } from '@shoal/protocol'
import type { FrameParts } from '../contract/host.ts'
import type { Context } from './context.ts'
import { GossipCache } from './gossip-cache.ts'

// The only file that imports gossipsub.

export const GOSSIP_PROTOCOL = multicodec
/** A stream with more than this waiting is reset, and opened again. Gossipsub has no other back-pressure. */
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024
const MAX_TOPICS = 4096
/** Each message begins with its id: the sender's incarnation (8 bytes) and a counter (6). */
const MESSAGE_ID_BYTES = 14
/** Followed by an incarnation id, it names a topic that only that node joins. */
const DIRECT = '@'
const HEARTBEAT_MS = 1000
const SEEN_MS = 10_000
/** Heartbeats after the last activity, by when every cache that they age is empty. */
const SETTLING_BEATS = SEEN_MS / HEARTBEAT_MS + 1

export interface GossipListener {
  /** `peer` has told this node its topics, so that what is published from now on reaches it. */
  ready(peer: string): void
  frame(peer: string, frame: Uint8Array, shared: boolean): void
}

/** Gossipsub's own class has more than its declared interface. */
type Router = Omit<GossipSub, 'publish'> &
  Startable & {
    score: object
    status: { heartbeatTimeout?: NodeJS.Timeout }
    backoff: ReadonlyMap<string, unknown>
    heartbeat(): Promise<void>
    handleReceivedRpc(from: unknown, rpc: unknown): Promise<void>
    publish(topic: string, data: Uint8Array, options: { floodPublish: boolean }): Promise<unknown>
  }

const OPTIONS: Partial<GossipsubOpts> = {
  // Every holder of the key is trusted, so nothing is signed and no peer is scored down.
  globalSignaturePolicy: 'StrictNoSign',
  scoreParams: { IPColocationFactorWeight: 0, behaviourPenaltyWeight: 0, decayInterval: 10_000, retainScore: 0 },
  msgIdFn: ({ data }) => data.subarray(0, MESSAGE_ID_BYTES),
  msgIdToStrFn: id => Buffer.from(id.buffer, id.byteOffset, id.length).toString('latin1'),
  // A publisher sends each message to its mesh peers only, of which it has 4 to 8.
  floodPublish: false,
  D: 6,
  Dlo: 4,
  Dhi: 8,
  batchPublish: true,
  allowPublishToZeroTopicPeers: true,
  fallbackToFloodsub: false,
  tagMeshPeers: false,
  heartbeatInterval: HEARTBEAT_MS,
  seenTTL: SEEN_MS,
  pruneBackoff: 5000,
  unsubcribeBackoff: 1000,
  idontwantMinDataSize: 16 * 1024,
  maxOutboundBufferSize: MAX_BUFFERED_BYTES,
  maxInboundDataLength: MAX_BUFFERED_BYTES,
  maxTopicBytesPerPeer: (MAX_TOPICS + 1) * 1100,
}

/**
 * Gossipsub, on streams that the links hand to it.
 *
 * Left to libp2p, it opens its streams one at a time, so that a frozen peer holds up all others, and never opens one
 * again after a reset. So it is given a registrar of its own, and one stream for each peer, used in both directions.
 * Its heartbeat is run from here too, and rests while nothing happens: in most meshes gossip is idle nearly all the time.
 */
export class Gossip {
  readonly #context: Context
  readonly #router: Router
  readonly #topics = new Set<string>()
  readonly #messageId = Buffer.alloc(MESSAGE_ID_BYTES)
  #published = 0
  #heartbeats: NodeJS.Timeout | undefined
  #beatsLeft = 0
  #closed = false
  #onStream!: StreamHandler
  #topology!: Topology

  constructor(context: Context, { peerId, logger, peerStore }: Libp2p) {
    this.#context = context
    this.#messageId.write(context.id, 'hex')
    const registrar = {
      handle: (_protocol: string, handler: StreamHandler) => void (this.#onStream = handler),
      register: (_protocol: string, topology: Topology) => void (this.#topology = topology),
      unhandle() {},
      unregister() {},
    }
    const messageCache = new GossipCache(topic => !topic.startsWith(DIRECT)) as unknown as GossipsubOpts['messageCache']
    const components = { peerId, logger, peerStore, registrar } as unknown as GossipSubComponents
    this.#router = gossipsub({ ...OPTIONS, messageCache })(components) as unknown as Router
    const handleRpc = this.#router.handleReceivedRpc.bind(this.#router)
    this.#router.handleReceivedRpc = (from, rpc) => {
      this.#keepBeating()
      return handleRpc(from, rpc)
    }
    // Scoring would keep a record of every message for two minutes.
    Object.assign(this.#router.score, {
      validateMessage() {},
      deliverMessage() {},
      duplicateMessage(_peer: string, _id: string, topic: string) {
        if (!isPublisherTopic(topic)) return
        context.counters.gossipReceived++
        context.counters.gossipDuplicates++
      },
    })
  }

  async open(): Promise<void> {
    await this.#router.start()
    clearTimeout(this.#router.status.heartbeatTimeout)
    this.#router.subscribe(DIRECT + this.#context.id)
  }

  listen(listener: GossipListener): void {
    this.#router.addEventListener('subscription-change', ({ detail }) => {
      if (detail.subscriptions.some(({ topic }) => topic.startsWith(DIRECT))) listener.ready(detail.peerId.toString())
    })
    this.#router.addEventListener('gossipsub:message', ({ detail: { propagationSource, msg } }) => {
      const shared = !msg.topic.startsWith(DIRECT)
      const frame = msg.data.subarray(MESSAGE_ID_BYTES)
      if (isPublisherTopic(msg.topic)) this.#context.counters.gossipReceived++
      // A shared message has yet to be forwarded, and the user is free to change what is delivered.
      listener.frame(propagationSource.toString(), shared ? new Uint8Array(frame) : frame, shared)
    })
  }

  attach({ remotePeer, remoteAddr }: Connection, stream: Stream): void {
    // A full mesh refuses inbound peers, as a guard against strangers. That would shut out a newcomer, which has
    // dialled all its links. Taken for outbound, it gets in, and the next heartbeat trims the mesh.
    const direction = 'outbound'
    const newStream = async (): Promise<Stream> => stream
    const connection = { remotePeer, remoteAddr, direction, newStream } as unknown as Connection
    Promise.resolve(this.#onStream(stream, connection)).catch(this.#context.fail)
  }

  detach({ remotePeer }: Connection): void {
    this.#keepBeating()
    Promise.resolve(this.#topology.onDisconnect?.(remotePeer)).catch(this.#context.fail)
  }

  join(topic: string): void {
    if (this.#topics.has(topic) || this.#topics.size >= MAX_TOPICS) return
    this.#topics.add(topic)
    this.#keepBeating()
    this.#router.subscribe(topic)
  }

  leave(topic: string): void {
    if (!this.#topics.delete(topic)) return
    this.#keepBeating()
    this.#router.unsubscribe(topic)
  }

  /** Control frames are few, and go to every link so that none waits for a mesh to form. */
  broadcast(topic: string, frame: FrameParts): void {
    this.join(topic)
    this.#publish(topic, frame, topic === CONTROL_TOPIC)
  }

  sendTo(id: string, frame: FrameParts): void {
    this.#publish(DIRECT + id, frame, true)
  }

  async close(): Promise<void> {
    this.#closed = true
    clearInterval(this.#heartbeats)
    await this.#router.stop()
  }

  #keepBeating(): void {
    this.#beatsLeft = SETTLING_BEATS
    if (!this.#closed) this.#heartbeats ??= setInterval(() => this.#beat(), HEARTBEAT_MS).unref()
  }

  #beat(): void {
    this.#router.heartbeat().catch(() => {
      // A write to a stream that has just closed. The next heartbeat makes up for it.
    })
    // A peer that was pruned may be needed again, and only heartbeats end its backoff.
    if (--this.#beatsLeft > 0 || this.#router.backoff.size > 0) return
    clearInterval(this.#heartbeats)
    this.#heartbeats = undefined
  }

  #publish(topic: string, frame: FrameParts, floodPublish: boolean): void {
    this.#keepBeating()
    this.#messageId.writeUIntBE(++this.#published, 8, MESSAGE_ID_BYTES - 8)
    this.#router.publish(topic, Buffer.concat([this.#messageId, ...frame]), { floodPublish }).catch(() => {
      this.#context.counters.framesDropped++
    })
  }
}

function isPublisherTopic(topic: string): boolean {
  return topic !== CONTROL_TOPIC && !topic.startsWith(DIRECT)
}
