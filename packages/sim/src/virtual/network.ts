import type { SeedAttempt } from '@shoal/node'
import { createNetworkCounters } from '@shoal/node/runtime'
import type { Destination, FrameParts, Network, NetworkCounters, NetworkListener } from '@shoal/node/runtime'
import { MAX_FRAME_BYTES } from '@shoal/protocol'
import type { ErrorCode, Lane, PendingSeed, SharedLane } from '@shoal/protocol'
import type { Datagrams } from './datagrams.ts'
import { Dialler } from './dialler.ts'
import type { Fabric } from './fabric.ts'
import type { Gossip } from './gossip.ts'
import { LinkEnd } from './link.ts'
import type { Machine } from './machine.ts'
import { OVERHEAD_BYTES } from './overheads.ts'
import type { Process } from './process.ts'

/** What the networks of one world share. */
export interface Media {
  readonly fabric: Fabric
  readonly datagrams: Datagrams
  readonly gossip: Gossip
}

function joinParts(parts: FrameParts): Uint8Array {
  const frame = parts.length === 1 ? parts[0] : Buffer.concat(parts)
  // A real network would drop it and carry on, which would hide the fault.
  if (frame.length > MAX_FRAME_BYTES) throw new RangeError(`A frame of ${frame.length} bytes was sent.`)
  return frame
}

/** One process's lanes. */
export class VirtualNetwork implements Network {
  readonly id: string
  readonly process: Process
  readonly machine: Machine
  readonly address: string
  readonly contact: string
  readonly receiveBufferBytes: number
  readonly multicast: boolean
  readonly links = new Map<string, LinkEnd>()
  readonly totals = createNetworkCounters()
  /** What had not left the machine by then is lost. */
  crashedAtMs = Infinity
  ended = false
  readonly #media: Media
  readonly #dialler: Dialler
  readonly #topics: Record<SharedLane, Set<string>> = { gossip: new Set(), multicast: new Set() }
  #listener: NetworkListener | undefined
  #unreadDatagramBytes = 0

  constructor(media: Media, process: Process, seeds: readonly string[]) {
    this.id = process.id
    this.process = process
    this.machine = process.machine
    this.address = this.contact = process.machine.address
    this.receiveBufferBytes = media.fabric.receiveBufferBytes
    this.multicast = media.fabric.multicast
    this.#media = media
    this.#dialler = new Dialler(media.fabric, this, seeds)
  }

  get serving(): boolean {
    return this.#listener !== undefined
  }

  async start(listener: NetworkListener): Promise<void> {
    if (this.ended) return new Promise(() => {})
    this.#listener = listener
    this.machine.listening = this
    await this.#dialler.start()
  }

  attempts(): SeedAttempt[] {
    return this.#dialler.attempts()
  }

  pendingSeeds(): PendingSeed[] {
    return this.#dialler.pendingSeeds()
  }

  report(code: ErrorCode, message: string, cause?: unknown): void {
    this.#listener?.problem(code, cause instanceof Error ? `${message}\n${cause.stack}` : message, cause)
  }

  dial(peer: Destination): void {
    if (this.serving && peer.id !== this.id) this.#dialler.dial(peer.id, peer.contact)
  }

  hangUp(id: string): void {
    const link = this.links.get(id)
    if (link) this.process.clock.defer(() => link.close())
  }

  datagramBytes(): number {
    return this.#media.datagrams.frameBytes
  }

  send(lane: Lane, peer: Destination, parts: FrameParts): void {
    if (!this.serving) return
    const frame = joinParts(lane === 'datagram' ? [Buffer.concat(parts)] : parts)
    if (this.process.state === 'frozen') return this.process.run(() => this.send(lane, peer, [frame]))
    if (lane === 'datagram') return this.#media.datagrams.send(this, peer.contact, frame)
    const link = this.links.get(peer.id)
    const bytes = frame.length + OVERHEAD_BYTES[lane]
    if (!link?.admit(bytes) || this.#media.fabric.drops(lane, this.id, peer.id, false, frame)) return
    link.send(bytes, arrived => arrived && link.peer.handleFrame(lane, this.id, frame, false))
  }

  join(lane: SharedLane, topic: string): void {
    if (this.ended || this.#topics[lane].has(topic)) return
    this.#topics[lane].add(topic)
    if (lane === 'gossip') this.#media.gossip.join(this, topic)
    else if (this.multicast) this.#media.datagrams.join(this, topic)
  }

  leave(lane: SharedLane, topic: string): void {
    if (!this.#topics[lane].delete(topic)) return
    if (lane === 'gossip') this.#media.gossip.leave(this, topic)
    else this.#media.datagrams.leave(this, topic)
  }

  broadcast(lane: SharedLane, topic: string, parts: FrameParts): void {
    if (!this.serving) return
    if (this.process.state === 'frozen') return this.process.run(() => this.broadcast(lane, topic, parts))
    if (lane === 'gossip') {
      this.join(lane, topic)
      this.#media.gossip.publish(this, topic, joinParts(parts))
    } else if (this.multicast) this.#media.datagrams.multicast(this, topic, joinParts(parts))
  }

  counters(): NetworkCounters {
    return { ...this.totals }
  }

  async close(): Promise<void> {
    this.ended = true
    this.#listener = undefined
    if (this.machine.listening === this) this.machine.listening = undefined
    for (const link of this.links.values()) link.close()
    for (const lane of ['gossip', 'multicast'] as const) for (const topic of this.#topics[lane]) this.leave(lane, topic)
  }

  /** The system resets the connections of a process that was killed. */
  crash(): void {
    this.crashedAtMs = this.#media.fabric.scheduler.nowMs
    this.process.kill()
    void this.close()
  }

  /** Completes a handshake that this network began. A link that only one end still believes in is replaced. */
  connect(peer: VirtualNetwork): void {
    const stale = [this.links.get(peer.id), peer.links.get(this.id)]
    if (stale[0] && stale[1]) return
    for (const end of stale) end?.close()
    const ends = LinkEnd.pair(this.#media.fabric, this, peer)
    for (const end of ends) {
      end.owner.links.set(end.peer.id, end)
      end.owner.totals.wireBytesSent += OVERHEAD_BYTES.handshake
      end.owner.totals.wireBytesReceived += OVERHEAD_BYTES.handshake
    }
    for (const end of ends) {
      end.owner.#tellGossip(end)
      end.owner.#listener?.linkUp(end.peer.id, end.dialled)
    }
  }

  handleLinkDown(link: LinkEnd): void {
    this.links.delete(link.peer.id)
    this.#tellGossip(link)
    if (!this.serving) return
    this.#dialler.handleLinkDown(link.peer.address)
    this.process.run(() => this.#listener?.linkDown(link.peer.id, link.timedOut))
  }

  handleDatagram(neighbour: string, frame: Uint8Array, shared: boolean): void {
    const bytes = frame.length + OVERHEAD_BYTES.datagram
    if (!this.process.awake && this.#unreadDatagramBytes + bytes > this.receiveBufferBytes) return
    this.#unreadDatagramBytes += bytes
    this.process.run(() => {
      this.#unreadDatagramBytes -= bytes
      this.totals.wireBytesReceived += bytes
      this.handleFrame('datagram', neighbour, frame, shared)
    })
  }

  handleFrame(lane: Lane, neighbour: string, frame: Uint8Array, shared: boolean): void {
    const copy = Buffer.allocUnsafe(frame.length)
    copy.set(frame)
    this.#listener?.frame(lane, neighbour, copy, shared)
  }

  #tellGossip(link: LinkEnd): void {
    for (const topic of this.#topics.gossip) this.#media.gossip.handleLinkChange(this, topic, link)
  }
}
