/**
 * A store that has never heard of a queue makes it afresh, from that moment. If a replica that was away has had the
 * queue for longer, the newer record would win and skip the jobs in between. So the replica sets its own aside, and
 * the store that serves the queue goes back to it.
 */
import type { Core } from '@shoal/node/runtime'
import { decodeValue } from '@shoal/protocol/wire'
import { readDocument, writeDocument } from '../documents.ts'
import { DOCUMENT, KEY } from '../schema.ts'
import type { Document } from '../schema.ts'
import type { Table } from '../table.ts'
import type { Commit, Writer } from '../writer.ts'
import type { QueueState } from './state.ts'

export interface DisplacedParts {
  core: Core
  table: Table
  writer: Writer
}

/** Call before a replica's document is copied over this store's. */
export function keepDisplaced(commit: Commit, document: string, revision: number, value: Uint8Array): void {
  const prefix = DOCUMENT.queue('')
  const own = document.startsWith(prefix) ? commit.get<Document>(KEY.document(document)) : undefined
  if (!own?.value || own.revision >= revision) return
  const state = decodeValue(own.value) as QueueState
  if (wasMadeBefore(state, decodeValue(value) as QueueState))
    writeDocument(commit, DOCUMENT.displaced(document.slice(prefix.length)), revision, state)
}

export function hasDisplaced(table: Table, name: string): boolean {
  return readDocument(table, DOCUMENT.displaced(name)).value !== undefined
}

/** Makes a record that was set aside the queue's own again, unless the queue has since been deleted or put right. */
export async function restoreDisplaced({ core, table, writer }: DisplacedParts, name: string): Promise<void> {
  if (!hasDisplaced(table, name)) return
  await writer.write(commit => {
    const displaced = readDocument<QueueState>(table, DOCUMENT.displaced(name))
    const current = readDocument<QueueState>(table, DOCUMENT.queue(name))
    const revision = core.nextStamp(Math.max(displaced.revision, current.revision))
    if (displaced.value && current.value && wasMadeBefore(displaced.value, current.value))
      writeDocument(commit, DOCUMENT.queue(name), revision, displaced.value)
    writeDocument(commit, DOCUMENT.displaced(name), revision, undefined)
  }, true)
}

function wasMadeBefore(one: QueueState, other: QueueState): boolean {
  return (one.made ?? 0) < (other.made ?? 0)
}
