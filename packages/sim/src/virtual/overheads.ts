/** Bytes that the real lanes add to a frame, which the virtual ones count and send too. */
export const OVERHEAD_BYTES = {
  /** Sender, nonce and tag. */
  datagram: 30,
  /** A length, a yamux header and a TLS record. */
  stream: 38,
  /** The same, and gossipsub's envelope. */
  gossip: 80,
  /** TLS, the key's proof and identify, in each direction. */
  handshake: 2000,
} as const

/** IPv4 and UDP. They take room in a packet, but are not among the bytes that a node hands to its system. */
export const UDP_HEADER_BYTES = 28
