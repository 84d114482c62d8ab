import type { Core, QueueOutline } from '@shoal/node/runtime'
import type { OpenJobs } from './open-jobs.ts'
import { boundPatterns } from './state.ts'
import type { QueueState } from './state.ts'

const MAX_OUTLINED_PUBLISHERS = 256

/** What a consumer remembers of a queue, so that it can have a new store make the queue again. */
export function outlineOf(core: Core, state: QueueState, jobs: OpenJobs, saved: QueueOutline['saved']): QueueOutline {
  const { settings, cursor, made = 0, emptied = 0 } = state
  const { board, backlog, parked } = jobs
  // Only a publisher that is still about can give a new store its events again. Parked jobs may be any of them.
  const about = Object.entries(parked.pages > 0 ? {} : cursor.positions).filter(([publisher]) => core.peer(publisher))
  const finished = Object.fromEntries(about.slice(-MAX_OUTLINED_PUBLISHERS))
  const lower = (publisher: string, seq: number): void => {
    if (seq < finished[publisher]) finished[publisher] = seq
  }
  for (const { publisher, seq, redriven } of board.jobs.list()) if (!redriven) lower(publisher, seq - 1)
  for (const [publisher, from] of backlog.spans) lower(publisher, from)
  return { since: Math.max(made, emptied), settings, subjects: boundPatterns(state), finished, saved }
}
