/** When a backlog is better sent over a link than in small datagrams. */
import type { Path } from '../membership/path.ts'
import type { Piece } from './framer.ts'
import type { Log } from './log.ts'

const BULK_BYTES = 32 * 1024
/** From five datagrams one write to a link is cheaper. That is worth no dial, nor TCP's slow start on a long path. */
const NEAR_BULK_BYTES = 6 * 1024
const NEAR_MS = 10

export function bulkBytesOn(path: Path): number {
  return path.linked && path.roundTrip.ms < NEAR_MS ? NEAR_BULK_BYTES : BULK_BYTES
}

/** Roughly, as it counts events for other peers too. Nothing up to `quietTo` is for this one. */
export function backlogBytesOf({ from, to, offset, end }: Piece, log: Log, quietTo: number): number {
  return end > 0 ? end - offset : log.offsetAt(to) - log.offsetAt(Math.max(from, quietTo))
}
