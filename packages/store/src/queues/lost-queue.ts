/** A store's disk can be lost while the queue's consumers run on. They remember enough to make the queue again. */
import type { Core, QueueOutline, Roster } from '@shoal/node/runtime'
import type { Cursor } from '@shoal/protocol/recovery'
import { keepsAny } from '@shoal/protocol/recovery'
import type { Archive } from '../archive.ts'
import type { Replication } from '../replication.ts'
import { boundPatterns, newQueue } from './state.ts'
import type { QueueState } from './state.ts'

export interface LostQueueParts {
  core: Core
  roster: Roster
  archive: Archive
}

/**
 * Its jobs are all that this store has taken in since `startRow`, the start of its run, less what is known to be
 * finished. That includes what the publishers' logs still held, so waiting jobs may be saved too.
 */
export function remadeQueue({ core, archive }: LostQueueParts, outline: QueueOutline, startRow: number): QueueState {
  const { id } = archive.meta
  // Rows and stamps are both numbered from the clock, in microseconds.
  const mark = outline.since > startRow ? Math.max(startRow, archive.seek(outline.since / 1000)) : startRow
  return {
    ...newQueue({ positions: { ...outline.finished }, marks: { [id]: mark }, origins: [id], since: 0 }),
    settings: { ...outline.settings },
    bindings: outline.subjects.map(pattern => ({ pattern })),
    made: core.nextStamp(outline.since),
  }
}

/** Brings a record from a backup up to the settings and patterns that the queue had since. */
export function restoredQueue(
  { core, archive }: LostQueueParts,
  state: QueueState,
  outline: QueueOutline,
  startRow: number,
): QueueState {
  const { id } = archive.meta
  const start = (): Cursor => ({
    positions: { ...outline.finished },
    marks: { [id]: startRow },
    origins: [id],
    since: 0,
  })
  const bound = boundPatterns(state)
  const bindings = [
    ...state.bindings.map(old =>
      old.until || outline.subjects.includes(old.pattern) ? old : { ...old, until: start() },
    ),
    ...outline.subjects.filter(pattern => !bound.includes(pattern)).map(pattern => ({ pattern, since: start() })),
  ]
  return { ...state, settings: { ...outline.settings }, bindings, emptied: core.nextStamp(outline.since) }
}

/** Whether a record has come back from a store with other subjects, while the only copy of its jobs is gone. */
export function hasLostItsJobs(
  { archive, roster }: LostQueueParts,
  replication: Replication,
  state: QueueState,
): boolean {
  const { id } = archive.meta
  const others = [...roster.live, ...roster.absent].filter(store => store.id !== id)
  return (
    !(id in state.cursor.marks) &&
    boundPatterns(state).length > 0 &&
    !others.some(store => keepsAny(store, boundPatterns(state))) &&
    !replication.hasCopiedRows
  )
}
