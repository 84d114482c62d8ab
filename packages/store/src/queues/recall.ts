import { Signal } from '@shoal/node/runtime'
import type { Core } from '@shoal/node/runtime'

/** A little longer than it takes to give up on a node that is silent. */
const RECALL_MS = 7000
/** For a node that this store has yet to meet, or that does not know the call, to join by itself. */
const GRACE_MS = 1000

/** Asks the nodes that may hold a queue's jobs to tell its new store which. */
export class Recall {
  readonly done: Promise<unknown>
  readonly #core: Core
  readonly #unjoined: Set<string>
  readonly #joins = new Signal()

  /** `recalled` is told of each node that has answered, or has been given up. */
  constructor(core: Core, name: string, nodes: readonly string[], recalled: (node: string) => void) {
    this.#core = core
    this.#unjoined = new Set(nodes)
    this.done = Promise.allSettled(nodes.map(node => this.#recall(name, node).finally(() => recalled(node))))
  }

  handleJoin(node: string): void {
    if (this.#unjoined.delete(node)) this.#joins.raise()
  }

  async #recall(name: string, node: string): Promise<void> {
    const core = this.#core
    if (!core.peer(node)) await core.waits.within(GRACE_MS, core.meshChanged, () => core.isAlive(node))
    if (!core.isAlive(node)) return
    try {
      await core.calls.ask(core.peer(node)!, 'rejoinQueue', { name }, { timeout: RECALL_MS })
    } catch {
      if (core.isAlive(node)) await core.waits.within(GRACE_MS, this.#joins, () => !this.#unjoined.has(node))
    }
  }
}
