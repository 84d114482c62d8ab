import { MAX_FRAME_BYTES } from '@shoal/protocol'
import type { ErrorCode, Lane, PendingSeed, SharedLane } from '@shoal/protocol'
import { lengthOf } from '@shoal/protocol/wire'
import type {
  Destination,
  FrameParts,
  Network,
  NetworkCounters,
  NetworkListener,
  SeedAttempt,
} from '../contract/host.ts'
import { bindPort, inheritPort } from './binding.ts'
import { Location } from './contact.ts'
import { DEAF, createContext, guardListener, type Context } from './context.ts'
import { DatagramLane, SAFE_FRAME_BYTES } from './datagram-lane.ts'
import { Dialler } from './dialler.ts'
import { Directory } from './directory.ts'
import { Discovery } from './discovery.ts'
import type { Endpoint } from './endpoint.ts'
import { Gossip } from './gossip.ts'
import { unusableHome } from './home.ts'
import { Joining, peerSource } from './joining.ts'
import { Keyring } from './keyring.ts'
import { Links } from './links.ts'
import { Multicast } from './multicast.ts'
import { Overlay } from './overlay.ts'
import { Sealer } from './seal.ts'
import type { SeedSource } from './seeds.ts'
import type { Settings } from './settings.ts'
import type { UdpSocket } from './udp.ts'

const SWEEP_MS = 15_000

/** What has to be awaited before a network can be put together. */
interface Parts {
  readonly context: Context
  readonly location: Location
  readonly overlay: Overlay
  readonly gossip: Gossip
  readonly sealer: Sealer
  readonly udp: UdpSocket | undefined
  readonly groups: Multicast | undefined
  readonly wanted: Endpoint | undefined
}

export async function openNetwork(id: string, settings: Settings): Promise<SocketNetwork> {
  const { mesh, version } = settings
  const context = createContext({ id, mesh, version, keyring: new Keyring(settings.keys) })
  const overlay = await Overlay.create(context)
  const { endpoint, udp, wanted } = await bindPort(context, overlay, settings).catch(async error => {
    await overlay.close()
    throw error
  })
  // An announced port leads to the worker that has the cluster's.
  const location = new Location(
    endpoint,
    wanted && settings.announce ? { ...settings.announce, port: 0 } : settings.announce,
  )
  const sealer = new Sealer(context)
  const wantsGroups = settings.multicast || settings.discover
  const groups = wantsGroups ? await Multicast.open(context, sealer, location.interfaces) : undefined
  const gossip = new Gossip(context, overlay.libp2p)
  await gossip.open()
  return new SocketNetwork(settings, { context, location, overlay, gossip, sealer, udp, groups, wanted })
}

/** The lanes, on real sockets. */
export class SocketNetwork implements Network {
  readonly address: string
  readonly contact: string
  readonly receiveBufferBytes: number
  readonly multicast: boolean
  readonly links: Links
  readonly #settings: Settings
  readonly #parts: Parts
  readonly #dialler: Dialler
  readonly #datagrams: DatagramLane | undefined
  readonly #directory: Directory
  readonly #stopInheriting: (() => Promise<void>) | undefined
  #joining: Joining | undefined
  #sweeps: NodeJS.Timeout | undefined
  #closed: Promise<void> | undefined

  constructor(settings: Settings, parts: Parts) {
    const { context, location, overlay, gossip, sealer, udp, groups } = parts
    this.#settings = settings
    this.#parts = parts
    this.address = location.address
    this.contact = location.contact
    this.receiveBufferBytes = udp?.receiveBufferBytes ?? 0
    this.multicast = settings.multicast && groups !== undefined
    this.links = new Links(context, overlay, gossip)
    this.#dialler = new Dialler(overlay, this.links, location, 'home' in settings.keys)
    this.#datagrams = udp && new DatagramLane(context, udp, location, sealer, id => this.links.get(id)?.host)
    this.#directory = new Directory(settings.home, settings.mesh, context.id, location.local)
    this.#stopInheriting = parts.wanted && inheritPort(overlay, parts.wanted)
    this.links.on('change', (id: string) => this.links.isUp(id) && this.#datagrams?.reconsider(id))
  }

  async start(listener: NetworkListener): Promise<void> {
    const { context, groups } = this.#parts
    if (this.#closed) return
    context.listener = guardListener(context, listener)
    this.#datagrams?.start()
    await this.links.start()
    if (this.#closed) return
    context.keyring.watch(
      context.guard(() => this.links.recheckKeys()),
      message => this.report('NETWORK', message),
    )
    this.#sweeps = setInterval(
      context.guard(() => {
        this.#datagrams?.sweep()
        groups?.sweep()
      }),
      SWEEP_MS,
    ).unref()
    this.#joining = new Joining(context, this.#seedSources(), this.links, this.#dialler)
    await this.#joining.start()
  }

  attempts(): SeedAttempt[] {
    return this.#joining?.attempts() ?? []
  }

  pendingSeeds(): PendingSeed[] {
    return this.#joining?.pendingSeeds() ?? []
  }

  report(code: ErrorCode, message: string, cause?: unknown): void {
    this.#parts.context.listener.problem(code, message, cause)
  }

  dial(peer: Destination): void {
    this.#dialler.request(peer)
  }

  hangUp(id: string): void {
    this.links.hangUp(id)
  }

  datagramBytes(peer: Destination | 'multicast'): number {
    return (
      (peer === 'multicast' ? this.#parts.groups?.frameBytes : this.#datagrams?.frameBytes(peer)) ?? SAFE_FRAME_BYTES
    )
  }

  send(lane: Lane, peer: Destination, frame: FrameParts): void {
    if (!this.#maySend(frame)) return
    if (lane === 'datagram') this.#datagrams?.send(peer, frame)
    else this.links.get(peer.id)?.[lane].send(frame)
  }

  join(lane: SharedLane, topic: string): void {
    const { context, gossip, groups } = this.#parts
    if (this.#closed) return
    if (lane === 'gossip') gossip.join(topic)
    else if (this.multicast)
      groups?.join(topic, (id, frame) => context.listener.frame('datagram', id, frame, true)).catch(context.fail)
  }

  leave(lane: SharedLane, topic: string): void {
    if (this.#closed) return
    if (lane === 'gossip') this.#parts.gossip.leave(topic)
    else this.#parts.groups?.leave(topic).catch(this.#parts.context.fail)
  }

  broadcast(lane: SharedLane, topic: string, frame: FrameParts): void {
    if (!this.#maySend(frame)) return
    if (lane === 'gossip') this.#parts.gossip.broadcast(topic, frame)
    else if (this.multicast) this.#parts.groups?.send(topic, frame)
  }

  counters(): NetworkCounters {
    return { ...this.#parts.context.counters }
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#release())
  }

  async #release(): Promise<void> {
    const { context, overlay, gossip, udp, groups } = this.#parts
    context.listener = DEAF
    context.keyring.close()
    clearInterval(this.#sweeps)
    this.#directory.close()
    this.#joining?.close()
    this.#dialler.close()
    // A step that fails must not keep the later ones from releasing their sockets and timers.
    const lanes = await Promise.allSettled([
      this.#stopInheriting?.(),
      udp?.close(),
      groups?.close(),
      this.links.close(),
    ])
    await gossip.close().finally(() => overlay.close())
    for (const lane of lanes) if (lane.status === 'rejected') throw lane.reason
  }

  #maySend(frame: FrameParts): boolean {
    if (this.#closed) return false
    if (lengthOf(frame) <= MAX_FRAME_BYTES) return true
    this.#parts.context.counters.framesDropped++
    return false
  }

  /** Every node lists itself in the home directory, but only one that was told of no other way looks there. */
  #seedSources(): SeedSource[] {
    const { context, location, groups, wanted } = this.#parts
    const { peers, discover, home, keys } = this.#settings
    const sibling = wanted && peers.length > 0 && (['0.0.0.0', '::'].includes(wanted.host) ? '127.0.0.1' : wanted.host)
    const sources = [...peers, ...(sibling ? [{ host: sibling, port: wanted.port }] : [])].map(peerSource)
    if (discover && groups) sources.push(new Discovery(context, groups, location))
    else if (discover)
      context.report('NETWORK', 'Discovery is off: no interface that this node listens on has multicast.')
    try {
      this.#directory.register()
      return sources.length > 0 ? sources : [this.#directory]
    } catch (error) {
      // A node with a key of its own may well run on a read-only file system.
      if ('home' in keys && sources.length === 0) context.report('NETWORK', unusableHome(home, error).message)
      return sources
    }
  }
}
