import { RETRY_MS } from './activity.ts'
import type { Activity } from './activity.ts'
import type { Call, Reader } from './context.ts'
import { keepsAll } from './stores.ts'
import type { StoreEntry } from './stores.ts'

/** Gives a reader's position in one stream, or undefined while it waits. */
export type Locate = (activity: Activity) => number | undefined

/**
 * How far the stores' word holds for a reader. A narrow store passes over subjects that it does not keep, and the
 * publisher owes the reader those too after `owedAfter`.
 */
export function vouchedTo(stores: readonly StoreEntry[], { selector }: Reader, owedAfter: number): number {
  return stores.some(store => keepsAll(store, selector.patterns)) ? Infinity : owedAfter
}

/**
 * A publisher that is not in a cursor may have been folded into a mark, which only a store can tell. A store that
 * does not answer is asked again: taking that for position 0 would give the publisher's events twice.
 */
export function locateByCursor(reader: Reader, publisher: string, owedAfter: () => number): Locate {
  const { selector, progress } = reader
  let asked: { stores: StoreEntry[]; calls: Call<'head'>[] } | undefined
  return activity => {
    const { marks, positions } = progress!.received
    if (!asked) {
      if (publisher in positions) return positions[publisher]
      const stores = activity.context.stores.planFor(selector.patterns) ?? []
      asked = { stores, calls: stores.map(({ peer }) => activity.call(peer, 'head', { publisher, marks, selector })) }
    }
    const { stores, calls } = asked
    if (calls.some(({ pending }) => pending)) return undefined
    asked = undefined
    const found = calls.flatMap(({ answer }) => answer?.position ?? [])
    if (found.length < calls.length) return activity.sleep(RETRY_MS)
    const stored = found.length > 0 ? Math.min(vouchedTo(stores, reader, owedAfter()), ...found) : 0
    return Math.max(stored, positions[publisher] ?? 0)
  }
}
