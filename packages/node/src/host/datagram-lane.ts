import { isIP } from 'node:net'
import type { Destination, FrameParts } from '../contract/host.ts'
import type { Location } from './contact.ts'
import type { Context } from './context.ts'
import { resolveEndpoint } from './endpoint.ts'
import { SAFE_MTU } from './interfaces.ts'
import { release } from './release.ts'
import { SealCache } from './seal-cache.ts'
import { Opener, frameBytesFor, senderOf, type Sealer } from './seal.ts'
import type { UdpSocket } from './udp.ts'

const CHANNEL = 'unicast'
const MAX_TARGETS = 4096

export const SAFE_FRAME_BYTES = frameBytesFor(SAFE_MTU, true)

/** Where one peer's datagrams go. `ip` is unset if there is no way there, or while its name is being resolved. */
interface Target {
  ip: string | undefined
  readonly port: number
  readonly frameBytes: number
  readonly contact: string
  used: boolean
}

/** Sealed unicast UDP. */
export class DatagramLane {
  readonly #context: Context
  readonly #udp: UdpSocket
  readonly #location: Location
  readonly #sealer: Sealer
  readonly #sealed: SealCache
  readonly #opener: Opener
  readonly #linkedHost: (id: string) => string | undefined
  readonly #targets = new Map<string, Target>()

  /** `linkedHost` gives the IP address at the far end of the link to a peer, if there is one. */
  constructor(
    context: Context,
    udp: UdpSocket,
    location: Location,
    sealer: Sealer,
    linkedHost: (id: string) => string | undefined,
  ) {
    this.#context = context
    this.#udp = udp
    this.#location = location
    this.#sealer = sealer
    this.#sealed = new SealCache(sealer, CHANNEL, datagram => {
      if (udp.idle) datagram.forEach(release)
    })
    this.#opener = new Opener(context, CHANNEL)
    this.#linkedHost = linkedHost
  }

  start(): void {
    const context = this.#context
    this.#udp.listen(
      context.guard(datagram => {
        const { counters, listener } = context
        counters.wireBytesReceived += datagram.length
        const sender = senderOf(datagram)
        // What strangers send never waits among a node's input.
        if (listener.sealedFrame && this.#opener.knows(sender))
          return listener.sealedFrame(sender, datagram.length, () => this.#open(sender, datagram))
        const frame = this.#open(sender, datagram)
        if (frame) listener.frame('datagram', sender, frame, false)
      }),
    )
  }

  frameBytes(peer: Destination): number {
    return this.#targetOf(peer).frameBytes
  }

  send(peer: Destination, frame: FrameParts): void {
    const { ip, port } = this.#targetOf(peer)
    if (ip === undefined) return
    this.#udp.send(this.#sealed.sealFor(peer.id, frame), port, ip)
    // In a request and its answer, this is done while the peer is at work.
    this.#sealer.prepare(CHANNEL)
    this.#opener.prepare()
  }

  /** Has the peer's address chosen afresh. */
  reconsider(id: string): void {
    this.#targets.delete(id)
  }

  /** Lets go of what peers that have left, and frames long sent, would otherwise hold for ever. */
  sweep(): void {
    this.#opener.sweep()
    this.#sealed.clear()
    for (const [id, target] of this.#targets) {
      // One with no address gets another try, since its name may resolve by now.
      if (target.used && target.ip !== undefined) target.used = false
      else this.#targets.delete(id)
    }
  }

  #open(sender: string, datagram: Buffer): Buffer | undefined {
    const frame = this.#opener.open(sender, datagram)
    release(datagram)
    if (!frame) this.#context.counters.datagramsRejected++
    return frame
  }

  #targetOf(peer: Destination): Target {
    let target = this.#targets.get(peer.id)
    if (target?.contact !== peer.contact) {
      if (this.#targets.size >= MAX_TARGETS) this.#targets.clear()
      this.#targets.set(peer.id, (target = this.#choose(peer)))
    }
    target.used = true
    return target
  }

  #choose({ id, contact }: Destination): Target {
    const paths = this.#location.pathsTo(contact).filter(({ host }) => !isIP(host) || this.#canSendTo(host))
    // An address that carries a link is known to lead to the peer.
    const linked = this.#linkedHost(id)
    const path = paths.find(({ host }) => host === linked) ?? paths[0]
    if (!path) return { ip: undefined, port: 0, frameBytes: SAFE_FRAME_BYTES, contact, used: true }
    const frameBytes = frameBytesFor(path.mtu, isIP(path.host) !== 4)
    const target: Target = { ip: undefined, port: path.port, frameBytes, contact, used: true }
    if (isIP(path.host)) target.ip = this.#forSocket(path.host)
    else {
      resolveEndpoint(path)
        .then(found => {
          const usable = found.find(({ host }) => this.#canSendTo(host))
          target.ip = usable && this.#forSocket(usable.host)
        })
        .catch(() => {
          // The next sweep has the name resolved again.
        })
    }
    return target
  }

  #canSendTo(ip: string): boolean {
    const { host } = this.#location.bound
    return host === '::' || host.includes(':') === ip.includes(':')
  }

  #forSocket(ip: string): string {
    return this.#location.bound.host === '::' && !ip.includes(':') ? `::ffff:${ip}` : ip
  }
}
