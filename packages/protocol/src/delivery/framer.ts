import type { Parts } from '../context.ts'
import { joinBatches } from '../wire/batch.ts'
import { lengthOf } from '../wire/codec.ts'
import { ANYONE, FRAME_OVERHEAD_BYTES, encodeFrame } from '../wire/frame.ts'
import type { Stream } from '../wire/frame.ts'
import type { Audience } from './audience.ts'
import type { Log } from './log.ts'

const MAX_CACHED_FRAMES = 128

/** Something to send: the events in (from, to], or with `end`, bytes `offset` to `end` of record `to`. */
export interface Piece {
  from: number
  to: number
  offset: number
  end: number
  /** How often it has been sent before. */
  tries: number
}

export interface Framed {
  /** What the frame carries. */
  piece: Piece
  /** What is left of the piece asked for. */
  rest: Piece[]
  /** Views of the log, which reuses its memory. Unless the reader `keeps` them: then a copy. */
  parts: Parts
  bytes: number
  events: number
}

export interface Recipient {
  /** The receiver to name in a frame that holds for it alone. */
  receiver: string
  /** Relays need a receiver in every frame. */
  addressed: boolean
  /** It is known to want nothing between the piece's start and this. */
  skipTo: number
  maxBytes: number
  /** Only the datagram lane is done with a frame at once. */
  keeps: boolean
  wants(audience: Audience): boolean
}

export function wholePiece(from: number, to: number, tries = 0): Piece {
  return { from, to, offset: 0, end: 0, tries }
}

/** Turns pieces of a log into frames. Readers that get the same bytes get the same frame, to be sealed once. */
export class Framer {
  readonly #log: Log
  readonly #sender: string
  readonly #stream: Stream
  readonly #recent = new Map<number, { to: number; bytes: number; parts: Parts; copy?: Parts }>()

  constructor(log: Log, sender: string, stream: Stream) {
    this.#log = log
    this.#sender = sender
    this.#stream = stream
  }

  /** The first frame of a piece. */
  frame(piece: Piece, reader: Recipient): Framed {
    const room = reader.maxBytes - FRAME_OVERHEAD_BYTES
    if (piece.end > 0) {
      const [record] = this.#log.cut(piece.to - 1, piece.to, 0, () => true).parts
      return this.#fragment(piece, record, room, reader)
    }

    const { from, tries } = piece
    const cut = this.#log.cut(Math.max(from, reader.skipTo), piece.to, room, reader.wants)
    const rest = cut.to < piece.to ? [wholePiece(cut.to, piece.to, tries)] : []
    if (cut.bytes > room) {
      const framed = this.#fragment({ from, to: cut.to, offset: 0, end: cut.bytes, tries }, cut.parts[0], room, reader)
      framed.rest.push(...rest)
      return framed
    }

    const common = cut.complete && reader.skipTo <= from && !reader.addressed && this.#stream === 'events'
    const recent = common && tries === 0 ? this.#recent.get(from) : undefined
    let parts: Parts
    if (recent?.to === cut.to && recent.bytes === cut.bytes) {
      // Only a second reader's copy is cached. With one reader, it would be kept from the collector for nothing.
      parts = reader.keeps ? (recent.copy ??= copyParts(recent.parts)) : recent.parts
    } else {
      const body = { stream: this.#stream, from, to: cut.to }
      parts = [
        encodeFrame(this.#sender, common ? ANYONE : reader.receiver, { type: 'data', body }),
        joinBatches(cut.parts),
      ]
      if (common) this.#remember(from, cut.to, cut.bytes, parts)
      if (reader.keeps) parts = copyParts(parts)
    }
    return {
      piece: wholePiece(from, cut.to, tries),
      rest,
      parts,
      bytes: lengthOf(parts),
      events: cut.events,
    }
  }

  /** Lets go of cached frames, which hold on to the log's memory. */
  forget(): void {
    this.#recent.clear()
  }

  #fragment(piece: Piece, record: Uint8Array, room: number, reader: Recipient): Framed {
    const { from, to, offset } = piece
    const end = Math.min(piece.end, offset + room)
    const body = { stream: this.#stream, from, to, size: record.length, offset }
    const head = encodeFrame(this.#sender, reader.receiver, { type: 'fragment', body })
    const parts = [head, record.subarray(offset, end)]
    return {
      piece: { ...piece, end },
      rest: end < piece.end ? [{ ...piece, offset: end }] : [],
      parts: reader.keeps ? copyParts(parts) : parts,
      bytes: head.length + end - offset,
      events: offset === 0 ? 1 : 0,
    }
  }

  #remember(from: number, to: number, bytes: number, parts: Parts): void {
    if (this.#recent.size >= MAX_CACHED_FRAMES) this.#recent.clear()
    this.#recent.set(from, { to, bytes, parts })
  }
}

function copyParts(parts: Parts): Parts {
  return [Buffer.concat(parts)]
}
