import type { Covered } from '@shoal/protocol/delivery/assembler.ts'
import type { Tail } from '@shoal/protocol/recovery/tail.ts'
import type { Fetcher, Need, Step } from './fetcher.ts'

/**
 * The next stretch for a reader that is behind the live stream: at once from the tail if that holds it, and otherwise
 * fetched. Live batches hold for the reader only after `validFrom`.
 */
export function nextStep(
  fetcher: Fetcher,
  tail: Tail,
  validFrom: number,
  need: Need,
): Step | Promise<Step | undefined> {
  const { from } = need
  const near: Covered | undefined = tail.after(Math.max(from, validFrom))
  if (near && near.from <= from) return { to: near.to, batch: near.batch, replayed: false, lost: undefined }
  return fetcher.next({ ...need, to: Math.min(need.to, near?.from ?? Infinity) })
}
