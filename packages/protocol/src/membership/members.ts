import type { Context, Parts } from '../context.ts'
import { countSent } from '../counters.ts'
import { Channel } from '../delivery/channel.ts'
import type { Outbox } from '../delivery/outbox.ts'
import { CONTROL_TOPIC, MAX_FRAME_BYTES } from '../lane.ts'
import { encode } from '../wire/codec.ts'
import { ANYONE, FRAME_OVERHEAD_BYTES, encodeFrame } from '../wire/frame.ts'
import { message } from '../wire/message.ts'
import type { Change, Departure, Message } from '../wire/message.ts'
import { Announcer } from './announcer.ts'
import { Directory } from './directory.ts'
import { Joining } from './joining.ts'
import { Liveness } from './liveness.ts'
import { HINTED_ROUNDS } from './path.ts'
import type { Mesh } from './path.ts'
import { Peer } from './peer.ts'
import { Sync } from './sync.ts'

/** Up to this many peers, a node tells each of them its interest directly. Beyond it, only those it has links to. */
const SMALL_MESH_PEERS = 64
/** A node dials no more once it has this many links. */
const MAX_LINKS = 64
const MAX_PEERS = 20_000

/** Who is in the mesh, what they want, and who is alive. */
export class Members implements Mesh {
  readonly context: Context
  readonly self: Peer
  readonly peers = new Map<string, Peer>()
  readonly links = new Set<Peer>()
  readonly directory: Directory
  readonly announcer: Announcer
  readonly joining: Joining
  readonly sync: Sync
  readonly loopBack: (frame: Parts) => void
  /** When a member's interest last changed, or one was added. */
  changedAt = 0
  aliveCount = 0
  readonly #liveness: Liveness
  readonly #outbox: Outbox

  constructor(context: Context, outbox: Outbox, loopBack: (frame: Parts) => void, now: number) {
    this.context = context
    this.#outbox = outbox
    this.loopBack = loopBack
    this.directory = new Directory(() => context.observer.advertised())
    this.self = new Peer(this, context.settings.id)
    this.self.profile = context.settings.profile
    this.directory.setState(this.self, 'alive')
    this.announcer = new Announcer(this)
    this.joining = new Joining(this, now)
    this.sync = new Sync(this, now)
    this.#liveness = new Liveness(this, now)
  }

  get digest(): number {
    return this.directory.digest
  }

  get large(): boolean {
    return this.aliveCount > SMALL_MESH_PEERS
  }

  /** The peer with this id, as a stranger if it is new. There is none for a node that has closed. */
  meet(id: string, now: number): Peer | undefined {
    let peer = this.peers.get(id)
    if (!peer && id !== this.self.id && !this.sync.hasDeparted(id) && this.peers.size < MAX_PEERS) {
      this.peers.set(id, (peer = new Peer(this, id)))
      this.#liveness.handleAbsent(peer, now)
    }
    return peer
  }

  send(peer: Peer, value: Message, now: number, settle?: () => void): boolean {
    return this.channelTo(peer, now)?.send(value, settle) ?? false
  }

  channelTo(peer: Peer, now: number): Channel | undefined {
    return peer.state === 'gone' ? undefined : (peer.channel ??= new Channel(this.context, peer, now))
  }

  dial(peer: Peer): void {
    if (this.links.size < MAX_LINKS) this.context.port.dial(peer)
  }

  gossip(value: Message): boolean {
    const frame = this.#notice(ANYONE, value)
    if (!frame || this.links.size === 0) return frame !== undefined
    countSent(this.context.counters, 'gossip', frame, 0)
    this.context.port.broadcast('gossip', CONTROL_TOPIC, frame)
    return true
  }

  /** Sends a message once over a link, with no repair. */
  notify(peer: Peer, value: Message): void {
    const frame = this.#notice(peer.id, value)
    if (frame) peer.path.send('link', frame)
  }

  /** Of a change too large for a frame only the version goes out, which makes those who lack it ask. */
  gossipChange(change: Change): void {
    if (this.gossip({ type: 'change', body: { change, introduce: false } })) return
    const bare = { ...change, profile: undefined, from: change.to, added: [], removed: [] }
    this.gossip({ type: 'change', body: { change: bare, introduce: false } })
  }

  apply(peer: Peer, change: Change, now: number): void {
    const added = this.directory.prepare(peer, change)
    if (added.length > 0 || peer.route) this.#outbox.handleInterest(peer, change.to, now)
    this.directory.apply(peer, change, added)
    this.changedAt = now
  }

  handleLinkUp(id: string, dialled: boolean, now: number): void {
    const peer = this.meet(id, now)
    if (!peer) return
    this.links.add(peer)
    peer.path.linked = true
    this.handleHeard(peer, now)
    peer.path.wake()
    if (!peer.told) this.announcer.tell(peer, now, this.joining.greeting())
    if (peer.state === 'stranger' && !dialled) this.sync.handleCaller(peer)
    // A stranger that dialled sends its own summary, and a large table is not worth sending as well.
    if (this.joining.done && (peer.state !== 'stranger' || (this.large && !dialled))) return
    this.joining.handleSyncStarted(peer, dialled)
    this.sync.start(peer, now)
  }

  handleLinkDown(id: string, timedOut = false): void {
    const peer = this.peers.get(id)
    if (!peer || !this.links.delete(peer)) return
    peer.path.linked = false
    peer.path.timedOut = timedOut
    peer.path.check(HINTED_ROUNDS)
    this.#liveness.handleLinkDown()
    this.joining.handleLost(peer)
  }

  handleHeard(peer: Peer, now: number): void {
    peer.path.handleHeard(now)
    if (peer.state !== 'gone') return
    this.#admit(peer, now)
    peer.path.wake()
    this.sync.start(peer, now)
  }

  handleSilence(peer: Peer, firsthand: boolean, now: number): void {
    this.joining.handleRetired(peer, true)
    if (peer.state === 'stranger') return this.forget(peer)
    this.#retire(peer)
    this.directory.setState(peer, 'gone')
    this.#liveness.handleAbsent(peer, now)
    this.#outbox.handleGone(peer)
    if (firsthand) this.gossip({ type: 'suspect', body: { id: peer.id } })
    this.context.observer.gone(peer)
  }

  /** `from` is the sender of a message on a channel, or the neighbour that passed on gossip. */
  handleMessage(from: Peer, { type, body }: Message, gossiped: boolean, now: number): void {
    if (type === 'change') {
      this.#handleChange(from, body.change, now)
      if (body.introduce && !gossiped) this.gossipChange(body.change)
    } else if (type === 'departure') this.#handleDeparture(from, body, gossiped, now)
    else if (type === 'suspect') {
      const suspect = this.peers.get(body.id)
      if (suspect?.state === 'alive') suspect.path.check(HINTED_ROUNDS, false)
    } else if (gossiped) return
    else if (type === 'summary') {
      this.sync.handleSummary(from, body, now)
      this.joining.handleSummary(from, body, now)
    } else if (type === 'synced') {
      this.context.stamp = Math.max(this.context.stamp, body.stamp)
      this.joining.handleSynced(from, body, now)
      this.#greet(this.peers.values(), now)
    } else this.context.observer.called(from, body)
  }

  /** Drops all state for a peer. */
  forget(peer: Peer): void {
    this.#drop(peer)
    if (peer.knownPath?.linked) this.context.port.hangUp(peer.id)
    if (peer.profile) this.context.observer.forgotten(peer)
  }

  #notice(receiver: string, value: Message): Parts | undefined {
    const tail = encode(message, value)
    if (tail.length > MAX_FRAME_BYTES - FRAME_OVERHEAD_BYTES) return undefined
    return [encodeFrame(this.self.id, receiver, { type: 'notice', body: {} }), tail]
  }

  #handleChange(from: Peer, change: Change, now: number): void {
    if (change.id === this.self.id || this.sync.hasDeparted(change.id)) return
    const known = this.peers.get(change.id)
    if (known?.profile && change.to <= known.version) return
    if (!change.profile && (!known?.profile || change.from > known.version)) return this.sync.request(from, now)
    const peer = known ?? this.meet(change.id, now)
    if (!peer) return

    this.apply(peer, change, now)
    if (from !== peer) peer.via = from
    if (peer.state === 'gone') peer.path.seek(now)
    if (peer.profile) return
    peer.profile = change.profile!
    peer.contact = peer.profile.contact
    this.#admit(peer, now)
  }

  #handleDeparture(from: Peer, departure: Departure, gossiped: boolean, now: number): void {
    if (departure.id === this.self.id || this.sync.hasDeparted(departure.id)) return
    this.sync.remember(departure, now)
    const peer = this.peers.get(departure.id)
    if (peer === from && !gossiped) {
      // The closing node waits for this ack, and gossip from a node that is about to stop may never leave it.
      peer.channelInbox?.ackNow(now)
      if (this.large) this.gossip({ type: 'departure', body: departure })
    } else if (!peer?.profile && !gossiped && departure.seq > 0) {
      // It came and went unseen, so the nodes on this side have probably not heard of it either.
      for (const link of this.links) if (link !== from) this.send(link, { type: 'departure', body: departure }, now)
    }
    const wasAlive = peer?.state === 'alive'
    if (peer) this.#drop(peer)
    this.context.observer.departed(departure, peer?.profile ? peer : undefined, wasAlive)
  }

  #admit(peer: Peer, now: number): void {
    if (peer.isStore) this.#outbox.stores.add(peer)
    this.aliveCount++
    this.directory.setState(peer, 'alive')
    this.#liveness.handlePresent(peer)
    if (!peer.told && this.links.has(peer)) this.announcer.tell(peer, now)
    // Until a first table has come, a large mesh looks small.
    else if (this.joining.sized) this.#greet([peer], now)
    this.context.observer.joined(peer)
  }

  #greet(peers: Iterable<Peer>, now: number): void {
    if (this.large) return
    for (const peer of peers) {
      if (peer.state !== 'alive' || peer.told) continue
      this.announcer.tell(peer, now, this.joining.greeting())
      // If the relay fails, the peer is then dialled before the start stops waiting for it.
      if (!this.joining.done && peer.path.relayed) peer.path.check()
    }
  }

  #retire(peer: Peer): void {
    if (peer.state === 'alive') this.aliveCount--
    peer.told = false
    peer.channel?.close()
    peer.channel = undefined
    this.sync.handleRetired(peer)
    this.joining.handleRetired(peer, false)
  }

  #drop(peer: Peer): void {
    this.#retire(peer)
    this.peers.delete(peer.id)
    this.links.delete(peer)
    this.directory.forget(peer)
    this.#liveness.handlePresent(peer)
    this.#outbox.remove(peer)
    peer.inbox?.close()
    peer.channelInbox?.close()
    peer.via = undefined
    if (peer.knownPath) peer.knownPath.closed = true
  }
}
