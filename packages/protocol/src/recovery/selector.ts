import { compileFilter } from '../subject/filter.ts'
import { MatchIndex } from '../subject/match-index.ts'
import { dataAt, timeAt } from '../wire/record.ts'
import { SubjectCache } from '../wire/subject-cache.ts'
import { decodeValue } from '../wire/value.ts'

/** Which events a reader asks a publisher or a store for. */
export interface Selector {
  patterns: readonly string[]
  /** An encoded content filter. */
  where?: Uint8Array
  /** Leaves out events published before this, by the publisher's wall clock. */
  since?: number
}

export type RecordTest = (batch: Uint8Array, at: number) => boolean

export function compileSelector({ patterns, where, since = 0 }: Selector): RecordTest {
  const index = new MatchIndex<true>()
  for (const pattern of patterns) index.add(pattern, true)
  const subjects = new SubjectCache(subject => index.match(subject).length > 0)
  const filter = where && compileFilter(decodeValue(where))
  return (batch, at) =>
    subjects.at(batch, at) && (since === 0 || timeAt(batch, at) >= since) && (!filter || filter(dataAt(batch, at)))
}
