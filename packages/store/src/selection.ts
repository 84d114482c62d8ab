import { compileSelector } from '@shoal/protocol/recovery'
import type { Selector } from '@shoal/protocol/recovery'
import { SIZE_MASK, SUBJECT_OFFSET, filterBatch, sameSubject, viewOf } from '@shoal/protocol/wire'

const LENGTH_OFFSET = SUBJECT_OFFSET - 1

/** Gives the records of a batch that are wanted, as a view of it if they lie together. */
export type Select = (batch: Uint8Array) => Uint8Array

export function compileSelection(selector: Selector): Select {
  const passes = compileSelector(selector)
  if (selector.where || selector.since) return batch => filterBatch(batch, passes)
  return batch => (batch.length > 0 && hasOneSubject(batch) && passes(batch, 0) ? batch : filterBatch(batch, passes))
}

/** Comparing subjects takes a fifth as long as matching each. */
function hasOneSubject(batch: Uint8Array): boolean {
  const view = viewOf(batch)
  for (let at = 0, end = batch.length; at < end; at += view.getInt32(at, true) & SIZE_MASK)
    if (!sameSubject(view, at + LENGTH_OFFSET, LENGTH_OFFSET)) return false
  return true
}
