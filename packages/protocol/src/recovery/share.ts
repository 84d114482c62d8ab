import { covers, overlaps } from '../subject/grammar.ts'

/** Whether `subjects` include all that a store which keeps `kept` has for a reader of `patterns`. */
export function coversShare(
  subjects: readonly string[],
  kept: readonly string[],
  patterns: readonly string[],
): boolean {
  const included = (pattern: string): boolean => subjects.some(subject => covers(subject, pattern))
  return patterns.every(pattern => included(pattern) || kept.every(own => !overlaps(own, pattern) || included(own)))
}
