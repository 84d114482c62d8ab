import type { Violation } from '../check/violations.ts'
import { emptyLoad } from '../report/load.ts'
import type { Load } from '../report/load.ts'
import type { Role } from './plan.ts'

/** What an actor knows, as plain data. It is handed to the next incarnation, so that a crash hides nothing. */
export interface Tally {
  load: Load
  /** By feed: the next event to publish, and how many were accepted and refused after the warm-up. */
  feeds: Map<number, { next: number; published: number; refused: number }>
  /** By interest, then by feed. `live` is the last event that this incarnation got. */
  seen: Map<number, { last: number; live: number; count: number; publisher: string }>[]
  /** Sequence numbers reported lost, by publisher. */
  reportedLost: Map<string, number>
  ids: string[]
  duplicates: number
  violations: Violation[]
}

export function emptyTally(role: Role): Tally {
  return {
    load: emptyLoad(),
    feeds: new Map(),
    seen: role.interests.map(() => new Map()),
    reportedLost: new Map(),
    ids: [],
    duplicates: 0,
    violations: [],
  }
}
