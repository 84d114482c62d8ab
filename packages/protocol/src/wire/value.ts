// MessagePack, written here because a value must come back the same or be refused, and hostile bytes must be refused
// too. Around a general library each of those takes a second walk over the value, as long as the codec itself.
export { decodeValue } from './value-decoder.ts'
export { encodeValue } from './value-encoder.ts'
