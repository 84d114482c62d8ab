import { createHash } from 'node:crypto'
import type { FrameParts } from '../contract/host.ts'
import type { Context } from './context.ts'
import type { Interface } from './interfaces.ts'
import { Opener, frameBytesFor, senderOf, type Sealer } from './seal.ts'
import { UdpSocket } from './udp.ts'

/** Every group uses it, so that one firewall rule covers them. It lies below the ephemeral range. */
export const MULTICAST_PORT = 27_400
const MAX_GROUPS = 256

interface Membership {
  readonly opener: Opener
  readonly socket: Promise<UdpSocket | undefined>
}

/** An administratively scoped group: within 239.192.0.0/14, or ff15::/16. */
export function groupOf(mesh: string, topic: string, ipv6: boolean): string {
  const hash = createHash('sha256')
    .update(JSON.stringify([mesh, topic]))
    .digest()
  if (ipv6) return `ff15::5348:${hash.toString('hex', 0, 2)}:${hash.toString('hex', 2, 4)}`
  return `239.${192 + (hash[0] & 3)}.${hash[1]}.${hash[2]}`
}

/** Sealed IP multicast on each of a node's interfaces. It never crosses a router. */
export class Multicast {
  readonly frameBytes: number
  readonly #context: Context
  readonly #sealer: Sealer
  readonly #ipv6: boolean
  readonly #interfaces: readonly Interface[]
  readonly #senders: UdpSocket[] = []
  readonly #memberships = new Map<string, Membership>()
  #last = { topic: '', group: '', channel: '' }

  /** Resolves to nothing if no interface can send multicast. IPv6 is used only where there is no IPv4. */
  static async open(context: Context, sealer: Sealer, all: readonly Interface[]): Promise<Multicast | undefined> {
    const ipv6 = all.every(({ address }) => address.includes(':'))
    const ofFamily = all.filter(({ address }) => address.includes(':') === ipv6)
    const interfaces = [...new Map(ofFamily.map(each => [each.name, each])).values()]
    const multicast = new Multicast(context, sealer, interfaces, ipv6)
    for (const each of interfaces) await multicast.#addSender(each)
    return multicast.#senders.length > 0 ? multicast : undefined
  }

  private constructor(context: Context, sealer: Sealer, interfaces: readonly Interface[], ipv6: boolean) {
    this.#context = context
    this.#sealer = sealer
    this.#interfaces = interfaces
    this.#ipv6 = ipv6
    this.frameBytes = frameBytesFor(Math.min(...interfaces.map(({ mtu }) => mtu)), ipv6)
  }

  /** Resolves once the group is being heard, or cannot be. */
  async join(topic: string, onFrame: (sender: string, frame: Buffer) => void): Promise<void> {
    if (this.#memberships.has(topic) || this.#memberships.size >= MAX_GROUPS) return
    const { counters, id } = this.#context
    const opener = new Opener(this.#context, channelOf(topic))
    const membership = { opener, socket: this.#bindGroup(topic) }
    this.#memberships.set(topic, membership)
    const socket = await membership.socket
    socket?.listen(
      this.#context.guard(datagram => {
        const sender = senderOf(datagram)
        if (sender === id) return
        counters.wireBytesReceived += datagram.length
        const frame = opener.open(sender, datagram)
        if (frame) onFrame(sender, frame)
        else counters.datagramsRejected++
      }),
    )
  }

  async leave(topic: string): Promise<void> {
    const membership = this.#memberships.get(topic)
    this.#memberships.delete(topic)
    await (await membership?.socket)?.close()
  }

  send(topic: string, frame: FrameParts): void {
    if (topic !== this.#last.topic) {
      this.#last = { topic, group: groupOf(this.#context.mesh, topic, this.#ipv6), channel: channelOf(topic) }
    }
    const datagram = this.#sealer.seal(this.#last.channel, frame)
    for (const sender of this.#senders) sender.send(datagram, MULTICAST_PORT, this.#last.group)
  }

  sweep(): void {
    for (const { opener } of this.#memberships.values()) opener.sweep()
  }

  async close(): Promise<void> {
    const leaving = [...this.#memberships.keys()].map(topic => this.leave(topic))
    await Promise.all([...leaving, ...this.#senders.map(sender => sender.close())])
  }

  async #addSender(from: Interface): Promise<void> {
    let udp: UdpSocket | undefined
    try {
      udp = await UdpSocket.bind({ host: from.address, port: 0 }, this.#context.counters)
      udp.socket.setMulticastInterface(this.#nameOf(from))
      udp.socket.setMulticastTTL(1)
      // Other nodes on this host need one copy, not one for each interface.
      udp.socket.setMulticastLoopback(this.#senders.length === 0)
      this.#senders.push(udp)
    } catch {
      await udp?.close()
    }
  }

  /**
   * Each group has a socket of its own. Linux allows one socket 20 memberships (`igmp_max_memberships`), and hands a
   * socket on the wildcard address the traffic of every group that any process has joined.
   */
  async #bindGroup(topic: string): Promise<UdpSocket | undefined> {
    const group = groupOf(this.#context.mesh, topic, this.#ipv6)
    const wildcard = this.#ipv6 ? '::' : '0.0.0.0'
    const host = process.platform === 'win32' ? wildcard : group
    const fail = (where: string, error: unknown): undefined => {
      const reason = (error as NodeJS.ErrnoException).code
      this.#context.report('NETWORK', `Cannot hear IP multicast on ${where} (${reason}). Events take other lanes.`)
    }
    const udp = await UdpSocket.bind({ host, port: MULTICAST_PORT }, this.#context.counters, true).catch(error =>
      fail(`UDP port ${MULTICAST_PORT}`, error),
    )
    for (const each of this.#interfaces) {
      try {
        udp?.socket.addMembership(group, this.#nameOf(each))
      } catch (error) {
        fail(each.name, error)
      }
    }
    return udp
  }

  #nameOf({ name, address }: Interface): string {
    return this.#ipv6 ? `::%${name}` : address
  }
}

function channelOf(topic: string): string {
  return `multicast ${topic}`
}
