/** Durable cursors, queues, dead letters and the list of stores: named values that replicas copy. */
import { decodeValue, encodeValue } from '@shoal/protocol/wire'
import { KEY, endOf } from './schema.ts'
import type { Document } from './schema.ts'
import { DAMAGED } from './table.ts'
import type { Table } from './table.ts'
import type { Commit } from './writer.ts'

export interface Named<T> {
  /** The name, less the prefix asked for. */
  name: string
  revision: number
  value: T
}

/** `value` is undefined for one that is deleted, damaged, or never was. */
export function readDocument<T>(
  table: Table,
  name: string,
): { revision: number; value: T | undefined; damaged: boolean } {
  const document = table.get<Document>(KEY.document(name))
  return {
    revision: document?.revision ?? 0,
    value: document?.value && (decodeValue(document.value) as T),
    damaged: !document && table.bytes(KEY.document(name)) === DAMAGED,
  }
}

export function* listDocuments<T>(table: Table, prefix: string, after?: string): Generator<Named<T>> {
  const start = KEY.document(prefix)
  for (const [key, document] of table.range<Document>(
    after === undefined ? start : `${start}${after}\u0001`,
    endOf(start),
  )) {
    if (document === DAMAGED || !document.value) continue
    yield { name: key.slice(start.length), revision: document.revision, value: decodeValue(document.value) as T }
  }
}

/** A value of undefined deletes it. */
export function writeDocument(commit: Commit, name: string, revision: number, value: unknown): void {
  copyDocument(commit, name, revision, value === undefined ? undefined : new Uint8Array(encodeValue(value)))
}

/** Does nothing unless the revision is newer than the one here. */
export function copyDocument(commit: Commit, name: string, revision: number, value: Uint8Array | undefined): void {
  const old = commit.get<Document>(KEY.document(name))
  if (old && old.revision >= revision) return
  if (old) commit.delete(KEY.change(old.change))
  if (old && !old.value) commit.delete(KEY.tombstone(old.change))
  const change = ++commit.meta.change
  commit.put(KEY.document(name), { revision, change, value } satisfies Document)
  commit.put(KEY.change(change), { name, revision })
  if (!value) commit.put(KEY.tombstone(change), { name, at: commit.meta.aliveAt })
}
