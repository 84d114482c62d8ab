import { advertsOf } from '@shoal/node/runtime'
import type { QueueOutline, Roster } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { keepsAll, keepsAny } from '@shoal/protocol/recovery'
import { quote } from '@shoal/protocol/text'
import { readDocument } from '../documents.ts'
import type { Health } from '../health.ts'
import { cursorFrom } from '../reading.ts'
import type { Replication } from '../replication.ts'
import { DOCUMENT } from '../schema.ts'
import { restoreDisplaced } from './displaced.ts'
import type { DisplacedParts } from './displaced.ts'
import { hasLostItsJobs, remadeQueue, restoredQueue } from './lost-queue.ts'
import type { LostQueueParts } from './lost-queue.ts'
import { elsewhere } from './server.ts'
import { NEWER_STORE, newQueue } from './state.ts'
import type { QueueState } from './state.ts'

const JUST_GONE_MS = 15_000

export interface LoadingParts extends DisplacedParts, LostQueueParts {
  health: Health
  subjects: readonly string[]
}

/** What is to be done if this store has no such queue, and which patterns it must keep besides the queue's own. */
export interface Request {
  /**
   * With `wait`, a consumer that has had the queue waits for its store, unless this one knows that it was deleted.
   * With `discard`, an empty queue stands in for one whose record is damaged.
   */
  ifMissing?: 'create' | 'wait' | 'discard'
  patterns?: readonly string[]
  /** Where a queue that is created begins. */
  from?: 'start' | number
  /** What a consumer remembers. The queue is made again from it, if no store that could have it is away. */
  outline?: QueueOutline
}

export interface Loaded {
  state: QueueState
  revision: number
}

/** The newest record of a queue that no other store serves, or a new one. `startRow` is where this run began. */
export async function loadQueue(
  parts: LoadingParts,
  replication: Replication,
  startRow: number,
  name: string,
  { ifMissing, outline, patterns, from }: Request,
): Promise<Loaded> {
  const { core, table, archive, health, roster, subjects } = parts
  const checkFree = (): void => {
    if (advertsOf(core, 'queue', name).some(({ peer }) => !peer.isSelf)) throw elsewhere()
  }
  checkFree()
  const needed = outline?.subjects ?? (patterns?.length ? patterns : subjects)
  const unheard = await health.unlessStalled(needed, () => replication.pullDocuments())
  checkFree()
  await health.unlessStalled(needed, () => restoreDisplaced(parts, name))
  const { revision, value, damaged } = readDocument<QueueState>(table, DOCUMENT.queue(name))
  if (damaged && ifMissing !== 'discard') throw damage(roster, name)
  if (value) {
    value.bindings = value.bindings.filter(({ pattern }) => pattern !== NEWER_STORE)
    if (outline?.saved.store === archive.meta.id && revision < outline.saved.revision)
      return { state: restoredQueue(parts, value, outline, startRow), revision }
    if (hasLostItsJobs(parts, replication, value)) value.emptied = core.nextStamp(revision)
    return { state: value, revision }
  }
  const away = [...unheard, ...roster.absent]
  // The queue may be on a store that has only just gone, or on one that keeps other subjects.
  const outOfSight =
    ifMissing === undefined &&
    (unheard.length + roster.recentlyLeft(JUST_GONE_MS).length > 0 ||
      away.some(store => !keepsAll({ subjects }, store.subjects)))
  if ((ifMissing === 'wait' || outOfSight) && revision === 0) {
    if (outline && !away.some(store => keepsAny(store, outline.subjects)))
      return { state: remadeQueue(parts, outline, startRow), revision }
    throw new ShoalError('NO_STORE', `No running store has the queue ${quote(name)}. Start the one that had it.`)
  }
  if (!damaged && ifMissing !== 'create')
    throw new ShoalError('NO_QUEUE', `There is no queue ${quote(name)}. Make it by giving \`subjects\`.`)
  const made = revision === 0 && !damaged ? core.nextStamp() : 0
  const bindings = from === undefined ? [] : [...new Set(patterns)].map(pattern => ({ pattern }))
  return { state: { ...newQueue(cursorFrom(archive, from ?? 'now')), bindings, made }, revision }
}

/** Making the queue afresh would drop its jobs, so that is left to the user. A replica may still have the record. */
function damage({ live, absent }: Roster, name: string): ShoalError {
  return new ShoalError(
    live.length + absent.length > 1 ? 'NO_STORE' : 'STORE_DAMAGED',
    `The record of the queue ${quote(name)} is damaged. Start a replica that has it, restore a backup, or delete the queue.`,
  )
}
