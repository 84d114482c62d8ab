import type { Context } from '../context.ts'
import { hashText } from '../hash.ts'
import { FULL_DATAGRAM_BYTES } from '../lane.ts'
import { TREE_WIDTH } from './branch.ts'
import type { Landing } from './flight.ts'
import { GroupRoute } from './group-route.ts'
import { SMALL_DATAGRAM_BYTES } from './route.ts'
import type { Route, Source } from './route.ts'
import type { SharedRoute } from './shared-route.ts'
import { TreeRoute } from './tree-route.ts'

/** Peers needed before multicast pays. */
const MIN_MULTICAST_PEERS = 3
/** Small datagrams cost ten times a stream's CPU for each byte, so a heavy stream needs more peers to be worth it. */
const MIN_HEAVY_MULTICAST_PEERS = 12
/** About a second's bytes, at which a stream becomes heavy, and light again. */
const HEAVY_BYTES = 1024 * 1024
const LIGHT_BYTES = 256 * 1024
/**
 * A tree or a gossip topic adds hops, and only moves the work of sending to others. So it takes this many peers, and
 * must spare the publisher this many bytes in a turn, where each send counts for some more. Half keeps a tree up.
 */
const MIN_FORWARDED_PEERS = 24
const MIN_SPARED_BYTES = 32 * 1024
const SEND_COST_BYTES = 400
/** Recent turns with events that it takes to tell a following: after one, all who wanted it seem to want everything. */
const MIN_TURNS = 4
const MIN_GOSSIP_ONLY_PEERS = 3
/** The share of the publisher's bytes that a peer must want to be invited, and to stay. */
const INVITE_SHARE = 0.5
const STAY_SHARE = 0.25
/** Round trips that differ by less than about this are taken for equal. */
const NEAR_MS = 10
/** Weight kept by the past at each review. */
const DECAY = 0.9

/** Decides which peers share a route, and which: multicast where it is heard, or else a tree, or else gossip. */
export class FanOut {
  readonly #context: Context
  readonly #shared: { multicast: GroupRoute; tree: TreeRoute; gossip: GroupRoute }
  readonly #wantedBytes = new Map<Route, number>()
  #totalBytes = 0
  #turns = 0
  #heavy = false

  constructor(context: Context, source: Source) {
    this.#context = context
    this.#shared = {
      multicast: new GroupRoute(context, source, 'multicast'),
      tree: new TreeRoute(context, source),
      gossip: new GroupRoute(context, source, 'gossip'),
    }
  }

  /** Notes that events go out in this turn of the event loop. */
  countTurn(): void {
    this.#turns++
  }

  /** Notes who wanted a run of events. */
  count(routes: Iterable<Route>, bytes: number): void {
    this.#totalBytes += bytes
    for (const route of routes) this.#wantedBytes.set(route, (this.#wantedBytes.get(route) ?? 0) + bytes)
  }

  want(to: number, now: number): void {
    this.#shared.multicast.want(to, now)
    this.#shared.tree.want(to, now)
    this.#shared.gossip.want(to, now)
  }

  handleAck(route: Route, landing: Landing, now: number): void {
    if (route.invite) this.#shared[route.invite].handleAck(route, landing, now)
  }

  release(route: Route): void {
    this.#wantedBytes.delete(route)
    if (route.invite) this.#shared[route.invite].release(route)
  }

  review(now: number): void {
    const { multicast, tree, gossip } = this.#shared
    const keen: Route[] = []
    for (const [route, bytes] of this.#wantedBytes) {
      this.#wantedBytes.set(route, bytes * DECAY)
      if (bytes < 1 || route.closed || route.peer.state !== 'alive') this.release(route)
      // Its count stays, or a peer that joins a running stream could never build up its share.
      else if (route.invite && bytes < this.#totalBytes * STAY_SHARE) this.#shared[route.invite].release(route)
      else if (!route.invite && !route.peer.isSelf && bytes >= this.#totalBytes * INVITE_SHARE) keen.push(route)
    }
    this.#totalBytes *= DECAY
    this.#turns *= DECAY

    const { profile } = this.#context.settings
    // On one host, a large datagram to each peer beats any sharing.
    const { port } = this.#context
    const shareBytes = Math.max(SMALL_DATAGRAM_BYTES, profile.multicast ? port.datagramBytes('multicast') + 1 : 0)
    const far = keen.filter(({ peer: { path } }) => !path.allows('datagram') || path.datagramBytes < shareBytes)

    this.#heavy = profile.lanes.includes('stream') && this.#totalBytes > (this.#heavy ? LIGHT_BYTES : HEAVY_BYTES)
    const forMulticast = far.filter(
      ({ peer }) => profile.multicast && peer.profile!.multicast && peer.path.allows('datagram'),
    )
    this.#fill(multicast, forMulticast, this.#heavy ? MIN_HEAVY_MULTICAST_PEERS : MIN_MULTICAST_PEERS, now)
    if (this.#heavy && multicast.routes.length < MIN_HEAVY_MULTICAST_PEERS) {
      for (const route of multicast.routes) multicast.release(route)
    }

    if (this.#heavy) tree.handleBulk(now)
    this.#growTree(keen, now)

    const forGossip = far.filter(
      route => !route.invite && route.peer.path.allows('gossip') && (!fitsTree(route) || tree.failsToReach(route)),
    )
    this.#fill(gossip, forGossip, profile.lanes.length === 1 ? MIN_GOSSIP_ONLY_PEERS : this.#minForwardedPeers, now)
  }

  /** From this many peers it pays to have them pass events on. */
  get #minForwardedPeers(): number {
    if (this.#turns < MIN_TURNS) return Infinity
    const sendBytes = this.#totalBytes / this.#turns + SEND_COST_BYTES
    return Math.max(MIN_FORWARDED_PEERS, TREE_WIDTH + MIN_SPARED_BYTES / sendBytes)
  }

  #growTree(keen: readonly Route[], now: number): void {
    const { tree } = this.#shared
    const seated = tree.routes
    const minPeers = this.#minForwardedPeers / (seated.length > 0 ? 2 : 1)
    if (seated.length === 0 && keen.length < minPeers) return
    const fit = keen.filter(route => !route.invite && fitsTree(route) && route.placer?.knowsTrees !== false)
    if (seated.length + fit.length < minPeers) {
      for (const route of seated.toReversed()) tree.release(route)
      return
    }
    for (const route of fit) if (!route.placer) route.place([], false)
    if (seated.length === 0) tree.offer(fit, now)
    const admitted = fit.filter(route => tree.admits(route, now))
    if (seated.length + admitted.length <= TREE_WIDTH) return
    // Near peers go on top. Among equals each publisher has its own order, so that the work of passing on is spread.
    const seed = hashText(this.#context.settings.id)
    const rank = ({ peer }: Route): number =>
      Math.floor(Math.log2(1 + peer.path.roundTrip.ms / NEAR_MS)) + (hashText(peer.id, seed) >>> 0) / 2 ** 32
    for (const route of admitted.toSorted((a, b) => rank(a) - rank(b))) tree.invite(route, now)
  }

  #fill(shared: SharedRoute, routes: readonly Route[], minPeers: number, now: number): void {
    const admitted = routes.filter(route => shared.admits(route, now))
    if (admitted.length > 0 && admitted.length + shared.routes.length >= minPeers) {
      for (const route of admitted) shared.invite(route, now)
    }
  }
}

/** A store is served directly, as publishes wait for its acks. So is a peer on this host. */
function fitsTree({ peer: { isStore, path } }: Route): boolean {
  return !isStore && (path.allows('datagram') ? path.datagramBytes < FULL_DATAGRAM_BYTES : path.allows('stream'))
}
