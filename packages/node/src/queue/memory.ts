import type { Peer } from '@shoal/protocol'
import type { Core } from '../core/core.ts'
import type { QueueOutline } from '../core/queue-methods.ts'

/** If the stores lose the queue, about this much finished work is done again. */
const REFRESH_MS = 1000

/** What a handle and its consumers remember of their queue, so that they can make it again, and notice a loss. */
export class QueueMemory {
  readonly name: string
  outline: QueueOutline | undefined
  readonly #core: Core
  #refreshFrom: Peer | undefined

  constructor(core: Core, name: string) {
    this.#core = core
    this.name = name
  }

  /** A store of an earlier release gives none. */
  learn(outline: QueueOutline | undefined): void {
    if (!outline) return
    if (this.outline && outline.since > this.outline.since) this.#core.reporter.queueLost(this.name)
    this.outline = outline
  }

  /** Call when the queue may have moved on. */
  refreshSoon(store: Peer): void {
    const due = this.#refreshFrom !== undefined
    this.#refreshFrom = store
    if (due) return
    this.#core.waits.after(REFRESH_MS, () => {
      const asked = this.#core.calls.ask(this.#refreshFrom!, 'outlineQueue', { name: this.name })
      this.#refreshFrom = undefined
      // If the queue has moved, the next join brings an outline.
      asked.then(({ outline }) => this.learn(outline)).catch(() => {})
    })
  }
}
