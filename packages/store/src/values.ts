/** Current values. They are kept apart from the arrival log, so they outlive retention. */
import { readValues } from '@shoal/node/runtime'
import type { Roster, ValuePage } from '@shoal/node/runtime'
import type { Peer } from '@shoal/protocol'
import { supersedes } from '@shoal/protocol/recovery'
import { literalPrefix, matches } from '@shoal/protocol/subject'
import { RETRACT, extrasAt, flagsAt, joinBatches, sizeAt, timeAt } from '@shoal/protocol/wire'
import { KEY, endOf } from './schema.ts'
import { DAMAGED } from './table.ts'
import type { Table } from './table.ts'
import type { Commit, Writer } from './writer.ts'

const ID_BYTES = 8
/** A page is one consistent reading, so it is large enough for any snapshot that a publisher can send at once. */
const PAGE_BYTES = 48 * 1024 * 1024
const PAGE_VALUES = 500_000

export interface ValueParts {
  roster: Roster
  writer: Writer
  subjects: readonly string[]
}

export function putValue(commit: Commit, subject: string, publisher: string, record: Uint8Array): void {
  const held = commit.bytes(KEY.value(subject))
  const current = held && { stamp: extrasAt(held, ID_BYTES).stamp ?? 0, publisher: held.toString('hex', 0, ID_BYTES) }
  const stamp = extrasAt(record, 0).stamp ?? 0
  if (!supersedes({ stamp, publisher }, current)) return
  commit.putBytes(KEY.value(subject), [Buffer.from(publisher, 'hex'), record])
  commit.meta.stamp = Math.max(commit.meta.stamp, stamp)
}

/** Whether a stored value is a retraction that was published before `time`. */
export function retractedBefore(value: Uint8Array | undefined, time: number): boolean {
  return value !== undefined && (flagsAt(value, ID_BYTES) & RETRACT) !== 0 && timeAt(value, ID_BYTES) < time
}

/** Takes the newer of a publisher's or another store's values. Returns false if it stopped answering. */
export async function copyValues({ roster, writer, subjects }: ValueParts, source: Peer): Promise<boolean> {
  for (const pattern of subjects) {
    const values: { subject: string; publisher: string; record: Uint8Array }[] = []
    const answered = await readValues(roster, source, pattern, ({ publisher, arrival: { subject, batch, at } }) => {
      values.push({ subject, publisher, record: batch.subarray(at, at + sizeAt(batch, at)) })
    })
    if (!answered) return false
    await writer.write(commit =>
      values.forEach(({ subject, publisher, record }) => putValue(commit, subject, publisher, record)),
    )
  }
  return true
}

export function readValuePage(table: Table, pattern: string, after: string | undefined, only?: string): ValuePage {
  const prefix = literalPrefix(pattern)
  const end = prefix === pattern ? `${KEY.value(prefix)}\u0001` : endOf(KEY.value(prefix && `${prefix}.`))
  const publishers: string[] = []
  const records: Uint8Array[] = []
  let bytes = 0
  for (const [key, value] of table.rawRange(KEY.value(after ?? prefix), end)) {
    const subject = key.slice(KEY.value('').length)
    if (value === DAMAGED || !matches(pattern, subject)) continue
    if (only !== undefined && value.toString('hex', 0, ID_BYTES) !== only) continue
    if (bytes >= PAGE_BYTES || records.length >= PAGE_VALUES)
      return { publishers, batch: joinBatches(records), next: subject }
    publishers.push(value.toString('hex', 0, ID_BYTES))
    records.push(value.subarray(ID_BYTES))
    bytes += value.length
  }
  return { publishers, batch: joinBatches(records) }
}
