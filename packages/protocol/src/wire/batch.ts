import { NO_BYTES, malformed } from './codec.ts'
import { EXTRAS, SIZE_MASK, SUBJECT_OFFSET, TRANSACTION, payloadStart, seqAt, seqIn, sizeAt, viewOf } from './record.ts'

/** Checks that `batch` is whole records, in order, within (from, to], and counts them. */
export function checkBatch(batch: Uint8Array, from: number, to: number): number {
  const view = viewOf(batch)
  const { length } = batch
  let count = 0
  for (let at = 0; at < length; count++) {
    if (at + SUBJECT_OFFSET > length) throw malformed('a record does not fit its batch')
    const head = view.getInt32(at, true)
    const end = at + (head & SIZE_MASK)
    const start =
      (head >>> 24) & (EXTRAS | TRANSACTION) ? payloadStart(batch, at) : at + SUBJECT_OFFSET + view.getUint8(at + 16)
    if (end > length || start > end) throw malformed('a record does not fit its batch')
    const seq = seqIn(view, at)
    if (seq <= from || seq > to) throw malformed('a record is out of order')
    from = seq
    at = end
  }
  return count
}

/** Where the first record after `seq` starts, or the batch's length. */
export function offsetAfter(batch: Uint8Array, seq: number): number {
  let at = 0
  while (at < batch.length && seqAt(batch, at) <= seq) at += sizeAt(batch, at)
  return at
}

export function countRecords(batch: Uint8Array): number {
  let count = 0
  for (let at = 0; at < batch.length; at += sizeAt(batch, at)) count++
  return count
}

export function joinBatches(batches: readonly Uint8Array[]): Uint8Array {
  if (batches.length === 0) return NO_BYTES
  return batches.length === 1 ? batches[0] : Buffer.concat(batches)
}

/** The records that pass, as a view of `batch` if they lie together. */
export function filterBatch(batch: Uint8Array, passes: (batch: Uint8Array, at: number) => boolean): Uint8Array {
  const runs: Uint8Array[] = []
  let runStart = 0
  for (let at = 0; at < batch.length;) {
    const end = at + sizeAt(batch, at)
    if (!passes(batch, at)) {
      if (at > runStart) runs.push(batch.subarray(runStart, at))
      runStart = end
    }
    at = end
  }
  if (runStart < batch.length) runs.push(batch.subarray(runStart))
  return joinBatches(runs)
}

/** Several views of one publisher's stream as one batch, in order, with each event once. */
export function mergeBatches(batches: readonly Uint8Array[]): Uint8Array {
  const filled = batches.filter(batch => batch.length > 0)
  if (filled.length < 2) return joinBatches(filled)
  const records = new Map<number, Uint8Array>()
  for (const batch of filled) {
    for (let at = 0; at < batch.length; at += sizeAt(batch, at)) {
      records.set(seqAt(batch, at), batch.subarray(at, at + sizeAt(batch, at)))
    }
  }
  return joinBatches([...records].toSorted(([a], [b]) => a - b).map(([, record]) => record))
}
