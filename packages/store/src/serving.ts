import type { Durable } from '@shoal/node'
import { advertsOf } from '@shoal/node/runtime'
import type { Core, RecoveryDriver, SavedCursor } from '@shoal/node/runtime'
import { SCAN_BYTES, withMark } from '@shoal/protocol/recovery'
import type { Archive } from './archive.ts'
import { listDocuments, readDocument, writeDocument } from './documents.ts'
import type { Health } from './health.ts'
import type { Intakes } from './intakes.ts'
import { advanceCursor, countBacklog, cursorFrom, readPage, readRange } from './reading.ts'
import type { Replication } from './replication.ts'
import { DOCUMENT } from './schema.ts'
import type { Table } from './table.ts'
import { readValuePage } from './values.ts'
import type { Writer } from './writer.ts'

export interface ServingParts {
  core: Core
  recovery: RecoveryDriver
  health: Health
  table: Table
  archive: Archive
  writer: Writer
  intakes: Intakes
  subjects: readonly string[]
}

/** The durable names. They share one budget for counting their backlogs, so that many do not hold the store up. */
export function durablesIn(archive: Archive, isHeld: (name: string) => boolean): Durable[] {
  const saved = [...listDocuments<SavedCursor>(archive.table, DOCUMENT.durable(''))]
  return saved.map(({ name, value: { pattern, patterns = [pattern], cursor } }) => ({
    name,
    pattern: patterns.join(' '),
    backlog: countBacklog(archive, cursor, patterns, SCAN_BYTES / saved.length),
    held: isHeld(name),
  }))
}

/** Answers subscribers and watchers. */
export function serveReaders(parts: ServingParts, replication: Replication): void {
  const { core, recovery, archive, table, writer, intakes, health, subjects } = parts
  const { calls } = core
  const write = (name: string, revision: number, value: SavedCursor | undefined): Promise<void> =>
    health.unlessStalled(value ? (value.patterns ?? [value.pattern]) : subjects, () =>
      writer.write(commit => writeDocument(commit, name, revision, value)),
    )

  calls.serve('range', request => {
    const answer = readRange(archive, request, intakes.headOf(request.publisher))
    if (answer.outcome === 'covered') return { ...answer, others: intakes.othersOf(request.publisher) }
    if (answer.outcome !== 'beyond') return answer
    if (intakes.expects(request.publisher, request.from)) return { ...answer, outcome: 'pending' as const }
    if (recovery.mayReturn(request.publisher)) return { ...answer, open: true }
    return { ...answer, level: !health.fault && replication.isLevelWithAll }
  })

  calls.serve('head', ({ publisher, marks, selector }) => ({
    head: intakes.headOf(publisher),
    position: marks ? archive.passed(marks, publisher, selector?.patterns) : 0,
  }))

  calls.serve('values', ({ pattern, after, publisher }) => readValuePage(table, pattern, after, publisher))

  calls.serve('begin', ({ name, from }) => {
    const saved = name === undefined ? undefined : readDocument<SavedCursor>(table, DOCUMENT.durable(name))
    return {
      saved: saved?.value,
      revision: saved?.revision ?? 0,
      damaged: saved?.damaged ?? false,
      fresh: cursorFrom(archive, from),
      expiredTime: archive.meta.expiredTime,
      keepsPatterns: true,
      alone: saved?.revision === 0 && !replication.hasCopied,
      uncopied: replication.uncopied.map(({ id, seat, subjects }) => ({ id, seat, subjects })),
    }
  })

  const heads = (): Record<string, number> => {
    const live = [...intakes.all.values()].filter(({ peer }) => peer)
    return Object.fromEntries(live.map(({ publisher }) => [publisher, intakes.headOf(publisher)]))
  }
  calls.serve(
    'replay',
    ({ cursor, selector, hintsOnly }) => {
      const page = readPage(archive, cursor, selector, heads)
      return hintsOnly ? { ...page, batch: [] } : page
    },
    batches => batches.forEach(batch => table.storage.release(batch)),
  )

  calls.serve('checkpoint', async ({ cursor, selector, save }) => {
    const answer = advanceCursor(archive, cursor, selector, replication.copiedRow, id => intakes.knows(id))
    if (!save) return answer
    const name = DOCUMENT.durable(save.name)
    const saved: SavedCursor = {
      pattern: selector.patterns[0],
      ...(selector.patterns.length > 1 && { patterns: selector.patterns }),
      cursor: { ...cursor, marks: withMark(cursor.marks, archive.meta.id, answer.mark) },
    }
    const held = readDocument<SavedCursor>(table, name).value?.cursor
    // An idle subscriber costs no sync.
    const same =
      held?.marks[archive.meta.id] === answer.mark &&
      JSON.stringify(held.positions) === JSON.stringify(cursor.positions)
    if (!same) await write(name, save.revision, saved)
    return answer
  })

  calls.serve('durables', () => ({
    durables: durablesIn(archive, name => advertsOf(core, 'durable', name).length > 0),
  }))

  calls.serve('removeDurable', async ({ name }) => {
    const { revision, value, damaged } = readDocument(table, DOCUMENT.durable(name))
    const removed = value !== undefined || damaged
    if (removed) await write(DOCUMENT.durable(name), core.nextStamp(revision), undefined)
    return { removed }
  })
}
