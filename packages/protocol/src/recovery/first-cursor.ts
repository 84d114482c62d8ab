import type { Cursor } from './cursor.ts'
import type { Feed } from './feed.ts'
import { keepsAll } from './stores.ts'
import type { StoreEntry } from './stores.ts'

/** Where one store would have a new reader begin. */
export interface Offer {
  store: StoreEntry
  fresh: Cursor
  expiredTime: number
}

/** Joins the stores' offers. For a reader from now, `feeds` say what publishers had sent when they heard of it. */
export function firstCursor(
  offers: readonly Offer[],
  patterns: readonly string[],
  feeds: Iterable<Feed> | false,
): Cursor {
  const { since } = offers[0].fresh
  const cursor: Cursor = { positions: {}, marks: {}, origins: offers.map(({ store }) => store.id), since }
  const pass = (publisher: string, seq: number): void => {
    if (seq > (cursor.positions[publisher] ?? 0)) cursor.positions[publisher] = seq
  }

  // An offer from the past skips what its store has expired, which another store may still hold.
  const skippedTo = ({ expiredTime }: Offer): number => (feeds || expiredTime < since ? 0 : expiredTime)
  const wholes = offers.filter(({ store }) => keepsAll(store, patterns))
  const least = Math.min(...wholes.map(skippedTo))
  for (const offer of offers) {
    const whole = wholes.includes(offer)
    if (whole && skippedTo(offer) > least) continue
    Object.assign(cursor.marks, offer.fresh.marks)
    if (whole || feeds) for (const [publisher, seq] of Object.entries(offer.fresh.positions)) pass(publisher, seq)
  }
  for (const { publisher, horizon } of feeds || []) pass(publisher, horizon)
  return cursor
}
