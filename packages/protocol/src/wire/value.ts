// MessagePack, by msgpackr. The layer around it refuses what would not come back the same, and ill-formed bytes.
export { decodeValue } from './value-decoder.ts'
export { encodePlain, encodeValue } from './value-encoder.ts'
