/** A way to carry frames to one peer. */
export type Lane = 'gossip' | 'stream' | 'datagram'

/** A way to carry one frame to many peers. Multicast counts as the datagram lane. */
export type SharedLane = 'gossip' | 'multicast'

export const LANES: readonly Lane[] = ['gossip', 'stream', 'datagram']

/** The gossip topic that carries membership and interest. */
export const CONTROL_TOPIC = 'control'

/** No frame is longer, on any lane. Sealed, it still fits one UDP datagram. */
export const MAX_FRAME_BYTES = 65_000
