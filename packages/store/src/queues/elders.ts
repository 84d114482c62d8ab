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

export interface ElderParts {
  core: Core
  table: Table
  writer: Writer
}

/** Call before a replica's document is copied over this store's. */
export function spareElder(commit: Commit, document: string, revision: number, value: Uint8Array): void {
  const prefix = DOCUMENT.queue('')
  const own = document.startsWith(prefix) ? commit.get<Document>(KEY.document(document)) : undefined
  if (!own?.value || own.revision >= revision) return
  const state = decodeValue(own.value) as QueueState
  if (isElder(state, decodeValue(value) as QueueState))
    writeDocument(commit, DOCUMENT.elder(document.slice(prefix.length)), revision, state)
}

export function hasElder(table: Table, name: string): boolean {
  return readDocument(table, DOCUMENT.elder(name)).value !== undefined
}

/** Makes a record that was set aside the queue's own again, unless the queue has since been deleted or put right. */
export async function restoreElder({ core, table, writer }: ElderParts, name: string): Promise<void> {
  if (!hasElder(table, name)) return
  await writer.write(commit => {
    const elder = readDocument<QueueState>(table, DOCUMENT.elder(name))
    const current = readDocument<QueueState>(table, DOCUMENT.queue(name))
    const revision = core.nextStamp(Math.max(elder.revision, current.revision))
    if (elder.value && current.value && isElder(elder.value, current.value))
      writeDocument(commit, DOCUMENT.queue(name), revision, elder.value)
    writeDocument(commit, DOCUMENT.elder(name), revision, undefined)
  }, true)
}

function isElder(one: QueueState, other: QueueState): boolean {
  return (one.made ?? 0) < (other.made ?? 0)
}
