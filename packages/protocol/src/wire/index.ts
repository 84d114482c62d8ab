/** The formats of frames, messages, records and values. */
export { countRecords, filterBatch, joinBatches, mergeBatches, offsetAfter } from './batch.ts'
export { MAX_PIECES, call, cutter, piecesOf } from './call.ts'
export type { Call } from './call.ts'
export { crc32 } from './checksum.ts'
export { NO_BYTES, asBuffer, decode, lengthOf } from './codec.ts'
export { WIRE_VERSION } from './frame.ts'
export type { Ack, Cutover, Status } from './frame.ts'
export { readId } from './id.ts'
export type { Departure } from './message.ts'
export {
  BINARY,
  BUFFER,
  BufferView,
  EXTRAS,
  MAX_PAYLOAD_BYTES,
  MAX_RECORD_BYTES,
  MAX_TRANSACTION_BYTES,
  RETAIN,
  RETRACT,
  SIZE_MASK,
  SUBJECT_OFFSET,
  TRANSACTION,
  dataAt,
  extrasAt,
  flagsAt,
  payloadStart,
  recordBytes,
  seqAt,
  seqIn,
  sizeAt,
  subjectAt,
  timeAt,
  timeIn,
  transactionEndAt,
  viewNumber,
  viewOf,
  writeRecord,
} from './record.ts'
export type { Draft, Extras } from './record.ts'
export { SubjectCache, sameSubject } from './subject-cache.ts'
export { decodeValue, encodePlain, encodeValue } from './value.ts'
