/** Containers inside containers. It keeps both directions far from the end of the stack. */
export const MAX_VALUE_DEPTH = 100
/** Where the codec gives up. The limit on an event is lower, and is checked on the encoded bytes. */
export const MAX_ENCODED_BYTES = 16 * 1024 * 1024

// MessagePack extension types, for what the format itself lacks.

/** One zero byte. */
export const EXT_UNDEFINED = 0x00
/** A sign byte (1 is negative), then the magnitude, big-endian. */
export const EXT_BIGINT = 0x10
/** The bytes of a Buffer. Plain `bin` is a Uint8Array. */
export const EXT_BUFFER = 0x11
/** Keys and values in turn. */
export const EXT_MAP = 0x12
/** The members in turn. */
export const EXT_SET = 0x13
/** One map: an object with no prototype. */
export const EXT_BARE_OBJECT = 0x14
/** The standard timestamp, type -1. */
export const EXT_TIMESTAMP = 0xff
