import { withMark } from '@shoal/protocol/recovery/cursor.ts'
import { SCAN_BYTES } from '@shoal/protocol/recovery/log-reader.ts'
import type { Durable } from '../api/survey.ts'
import { advertsOf } from '../core/adverts.ts'
import type { SavedCursor } from '../core/methods.ts'
import type { Archive } from './archive.ts'
import { listDocuments, readDocument, writeDocument } from './documents.ts'
import { advanceCursor, countBacklog, cursorFrom, readPage, readRange } from './reading.ts'
import type { Replication } from './replication.ts'
import { DOCUMENT } from './schema.ts'
import { readValuePage } from './values.ts'
import type { Vault } from './vault.ts'

/** The durable names. They share one budget for counting their backlogs, so that many do not hold the store up. */
export function durablesIn(archive: Archive, isHeld: (name: string) => boolean): Durable[] {
  const saved = [...listDocuments<SavedCursor>(archive.table, DOCUMENT.durable(''))]
  return saved.map(({ name, value: { pattern, cursor } }) => ({
    name,
    pattern,
    backlog: countBacklog(archive, cursor, pattern, SCAN_BYTES / saved.length),
    held: isHeld(name),
  }))
}

/** Answers subscribers and watchers. */
export function serveReaders(vault: Vault, replication: Replication): void {
  const { core, archive, table, writer, intakes, health, subjects } = vault
  const { calls } = core
  const write = (name: string, revision: number, value: SavedCursor | undefined): Promise<void> =>
    health.unlessStalled(value ? [value.pattern] : subjects, () =>
      writer.write(commit => writeDocument(commit, name, revision, value)),
    )

  calls.serve('range', request => {
    const answer = readRange(archive, request, intakes.headOf(request.publisher))
    if (answer.outcome !== 'beyond') return answer
    if (intakes.expects(request.publisher, request.from)) return { ...answer, outcome: 'pending' as const }
    return { ...answer, level: !health.fault && replication.isLevelWithAll }
  })

  calls.serve('head', ({ publisher, marks, selector }) => ({
    head: intakes.headOf(publisher),
    position: marks ? archive.passed(marks, publisher, selector?.patterns) : 0,
  }))

  calls.serve('values', ({ pattern, after }) => readValuePage(table, pattern, after))

  calls.serve('begin', ({ name, from }) => {
    const saved = name === undefined ? undefined : readDocument<SavedCursor>(table, DOCUMENT.durable(name))
    return {
      saved: saved?.value,
      revision: saved?.revision ?? 0,
      damaged: saved?.damaged ?? false,
      fresh: cursorFrom(archive, from),
      expiredTime: archive.meta.expiredTime,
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
