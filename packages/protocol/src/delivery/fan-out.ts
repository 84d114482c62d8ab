import type { Context } from '../context.ts'
import type { Landing } from './flight.ts'
import { SMALL_DATAGRAM_BYTES } from './route.ts'
import type { Route, Source } from './route.ts'
import { SharedRoute } from './shared-route.ts'

/** Peers needed before a shared lane pays. Gossip costs the publisher about six copies, and adds hops. */
const MIN_MULTICAST_PEERS = 3
/** Small datagrams cost ten times a stream's CPU for each byte, so a heavy stream needs more peers to be worth it. */
const MIN_HEAVY_MULTICAST_PEERS = 12
/** About a second's bytes, at which a stream becomes heavy, and light again. */
const HEAVY_BYTES = 1024 * 1024
const LIGHT_BYTES = 256 * 1024
const MIN_GOSSIP_PEERS = 24
const MIN_GOSSIP_ONLY_PEERS = 3
/** The share of the publisher's bytes that a peer must want to be invited, and to stay. */
const INVITE_SHARE = 0.5
const STAY_SHARE = 0.25
/** Weight kept by the past at each review. */
const DECAY = 0.9

/** Decides which peers share a route. */
export class FanOut {
  readonly #context: Context
  readonly #shared: Record<'multicast' | 'gossip', SharedRoute>
  readonly #wantedBytes = new Map<Route, number>()
  #totalBytes = 0
  #heavy = false

  constructor(context: Context, source: Source) {
    this.#context = context
    this.#shared = {
      multicast: new SharedRoute(context, source, 'multicast'),
      gossip: new SharedRoute(context, source, 'gossip'),
    }
  }

  /** Notes who wanted a run of events. */
  count(routes: Iterable<Route>, bytes: number): void {
    this.#totalBytes += bytes
    for (const route of routes) this.#wantedBytes.set(route, (this.#wantedBytes.get(route) ?? 0) + bytes)
  }

  want(to: number, now: number): void {
    this.#shared.multicast.want(to, now)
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
    const { multicast, gossip } = this.#shared
    const keen: Route[] = []
    for (const [route, bytes] of this.#wantedBytes) {
      this.#wantedBytes.set(route, bytes * DECAY)
      if (bytes < 1 || route.closed || route.peer.state !== 'alive') this.release(route)
      // Its count stays, or a peer that joins a running stream could never build up its share.
      else if (route.invite && bytes < this.#totalBytes * STAY_SHARE) this.#shared[route.invite].release(route)
      else if (!route.invite && !route.peer.isSelf && bytes >= this.#totalBytes * INVITE_SHARE) keen.push(route)
    }
    this.#totalBytes *= DECAY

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

    const forGossip = far.filter(({ invite, peer }) => !invite && peer.path.allows('gossip'))
    this.#fill(gossip, forGossip, profile.lanes.length === 1 ? MIN_GOSSIP_ONLY_PEERS : MIN_GOSSIP_PEERS, now)
  }

  #fill(shared: SharedRoute, routes: readonly Route[], minPeers: number, now: number): void {
    const admitted = routes.filter(route => shared.admits(route, now))
    if (admitted.length > 0 && admitted.length + shared.routes.length >= minPeers) {
      for (const route of admitted) shared.invite(route, now)
    }
  }
}
