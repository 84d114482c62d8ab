import type { Lane } from '@shoal/protocol'

/** A frame on one hop. */
export interface FrameInFlight {
  lane: Lane
  /** Node ids. */
  from: string
  to: string
  /** Whether it was broadcast, by gossip or multicast. */
  shared: boolean
  bytes: Uint8Array
}

export interface Warning {
  /** A node id. */
  node: string
  code: string
  message: string
}
