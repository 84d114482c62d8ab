import type { Peer } from '../membership/peer.ts'
import { covers, overlaps } from '../subject/grammar.ts'

/** A store, whether or not it is running. */
export interface StoreEntry {
  id: string
  /** Where it runs. A new store in the same seat replaces one that is not running. */
  seat: string
  subjects: string[]
}

export interface RunningStore extends StoreEntry {
  peer: Peer
}

/** What a node knows of the stores. */
export interface Stores {
  readonly live: readonly RunningStore[]
  readonly absent: readonly StoreEntry[]
  recentlyLeft(withinMs: number): StoreEntry[]
  bestFirst(stores: readonly RunningStore[]): RunningStore[]
  planFor(patterns: readonly string[]): RunningStore[] | undefined
}

export function keepsAll({ subjects }: { subjects: readonly string[] }, patterns: readonly string[]): boolean {
  return patterns.every(pattern => subjects.some(kept => covers(kept, pattern)))
}

export function keepsAny({ subjects }: StoreEntry, patterns: readonly string[]): boolean {
  return patterns.some(pattern => subjects.some(kept => overlaps(kept, pattern)))
}

/** The stores that keep any of the patterns and are not running, however long ago they were missed. */
export function keepersAway(stores: Stores, patterns: readonly string[]): StoreEntry[] {
  return [...stores.absent, ...stores.recentlyLeft(Infinity)].filter(store => keepsAny(store, patterns))
}

/** Whether `subjects` include all that a store which keeps `kept` has for a reader of `patterns`. */
export function coversShare(
  subjects: readonly string[],
  kept: readonly string[],
  patterns: readonly string[],
): boolean {
  const included = (pattern: string): boolean => subjects.some(subject => covers(subject, pattern))
  return patterns.every(pattern => included(pattern) || kept.every(own => !overlaps(own, pattern) || included(own)))
}
