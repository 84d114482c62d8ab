/** Joins what several stores have answered for one range, when none of them has all of it. */
import { mergeBatches, offsetAfter } from '../wire/batch.ts'
import type { Patience } from './context.ts'
import type { RangeAnswer, RangeRequest } from './log-reader.ts'
import { coversShare, keepsAll } from './stores.ts'
import type { StoreEntry, Stores } from './stores.ts'

export interface Need extends RangeRequest {
  /** Up to here only what stores keep was promised, so what none of them keeps is no loss. */
  keptTo: number
  /** The stores that there were when the reader's cursor began. */
  origins?: readonly string[]
  patience: Patience
}

export interface Reply {
  store: StoreEntry
  answer: RangeAnswer | undefined
}

export interface Joined {
  to: number
  batch: Uint8Array
  /** Whether any store knew of the range. */
  known: boolean
  /** Whether nothing that the reader is owed is missing up to `to`. */
  whole: boolean
  /** A store may yet have more. */
  pending: boolean
  /** A running store did not answer, or a narrow one has yet to hear the last of the publisher. */
  silent: boolean
}

/** `missed` are the stores that are still waited for, though no running one may know of them. */
export function joinAnswers(
  need: Need,
  replies: readonly Reply[],
  stores: Stores,
  missed: readonly StoreEntry[] = [],
): Joined {
  const { from, keptTo } = need
  const { patterns } = need.selector
  const having = (...outcomes: (RangeAnswer['outcome'] | undefined)[]): Reply[] =>
    replies.filter(({ answer }) => outcomes.includes(answer?.outcome))
  const covered = having('covered')
  const reached = having('covered', 'missing').map(({ answer }) => answer!.to)
  const to = Math.min(from < keptTo ? keptTo : Infinity, ...(reached.length > 0 ? reached : [need.to]))
  const subjects = covered.flatMap(({ store }) => store.subjects)
  return {
    to,
    batch: mergeBatches(covered.map(({ answer }) => answer!.batch.subarray(0, offsetAfter(answer!.batch, to)))),
    known: reached.length > 0,
    whole:
      coversShare(subjects, ['>'], patterns) || (from < keptTo && hasAllThatWasKept(need, replies, stores, missed)),
    pending: having('pending').length > 0,
    silent: replies.some(({ store, answer }) => !answer || (answer.open && !keepsAll(store, patterns))),
  }
}

/** Whether the answers add up to all that stores have kept of a range since the reader's cursor began. */
function hasAllThatWasKept(
  { selector: { patterns }, origins = [] }: Need,
  replies: readonly Reply[],
  { live, absent }: Stores,
  missed: readonly StoreEntry[],
): boolean {
  // A store that came later is not expected to have the past, unless it may have come in place of one that did.
  const noneReplaced = origins.every(id => live.some(store => store.id === id))
  const owed = replies.flatMap(({ answer }) => answer?.others ?? [])
  const covered: string[] = []
  const tooLate: string[] = []
  const lacking: StoreEntry[] = []
  // One that is away may well have what the others came too late for.
  const unheard = [...absent, ...missed]
  for (const { store, answer } of replies) {
    // A publisher that had nothing for a narrow store leaves no trace there.
    const mayHaveNone = !keepsAll(store, patterns) && !owed.includes(store.id)
    if (answer?.outcome === 'covered' || (answer?.level && mayHaveNone)) covered.push(...store.subjects)
    else if (answer?.early && origins.includes(store.id)) tooLate.push(...store.subjects)
    else if (!answer) unheard.push(store)
    else if (answer.outcome === 'beyond' ? answer.open || !mayHaveNone : !(answer.early && noneReplaced))
      lacking.push(store)
  }
  const explained = [...covered, ...tooLate]
  return (
    explained.length > 0 &&
    lacking.every(({ subjects }) => coversShare(explained, subjects, patterns)) &&
    unheard.every(({ subjects }) => coversShare(covered, subjects, patterns))
  )
}
