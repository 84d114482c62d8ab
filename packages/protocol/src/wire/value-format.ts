/** Containers inside containers. It keeps both directions far from the end of the stack. */
export const MAX_VALUE_DEPTH = 100
/** Where the codec gives up. The limit on an event is lower, and is checked on the encoded bytes. */
export const MAX_ENCODED_BYTES = 16 * 1024 * 1024

/** MessagePack extension types, for what the format itself lacks. */
export const EXT = {
  /** One zero byte. */
  undefined: 0x00,
  /** A sign byte (1 is negative), then the magnitude, big-endian. */
  bigint: 0x10,
  /** The bytes of a Buffer. Plain `bin` is a Uint8Array. */
  buffer: 0x11,
  /** Keys and values in turn. */
  map: 0x12,
  /** The members in turn. */
  set: 0x13,
  /** One map: an object with no prototype. */
  bareObject: 0x14,
  /** The standard timestamp, type -1. */
  timestamp: 0xff,
} as const
