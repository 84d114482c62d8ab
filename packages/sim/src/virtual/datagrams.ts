import { MAX_FRAME_BYTES } from '@shoal/protocol'
import type { Fabric } from './fabric.ts'
import type { Machine } from './machine.ts'
import type { VirtualNetwork } from './network.ts'
import { OVERHEAD_BYTES, UDP_HEADER_BYTES } from './overheads.ts'

/** Unicast and multicast UDP. */
export class Datagrams {
  /** The longest frame that needs no IP fragmentation. */
  readonly frameBytes: number
  readonly #fabric: Fabric
  readonly #groups = new Map<string, Set<VirtualNetwork>>()

  constructor(fabric: Fabric) {
    this.#fabric = fabric
    this.frameBytes = Math.min(MAX_FRAME_BYTES, fabric.mtu - UDP_HEADER_BYTES - OVERHEAD_BYTES.datagram)
  }

  join(network: VirtualNetwork, topic: string): void {
    this.#groups.set(topic, (this.#groups.get(topic) ?? new Set<VirtualNetwork>()).add(network))
  }

  leave(network: VirtualNetwork, topic: string): void {
    const group = this.#groups.get(topic)
    if (group?.delete(network) && group.size === 0) this.#groups.delete(topic)
  }

  /** As on a real port, whoever listens at the address gets it, also a later incarnation. */
  send(from: VirtualNetwork, address: string, frame: Uint8Array): void {
    const departMs = this.#depart(from, frame)
    const to = this.#fabric.machines.get(address)
    if (to && departMs !== undefined) this.#carry(from, to, frame, departMs, false)
  }

  multicast(from: VirtualNetwork, topic: string, frame: Uint8Array): void {
    const departMs = this.#depart(from, frame)
    if (departMs === undefined || !this.#fabric.multicastWorks) return
    for (const to of this.#groups.get(topic) ?? []) {
      if (to !== from && to.machine.zone === from.machine.zone) this.#carry(from, to.machine, frame, departMs, true)
    }
  }

  #depart(from: VirtualNetwork, frame: Uint8Array): number | undefined {
    const { near, scheduler } = this.#fabric
    if (from.machine.uplink.backlogBytes(scheduler.nowMs, near.bandwidth) > near.queueBytes) {
      from.totals.framesDropped++
      return undefined
    }
    from.totals.wireBytesSent += frame.length + OVERHEAD_BYTES.datagram
    return this.#fabric.depart(from.machine, frame.length + OVERHEAD_BYTES.datagram + UDP_HEADER_BYTES)
  }

  #carry(from: VirtualNetwork, to: Machine, frame: Uint8Array, departMs: number, shared: boolean): void {
    const fabric = this.#fabric
    const path = fabric.path(from.machine, to)
    if (!path.udp || fabric.isCut(from.machine, to)) return
    if (fabric.drops('datagram', from.id, to.listening?.id ?? '', shared, frame)) return
    if (fabric.loses(from.machine, to, path, Math.ceil(frame.length / this.frameBytes))) return
    const packetBytes = frame.length + OVERHEAD_BYTES.datagram + UDP_HEADER_BYTES
    for (let copies = fabric.random.chance(path.duplicate) ? 2 : 1; copies > 0; copies--) {
      const arriveMs = fabric.travel(from.machine, to, departMs, packetBytes, true)
      if (arriveMs === undefined) continue
      const heldMs = fabric.random.chance(path.reorder) ? fabric.random.next() * 2 * Math.max(path.latency, 1) : 0
      fabric.scheduler.at(arriveMs + heldMs, () => {
        if (from.crashedAtMs < departMs) return
        fabric.arrive(to, packetBytes, true, () => to.listening?.handleDatagram(from.id, frame, shared))
      })
    }
  }
}
