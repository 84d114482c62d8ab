import type { Closable } from '../core/closable.ts'
import type { Core } from '../core/core.ts'
import type { Publisher } from '../publish/publisher.ts'
import type { Responder } from '../publish/responder.ts'
import type { Roster } from '../recovery/roster.ts'

/** What queue handles and consumers need of their node. */
export interface QueueServices {
  core: Core
  roster: Roster
  publisher: Publisher
  responder: Responder
  open: Set<Closable>
  sessions: Set<{ readonly name: string; rejoin(): Promise<void> }>
  closing: boolean
}
