import { compileFilter } from '../subject/filter.ts'
import { literalPrefix } from '../subject/grammar.ts'
import { MatchIndex } from '../subject/match-index.ts'
import { SUBJECT_OFFSET, dataAt, timeAt } from '../wire/record.ts'
import { SubjectCache } from '../wire/subject-cache.ts'
import { decodeValue } from '../wire/value.ts'

/** Beyond this many patterns it is cheaper to fetch everything, and match at the reader. */
const MAX_MERGED_PATTERNS = 256

/** Which events a reader asks a publisher or a store for. */
export interface Selector {
  patterns: readonly string[]
  /** An encoded content filter. */
  where?: Uint8Array
  /** Leaves out events published before this, by the publisher's wall clock. */
  since?: number
}

export type RecordTest = (batch: Uint8Array, at: number) => boolean

/** One selector for several readers. It may select more than they want. */
export function mergeSelectors(selectors: readonly Selector[]): Selector {
  if (selectors.length === 1) return { ...selectors[0] }
  const patterns = [...new Set(selectors.flatMap(selector => selector.patterns))]
  return { patterns: patterns.length > MAX_MERGED_PATTERNS ? ['>'] : patterns }
}

export function compileSelector({ patterns, where, since = 0 }: Selector): RecordTest {
  const index = new MatchIndex<true>()
  for (const pattern of patterns) index.add(pattern, true)
  const subjects = new SubjectCache(subject => index.match(subject).length > 0)
  const named = (patterns.length === 1 && prefixTest(patterns[0])) || ((batch, at) => subjects.at(batch, at))
  const filter = where && compileFilter(decodeValue(where))
  return (batch, at) =>
    named(batch, at) && (since === 0 || timeAt(batch, at) >= since) && (!filter || filter(dataAt(batch, at)))
}

/** For `a.b` and `a.b.>`, comparing bytes is enough. A selector lasts for one page, so its cache is mostly cold. */
function prefixTest(pattern: string): RecordTest | undefined {
  const prefix = literalPrefix(pattern)
  const exact = pattern === prefix
  if (!exact && pattern !== `${prefix}.>`) return undefined
  const wanted = Buffer.from(exact ? prefix : `${prefix}.`)
  return (batch, at) => {
    const start = at + SUBJECT_OFFSET
    if (exact ? batch[start - 1] !== wanted.length : batch[start - 1] <= wanted.length) return false
    for (let i = wanted.length - 1; i >= 0; i--) if (batch[start + i] !== wanted[i]) return false
    return true
  }
}
