/** A way to carry frames to one peer. */
export type Lane = 'gossip' | 'stream' | 'datagram'

/** A way to carry one frame to many peers. Multicast counts as the datagram lane. */
export type SharedLane = 'gossip' | 'multicast'

export const LANES: readonly Lane[] = ['gossip', 'stream', 'datagram']

/** The gossip topic that carries membership and interest. */
export const CONTROL_TOPIC = 'control'

/** No frame is longer, on any lane. Sealed, it still fits one UDP datagram. */
export const MAX_FRAME_BYTES = 65_000

/** From this size a datagram wastes next to none of the memory that the kernel gives it. */
export const FULL_DATAGRAM_BYTES = 60_000

/** What a datagram counts for against its receiver's buffer. The kernel charges a short one far more than its size. */
export function bufferCost(bytes: number): number {
  return bytes >= FULL_DATAGRAM_BYTES ? bytes >> 1 : Math.max(bytes, 1024)
}
