import { setImmediate as nextTurn } from 'node:timers/promises'
import type { KnownStore, Node } from '@shoal/node'
import { matches } from '@shoal/protocol/subject'
import { INTERNAL } from '../../subjects.ts'

const COPY_SUBJECT = `${INTERNAL.signal}copied`
/** A store whose write takes this long is sick, and nothing waits for it. */
const COPY_TIMEOUT_MS = 2500

/** What the gateway needs to know of the mesh's stores. */
export class Stores {
  readonly #node: Node
  /** Read once a turn. */
  #known: KnownStore[] | undefined
  #nextCopy: Promise<void> | undefined
  readonly #copies = new Set<AbortController>()

  constructor(node: Node) {
    this.#node = node
    node.on('leave', () => this.#healthy().length < 2 && this.#copies.forEach(copy => copy.abort()))
  }

  /** Whether any is known, running or not. */
  get exist(): boolean {
    return this.#list().length > 0
  }

  get running(): boolean {
    return this.#list().some(({ node }) => node !== undefined)
  }

  keep(subject: string): boolean {
    return this.#list().some(store => keeps(store, subject))
  }

  /**
   * Resolves once a second store has synced what this node has published so far, or there is no healthy second one.
   * Publishing each event with `stored: 2` would fail all that were under way when a store died.
   */
  copied(): Promise<void> | undefined {
    if (this.#list().length < 2) return undefined
    return (this.#nextCopy ??= this.#awaitCopy())
  }

  async #awaitCopy(): Promise<void> {
    await nextTurn()
    this.#nextCopy = undefined
    if (this.#healthy().length < 2) return
    const copy = new AbortController()
    this.#copies.add(copy)
    // A store syncs a publisher's events in order, so this one stands for all before it.
    const options = { stored: 2, timeout: COPY_TIMEOUT_MS, signal: copy.signal }
    await this.#node.publish(COPY_SUBJECT, undefined, options).catch(() => {})
    this.#copies.delete(copy)
  }

  #healthy(): KnownStore[] {
    return this.#node.stores().filter(store => store.node !== undefined && !store.fault && keeps(store, COPY_SUBJECT))
  }

  #list(): KnownStore[] {
    if (!this.#known) setImmediate(() => (this.#known = undefined))
    return (this.#known ??= this.#node.stores())
  }
}

function keeps({ subjects }: KnownStore, subject: string): boolean {
  return subjects.some(pattern => matches(pattern, subject))
}
