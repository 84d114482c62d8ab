/**
 * One event as bytes. A batch is records end to end, so any run of whole records is a batch too: the log, frames and
 * the store slice and join batches without encoding anything again. Numbers are little-endian.
 *
 *   0   u24  size of the whole record
 *   3   u8   flags
 *   4   u48  sequence number
 *   10  u48  the publisher's wall clock, in milliseconds
 *   16  u8   size of the subject, then the subject
 *       u32  with TRANSACTION: how many events of the transaction follow this one
 *       u32  with EXTRAS: their size, then the extras, a MessagePack map
 *            the payload
 *
 * Every event passes through here twice. Buffer's own methods, and `subarray`, take several times as long.
 */
import { NO_BYTES, asBuffer, malformed } from './codec.ts'
import { decodeValue } from './value.ts'

/** The payload is raw bytes, not MessagePack. */
export const BINARY = 1
export const EXTRAS = 2
export const TRANSACTION = 4
/** The event becomes its subject's current value. */
export const RETAIN = 8
/** The event removes its subject's current value. Only watchers see it. */
export const RETRACT = 16
/** The raw bytes were published as a Buffer, and are delivered as one. */
export const BUFFER = 32

/** A record's first four bytes are its size under this mask, and its flags above it. */
export const SIZE_MASK = 0xffffff
export const SUBJECT_OFFSET = 17
export const MAX_PAYLOAD_BYTES = 8 * 1024 * 1024
export const MAX_RECORD_BYTES = 2 ** 24 - 1
export const MAX_TRANSACTION_BYTES = 32 * 1024 * 1024

export interface Extras {
  headers?: Record<string, string>
  key?: string
  priority?: number
  /** The publisher's own name for the event, by which a repeat is known. */
  id?: string
  /** For queues: milliseconds to wait, or the time to wait for, and then how long the job may wait to begin. */
  delay?: number
  at?: number
  ttl?: number
  /** For each group, the member that gets the event. */
  members?: [group: string, member: string][]
  /** The number under which the publisher awaits replies. */
  request?: number
  /** On a request: when it was made, by the caller's monotonic clock, and how long the caller waits. */
  deadline?: [sentAtMs: number, timeoutMs: number]
  /** A subject on which the publisher would like answers published. */
  reply?: string
  /** On a reply: who asked, and under which number. */
  replyTo?: [node: string, request: number]
  /** On a reply: the responder's error. */
  failure?: string
  failureCode?: string | number
  /** Orders the values of one subject across publishers. */
  stamp?: number
  /** On an event that a closing group member passed on: what it was first published as. */
  origin?: [subject: string, publisher: string, seq: number, time: number]
}

export interface Draft {
  flags: number
  time: number
  subject: Uint8Array
  /** Events of the same transaction after this one. */
  following: number
  extras: Uint8Array | undefined
  payload: Uint8Array
}

export function recordBytes({ flags, subject, extras, payload }: Draft): number {
  return (
    SUBJECT_OFFSET + subject.length + (flags & TRANSACTION ? 4 : 0) + (extras ? 4 + extras.length : 0) + payload.length
  )
}

/** The batches last written and last read. Records come in runs, and getting at a batch's memory is slow. */
const written = { batch: NO_BYTES, view: new DataView(NO_BYTES.buffer) }
const read = { ...written, memory: NO_BYTES.buffer, offset: 0, views: 0 }

/** The class that `Buffer.prototype.subarray` makes its result with. */
export const BufferView = Reflect.get(Buffer, Symbol.species) as new (
  memory: ArrayBufferLike,
  offset: number,
  length: number,
) => Buffer

export function writeRecord(batch: Uint8Array, at: number, size: number, seq: number, draft: Draft): void {
  const { subject, extras } = draft
  if (batch !== written.batch) beginWriting(batch)
  const { view } = written
  view.setInt32(at, size | ((extras ? draft.flags | EXTRAS : draft.flags) << 24), true)
  view.setInt32(at + 4, seq, true)
  view.setInt16(at + 8, seq / 2 ** 32, true)
  view.setInt32(at + 10, draft.time, true)
  view.setInt16(at + 14, draft.time / 2 ** 32, true)
  const subjectBytes = subject.length
  view.setUint8(at + 16, subjectBytes)
  at += SUBJECT_OFFSET
  for (let i = 0; i < subjectBytes; i++) view.setUint8(at++, subject[i])
  if (draft.flags & TRANSACTION) {
    view.setUint32(at, draft.following, true)
    at += 4
  }
  if (extras) {
    view.setUint32(at, extras.length, true)
    batch.set(extras, at + 4)
    at += 4 + extras.length
  }
  batch.set(draft.payload, at)
}

/** For loops over every record of a batch: one load from this does the work of four from the batch. */
export function viewOf(batch: Uint8Array): DataView {
  if (batch !== read.batch) beginReading(batch)
  return read.view
}

/** Names the view last given out, for whoever must know it again without keeping its batch in memory. */
export function viewNumber(): number {
  return read.views
}

export function seqIn(view: DataView, at: number): number {
  const high = view.getUint16(at + 8, true)
  return high === 0 ? view.getUint32(at + 4, true) : view.getUint32(at + 4, true) + high * 2 ** 32
}

export function timeIn(view: DataView, at: number): number {
  return view.getUint32(at + 10, true) + view.getUint16(at + 14, true) * 2 ** 32
}

export function sizeAt(batch: Uint8Array, at: number): number {
  return batch[at] | (batch[at + 1] << 8) | (batch[at + 2] << 16)
}

export function flagsAt(batch: Uint8Array, at: number): number {
  return batch[at + 3]
}

export function seqAt(batch: Uint8Array, at: number): number {
  return readU48(batch, at + 4)
}

export function timeAt(batch: Uint8Array, at: number): number {
  return readU48(batch, at + 10)
}

export function subjectAt(batch: Uint8Array, at: number): string {
  return asBuffer(batch).toString('utf8', at + SUBJECT_OFFSET, subjectEnd(batch, at))
}

/** The last sequence number of the record's transaction, or its own if it is in none. */
export function transactionEndAt(batch: Uint8Array, at: number): number {
  return seqAt(batch, at) + (flagsAt(batch, at) & TRANSACTION ? readU32(batch, subjectEnd(batch, at)) : 0)
}

const NO_EXTRAS: Extras = Object.freeze({})

export function extrasAt(batch: Uint8Array, at: number): Extras {
  if (!(flagsAt(batch, at) & EXTRAS)) return NO_EXTRAS
  const extras = decodeValue(batch, extrasStart(batch, at) + 4, payloadStart(batch, at))
  if (typeof extras !== 'object' || extras === null) throw malformed('the extras of an event are not a map')
  return extras
}

export function payloadStart(batch: Uint8Array, at: number): number {
  const start = extrasStart(batch, at)
  return flagsAt(batch, at) & EXTRAS ? start + 4 + readU32(batch, start) : start
}

/** The event's data. Raw bytes are a view of the batch. */
export function dataAt(batch: Uint8Array, at: number): unknown {
  const view = viewOf(batch)
  const head = view.getInt32(at, true)
  const flags = head >>> 24
  const start = flags & (EXTRAS | TRANSACTION) ? payloadStart(batch, at) : at + SUBJECT_OFFSET + view.getUint8(at + 16)
  const end = at + (head & SIZE_MASK)
  if (!(flags & BINARY)) return decodeValue(batch, start, end)
  const { memory, offset } = read
  return flags & BUFFER
    ? new BufferView(memory, offset + start, end - start)
    : new Uint8Array(memory, offset + start, end - start)
}

function beginWriting(batch: Uint8Array): void {
  written.batch = batch
  written.view = new DataView(batch.buffer, batch.byteOffset, batch.length)
}

function beginReading(batch: Uint8Array): void {
  read.views++
  read.batch = batch
  read.memory = batch.buffer
  read.offset = batch.byteOffset
  read.view = new DataView(read.memory, read.offset, batch.length)
}

function subjectEnd(batch: Uint8Array, at: number): number {
  return at + SUBJECT_OFFSET + batch[at + 16]
}

function extrasStart(batch: Uint8Array, at: number): number {
  return subjectEnd(batch, at) + (flagsAt(batch, at) & TRANSACTION ? 4 : 0)
}

function readU32(from: Uint8Array, at: number): number {
  return (from[at] | (from[at + 1] << 8) | (from[at + 2] << 16) | (from[at + 3] << 24)) >>> 0
}

function readU48(from: Uint8Array, at: number): number {
  return sizeAt(from, at) + sizeAt(from, at + 3) * 2 ** 24
}
