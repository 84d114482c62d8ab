import { batchOf } from '../delivery/log.ts'
import type { Log } from '../delivery/log.ts'
import { filterBatch, offsetAfter } from '../wire/batch.ts'
import { NO_BYTES } from '../wire/codec.ts'
import type { Cursor } from './cursor.ts'
import { compileSelector } from './selector.ts'
import type { Selector } from './selector.ts'

/** An answer stops growing at this size, and stops looking after this much, so that no one call holds a node up. */
export const PAGE_BYTES = 512 * 1024
export const SCAN_BYTES = 8 * 1024 * 1024

/** Asks a publisher or a store for the events of `publisher` in (from, to]. */
export interface RangeRequest {
  publisher: string
  from: number
  to: number
  selector: Selector
  /** For the publisher: events from before this time on its monotonic clock are not wanted. */
  sinceMs?: number
  /** For a store: what a reader with these marks has passed is not wanted. */
  marks?: Cursor['marks']
}

/**
 * `covered`: the batch holds everything selected in (from, to]. `missing`: that range is not here. `beyond`: nothing
 * after `from` is here, and `pending`: the same, but it is on its way. An answer never ends inside a transaction.
 */
export interface RangeAnswer {
  outcome: 'covered' | 'missing' | 'beyond' | 'pending'
  to: number
  batch: Uint8Array
  /** With `missing`: the range was gone before the store first ran. */
  early?: boolean
  /** With `beyond`, from a store: it is well, and has copied each of its replicas, so they have no more either. */
  level?: boolean
  /** With `beyond`, from a store: the publisher has fallen silent, and may yet return with more. */
  open?: boolean
  /** With `covered`, from a store: the stores with other subjects that the publisher had events for. */
  others?: readonly string[]
}

/** A publisher's answer, from its log. */
export function readLog(log: Log, { from, to, selector, sinceMs = -Infinity }: RangeRequest): RangeAnswer {
  if (from < log.dropped && log.droppedAt >= sinceMs)
    return { outcome: 'missing', to: Math.min(to, log.dropped), batch: NO_BYTES }
  const passes = compileSelector({ ...selector, since: sinceMs > -Infinity ? 0 : selector.since })
  const batches: Uint8Array[] = []
  let reached = Math.max(from, log.dropped)
  let bytes = 0
  let scanned = 0
  for (
    let i = log.indexAfter(from);
    i < log.chunks.length && reached < to && bytes < PAGE_BYTES && scanned < SCAN_BYTES;
    i++
  ) {
    const chunk = log.chunks.at(i)!
    reached = chunk.to
    if (chunk.sealedAt < sinceMs) continue
    const whole = batchOf(chunk)
    const batch = filterBatch(chunk.from < from ? whole.subarray(offsetAfter(whole, from)) : whole, passes)
    batches.push(batch)
    bytes += batch.length
    scanned += chunk.costBytes
  }
  // Always a copy: the log may have reused this memory by the time the answer is sent.
  return { outcome: reached > from ? 'covered' : 'beyond', to: reached, batch: Buffer.concat(batches) }
}
