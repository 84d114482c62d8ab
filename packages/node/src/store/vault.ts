import type { Core } from '../core/core.ts'
import { isDiskFault } from '../core/waits.ts'
import type { Fetcher } from '../recovery/fetcher.ts'
import type { Roster } from '../recovery/roster.ts'
import type { Appender } from './appender.ts'
import type { Archive } from './archive.ts'
import type { Health } from './health.ts'
import type { Intakes } from './intakes.ts'
import type { Table } from './table.ts'
import type { Writer } from './writer.ts'

/** The parts of a running store that its services share. */
export interface Vault {
  core: Core
  roster: Roster
  fetcher: Fetcher
  health: Health
  table: Table
  archive: Archive
  writer: Writer
  appender: Appender
  intakes: Intakes
  subjects: readonly string[]
}

/** For background work, which just tries again later. `Health` is what reports a disk that fails. */
export function ignoreDiskFault(error: unknown): void {
  if (!isDiskFault(error)) throw error
}
