import { Bottleneck } from './bottleneck.ts'
import type { VirtualNetwork } from './network.ts'

/** What outlives a crash: an address and its network interface. */
export class Machine {
  readonly index: number
  readonly address: string
  readonly zone: string
  readonly uplink = new Bottleneck()
  readonly downlink = new Bottleneck()
  /** Packets in the downlink's queue. */
  arriving = 0
  /** How far its wall clock is ahead. */
  skewMs = 0
  /** The furthest that its wall clock has been off. */
  worstSkewMs = 0
  /** The network of the process that is listening here now. */
  listening: VirtualNetwork | undefined

  constructor(index: number, zone: string) {
    this.index = index
    this.address = `n${index}.invalid:7400`
    this.zone = zone
  }
}
