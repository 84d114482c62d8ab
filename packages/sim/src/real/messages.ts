import type { SavedMeter } from '../report/meter.ts'
import type { Progress } from '../workload/actor.ts'
import type { CastFeed, Role } from '../workload/plan.ts'
import type { Tally } from '../workload/tally.ts'

export type Order =
  | {
      type: 'start'
      index: number
      role: Role
      feeds: readonly CastFeed[]
      tally: Tally
      zeroMs: number
      /** The run's private folder, through which its processes meet. */
      folder: string
    }
  | { type: 'begin'; zeroMs: number }
  | { type: 'slow'; delayMs: number }
  /** Write the testament to this file, and die by SIGKILL in the same turn. */
  | { type: 'die'; path: string }

export type News = { type: 'ready' } | { type: 'progress'; progress: Progress } | { type: 'failed'; message: string }

export interface Testament {
  tally: Tally
  meter: SavedMeter
}

/** The system's monotonic clock, which all processes of one host share. */
export function sharedNowMs(): number {
  return Number(process.hrtime.bigint()) / 1e6
}
