import { joinBatches } from './batch.ts'
import { ByteWriter, bytes, choice, encode, struct, text, uint } from './codec.ts'
import type { Decoded } from './codec.ts'
import { FULL_BATCH_BYTES } from './frame.ts'
import { CALL_TYPE } from './message.ts'

export const MAX_PIECES = 32
/** With its record's header and its call's, a small piece fills one frame, and so needs no putting together. */
const SMALL_PIECE_BYTES = FULL_BATCH_BYTES - 40
const LARGE_PIECE_BYTES = 4 * 1024 * 1024

const fields = { kind: choice('request', 'piece', 'answer', 'failure'), id: uint, name: text, value: bytes }
const upToBlob = struct({ ...fields, blobBytes: uint })

/**
 * A request or its answer, inside a `call` message. `value` is MessagePack. `blob` holds batches, and one that is long
 * goes ahead in pieces. A failure has its error code in `name`.
 */
export const call = struct({ ...fields, blob: bytes })

export type Call = Decoded<typeof call>

/** A whole `call` message, but for the bytes of the blob that ends it. */
export function callHead({ kind, id, name, value }: Omit<Call, 'blob'>, blobBytes: number): Uint8Array {
  const head = encode(upToBlob, { kind, id, name, value, blobBytes })
  const writer = new ByteWriter()
  writer.byte(CALL_TYPE)
  uint.write(writer, head.length + blobBytes)
  const at = writer.claim(head.length)
  writer.buffer.set(head, at)
  return writer.finish()
}

/** Cuts a blob into pieces, without copying it. The last goes with the answer, so after others it is empty. */
export function piecesOf(blob: readonly Uint8Array[]): Uint8Array[][] {
  let pieces = cut(blob, SMALL_PIECE_BYTES)
  if (pieces.length >= MAX_PIECES) pieces = cut(blob, LARGE_PIECE_BYTES)
  return pieces.length > 1 ? [...pieces, []] : pieces
}

/** Gives a blob's bytes in turn, so many at a time. It copies only what lies in more than one piece. */
export function cutter(pieces: readonly Uint8Array[]): (size: number) => Uint8Array {
  let index = 0
  let at = 0
  return size => {
    const parts: Uint8Array[] = []
    while (size > 0 && index < pieces.length) {
      const part = pieces[index].subarray(at, at + size)
      if (part.length > 0) parts.push(part)
      size -= part.length
      at += part.length
      if (at === pieces[index].length) [index, at] = [index + 1, 0]
    }
    return joinBatches(parts)
  }
}

/** A part that fits one piece is kept whole. */
function cut(blob: readonly Uint8Array[], pieceBytes: number): Uint8Array[][] {
  const pieces: Uint8Array[][] = [[]]
  let room = pieceBytes
  for (let part of blob) {
    while (part.length > room) {
      if (part.length > pieceBytes) {
        pieces.at(-1)!.push(part.subarray(0, room))
        part = part.subarray(room)
      }
      pieces.push([])
      room = pieceBytes
    }
    pieces.at(-1)!.push(part)
    room -= part.length
  }
  return pieces
}
