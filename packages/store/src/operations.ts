/** Work on a store's directory, whether or not the store is running. None of it writes there. */
import { resolve } from 'node:path'
import type { Event } from '@shoal/node'
import { ReceivedEvent } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { compileSelector } from '@shoal/protocol/recovery'
import { checkPattern } from '@shoal/protocol/subject'
import { RETRACT, flagsAt, sizeAt, subjectAt } from '@shoal/protocol/wire'
import { BackupTarget } from './backup-target.ts'
import { BEGIN, runTask } from './directory-client.ts'
import type { ExportPosition, StoreInfo, Verification } from './directory-tasks.ts'

export type { StoreInfo, Verification }

export async function inspectStore(dir: string): Promise<StoreInfo> {
  let info: StoreInfo | undefined
  for await (const items of runTask(dir, () => ({ task: 'info' }))) if (items !== BEGIN) info = items[0]?.value ?? info
  return info!
}

/** Reads every record. */
export async function verifyStore(dir: string): Promise<Verification> {
  let parts: Partial<Verification>[] = []
  for await (const items of runTask(dir, () => ({ task: 'verify' }))) {
    if (items === BEGIN) parts = []
    else for (const { value } of items) parts.push(value)
  }
  return {
    records: parts.reduce((sum, part) => sum + (part.records ?? 0), 0),
    events: parts.reduce((sum, part) => sum + (part.events ?? 0), 0),
    damaged: [...new Set(parts.flatMap(part => part.damaged ?? []))],
    holes: parts.flatMap(part => part.holes ?? []),
  }
}

/** Writes a consistent copy, which is itself a store directory, into a new or empty directory. */
export async function backupStore(dir: string, toDir: string): Promise<void> {
  const target = new BackupTarget(resolve(toDir))
  try {
    for await (const items of runTask(dir, () => ({ task: 'backup' })))
      await (items === BEGIN ? target.discard() : target.add(items))
    await target.finish()
  } catch (error) {
    // What cannot be removed still counts as unfinished.
    await target.discard().catch(() => {})
    throw error
  }
}

/** The stored events in order of arrival. If any could not be read, it throws `STORE_DAMAGED` after the rest. */
export async function* exportStore(dir: string, pattern = '>'): AsyncGenerator<Event> {
  checkPattern(pattern)
  const passes = compileSelector({ patterns: [pattern] })
  let after: ExportPosition | undefined
  let unreadable = 0
  for await (const items of runTask(dir, () => ({ task: 'export', pattern, after }))) {
    for (const { value, bytes: batch } of items === BEGIN ? [] : items) {
      after = value.position
      if (!batch) unreadable++
      for (let at = 0; batch && at < batch.length; at += sizeAt(batch, at)) {
        if (flagsAt(batch, at) & RETRACT || !passes(batch, at)) continue
        yield ReceivedEvent.from(
          { subject: subjectAt(batch, at), publisher: value.publisher, batch, at, replayed: true, shared: false },
          undefined,
        )
      }
    }
  }
  if (unreadable > 0)
    throw new ShoalError('STORE_DAMAGED', `${unreadable} damaged batches were left out. Run \`shoal store verify\`.`)
}
