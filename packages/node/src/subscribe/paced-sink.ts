import type { Peer, Sink } from '@shoal/protocol'
import { SIZE_MASK, seqIn, viewOf } from '@shoal/protocol/wire'
import type { TimeSlice } from '../core/time-slice.ts'
import type { Readers } from './readers.ts'

const PIECE_EVENTS = 64
/** For a few readers with quick handlers. */
const LARGE_PIECE_EVENTS = 512
const FEW_READERS = 8

/**
 * Gives a publisher's batches to its feed in pieces, so that a turn can end between two. The publisher is told that an
 * event is done only once it has been handed to each handler that was ready for it, so a flush waits for that.
 */
export function pacedSink(feed: Sink, peer: Peer, slice: TimeSlice, readers: Readers): Sink {
  const defer = (task: () => void): void =>
    slice.defer(() => {
      task()
      peer.inbox?.sendAck()
    })
  const handlePiece = (from: number, to: number, piece: Uint8Array): void =>
    slice.defers ? defer(() => feed.handleBatch(from, to, piece)) : feed.handleBatch(from, to, piece)

  return {
    handleStatus: status => feed.handleStatus(status),
    handleGap: (from, to) => (slice.defers ? defer(() => feed.handleGap(from, to)) : feed.handleGap(from, to)),
    handleBatch(from, to, batch) {
      let start = 0
      const pieceEvents = slice.quick && readers.size <= FEW_READERS ? LARGE_PIECE_EVENTS : PIECE_EVENTS
      if (to - from > pieceEvents) {
        const view = viewOf(batch)
        for (let at = 0, count = 1; at < batch.length; count++) {
          const end = at + (view.getInt32(at, true) & SIZE_MASK)
          if (count % pieceEvents === 0 && end < batch.length) {
            const seq = seqIn(view, at)
            handlePiece(from, seq, batch.subarray(start, end))
            from = seq
            start = end
          }
          at = end
        }
      }
      handlePiece(from, to, start === 0 ? batch : batch.subarray(start))
    },
    standing(position) {
      const standing = feed.standing(position)
      return { ...standing, done: Math.min(standing.done, readers.handedTo(peer.id)) }
    },
  }
}
