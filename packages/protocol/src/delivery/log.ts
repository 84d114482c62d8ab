import { Fifo } from '../fifo.ts'
import { NO_BYTES, lengthOf } from '../wire/codec.ts'
import { recordBytes, sizeAt, writeRecord } from '../wire/record.ts'
import type { Draft } from '../wire/record.ts'
import type { Audience } from './audience.ts'
import { giveBackSlab, takeSlab } from './slabs.ts'

/** What a chunk and a span cost in memory beside their records. */
const CHUNK_COST_BYTES = 256
const SPAN_COST_BYTES = 64

/** Events (from, to] of a chunk, which share an audience, and where their bytes lie in its slab. */
export interface Span {
  readonly audience: Audience
  readonly from: number
  to: number
  readonly start: number
  end: number
}

/** A sealed batch of events (from, to]. A transaction is one chunk, so it is kept or dropped whole. */
export interface Chunk {
  readonly from: number
  readonly to: number
  /** Overwritten once the chunk is dropped: whoever keeps any of it beyond the current call must copy. */
  readonly slab: Uint8Array
  readonly spans: readonly Span[]
  readonly transaction: boolean
  sealedAt: number
  /** Bytes of all earlier chunks, dropped or not. */
  readonly offset: number
  readonly costBytes: number
}

/** The events in (from, to] for one reader. */
export interface Cut {
  to: number
  parts: Uint8Array[]
  bytes: number
  events: number
  /** Nothing that any other node wants was left out. */
  complete: boolean
}

/** A view of the chunk's records. */
export function batchOf({ slab, spans }: Chunk): Uint8Array {
  return slab.subarray(spans[0].start, spans.at(-1)!.end)
}

/** One sequence of events, with the audience that each had when it was published. */
export class Log {
  /** The last sequence number given out. */
  head: number
  /** Everything up to here has been dropped. */
  dropped: number
  /** When the newest dropped chunk was sealed. */
  droppedAt = -Infinity
  /** Memory held, in bytes. */
  bytes = 0
  /** Bytes ever sealed. */
  offset = 0
  readonly chunks = new Fifo<Chunk>()

  #slab = NO_BYTES
  #end = 0
  #spans: Span[] = []
  #span: Span | undefined
  #inTransaction = false
  /** Chunks closed since the last `seal`, which gives them their time. */
  #closed: Chunk[] = []
  #hint = { seq: -1, at: 0 }

  constructor(head = 0) {
    this.head = head
    this.dropped = head
  }

  append(draft: Draft, audience: Audience, size = recordBytes(draft)): number {
    if (this.#end + size > this.#slab.length) this.#renew(size)
    const at = this.#end
    const span = this.#span?.audience === audience ? this.#span : this.#openSpan(audience)
    writeRecord(this.#slab, at, size, (span.to = ++this.head), draft)
    span.end = this.#end = at + size
    this.bytes += size
    return this.head
  }

  /** Appends a record whose payload goes on with `more`. */
  appendJoined(draft: Draft, more: readonly Uint8Array[], audience: Audience): void {
    const moreBytes = lengthOf(more)
    this.append(draft, audience, recordBytes(draft) + moreBytes)
    let at = this.#end - moreBytes
    for (const part of more) {
      this.#slab.set(part, at)
      at += part.length
    }
  }

  appendTransaction(events: readonly { draft: Draft; audience: Audience }[]): number {
    const size = events.reduce((sum, { draft }) => sum + recordBytes(draft), 0)
    this.#close(0)
    if (this.#end + size > this.#slab.length) this.#renew(size)
    this.#inTransaction = true
    for (const { draft, audience } of events) this.append(draft, audience)
    this.#close(0)
    this.#inTransaction = false
    return this.head
  }

  /** Makes what has been appended readable, and returns the new chunks. */
  seal(now: number): Chunk[] {
    this.#close(0)
    const sealed = this.#closed
    this.#closed = []
    for (const chunk of sealed) {
      chunk.sealedAt = now
      this.chunks.push(chunk)
    }
    return sealed
  }

  dropOldest(): void {
    const chunk = this.chunks.shift()!
    this.dropped = chunk.to
    this.droppedAt = chunk.sealedAt
    this.bytes -= chunk.costBytes
    const nextSlab = (this.chunks.at(0) ?? this.#closed[0])?.slab ?? this.#slab
    if (chunk.slab !== nextSlab) giveBackSlab(chunk.slab)
    if (this.bytes > 0) return
    giveBackSlab(this.#slab)
    this.#slab = NO_BYTES
    this.#end = 0
  }

  /** The index of the first chunk with an event after `seq`. */
  indexAfter(seq: number): number {
    let low = 0
    for (let high = this.chunks.length; low < high;) {
      const middle = (low + high) >> 1
      if (this.chunks.at(middle)!.to > seq) high = middle
      else low = middle + 1
    }
    return low
  }

  /** Roughly how many bytes had been sealed at `seq`. */
  offsetAt(seq: number): number {
    return this.chunks.at(this.indexAfter(seq))?.offset ?? this.offset
  }

  /**
   * Reads from `from` towards `limit`, up to `maxBytes`. A first record that is longer comes alone, for the caller to
   * fragment. Frames end where spans do when they can, so that readers at the same place get the same frame.
   */
  cut(from: number, limit: number, maxBytes: number, wants: (audience: Audience) => boolean): Cut {
    const cut: Cut = { to: limit, parts: [], bytes: 0, events: 0, complete: from >= this.dropped }
    for (let i = this.indexAfter(from); i < this.chunks.length; i++) {
      const chunk = this.chunks.at(i)!
      for (let s = spanAfter(chunk, from); s < chunk.spans.length; s++) {
        const span = chunk.spans[s]
        if (span.from >= limit) return cut
        if (!wants(span.audience)) {
          if (span.audience.remote) cut.complete = false
        } else if (!this.#take(cut, chunk, span, Math.max(from, span.from), maxBytes)) return cut
      }
    }
    return cut
  }

  /** Adds the span's events after `seq` to the cut. Returns false, having set where the cut ends, if not all fit. */
  #take(cut: Cut, { slab: bytes }: Chunk, span: Span, seq: number, maxBytes: number): boolean {
    const start = this.#locate(bytes, span, seq)
    const limit = Math.min(span.to, cut.to)
    const room = maxBytes - cut.bytes
    let end = span.end
    let last = limit
    if (limit < span.to || end - start > room) {
      end = start
      last = seq
      if (cut.events === 0 || limit < span.to || span.end - start > maxBytes) {
        for (; last < limit && end - start + sizeAt(bytes, end) <= room; last++) end += sizeAt(bytes, end)
      }
      if (last === seq && cut.events === 0) {
        end += sizeAt(bytes, end)
        last++
      }
      this.#hint = { seq: last, at: end }
    }
    if (end > start) {
      const previous = cut.parts.at(-1)
      const offset = bytes.byteOffset + start
      if (previous?.buffer === bytes.buffer && previous.byteOffset + previous.length === offset) {
        cut.parts[cut.parts.length - 1] = new Uint8Array(
          bytes.buffer,
          previous.byteOffset,
          previous.length + end - start,
        )
      } else if (previous) cut.parts.push(bytes.subarray(start, end))
      else cut.parts = [bytes.subarray(start, end)]
    }
    cut.bytes += end - start
    cut.events += last - seq
    if (last === limit && cut.bytes <= maxBytes) return true
    cut.to = last
    return false
  }

  #locate(bytes: Uint8Array, span: Span, seq: number): number {
    if (seq === span.from) return span.start
    if (seq === this.#hint.seq) return this.#hint.at
    let at = span.start
    for (let passed = span.from; passed < seq; passed++) at += sizeAt(bytes, at)
    return at
  }

  #openSpan(audience: Audience): Span {
    const span = { audience, from: this.head, to: 0, start: this.#end, end: 0 }
    // Most chunks have one span, and an array that has grown keeps room for 17.
    if (this.#span) this.#spans.push(span)
    else this.#spans = [span]
    return (this.#span = span)
  }

  #renew(size: number): void {
    this.#close(this.#slab.length - this.#end)
    this.#slab = takeSlab(size, this.#slab.length)
    this.#end = 0
  }

  #close(wastedBytes: number): void {
    if (!this.#span) return
    const bytes = this.#end - this.#spans[0].start
    const overhead = wastedBytes + CHUNK_COST_BYTES + this.#spans.length * SPAN_COST_BYTES
    this.#closed.push({
      from: this.#spans[0].from,
      to: this.head,
      slab: this.#slab,
      spans: this.#spans,
      transaction: this.#inTransaction,
      sealedAt: 0,
      offset: this.offset,
      costBytes: bytes + overhead,
    })
    this.bytes += overhead
    this.offset += bytes
    this.#span = undefined
  }
}

function spanAfter({ spans }: Chunk, seq: number): number {
  let low = 0
  for (let high = spans.length; low < high;) {
    const middle = (low + high) >> 1
    if (spans[middle].to > seq) high = middle
    else low = middle + 1
  }
  return low
}
