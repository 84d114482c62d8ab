import type { Covered } from '@shoal/protocol'
import type { Tail } from '@shoal/protocol/recovery'
import { offsetAfter } from '@shoal/protocol/wire'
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
  const nearest = (): Covered | undefined => tail.after(Math.max(need.from, validFrom))
  const live = ({ to, batch }: Covered): Step => ({ to, batch, replayed: false, lost: undefined })
  const near = nearest()
  if (near && near.from <= need.from) return live(near)
  return fetcher.next({ ...need, to: Math.min(need.to, near?.from ?? Infinity) }).then(step => {
    // What came live during the search is not lost.
    const since = step?.lost ? nearest() : undefined
    if (!step || !since || since.from >= step.to) return step
    if (since.from <= need.from) return live(since)
    return { ...step, to: since.from, batch: step.batch.subarray(0, offsetAfter(step.batch, since.from)) }
  })
}
