import type { Event, Node, Subscription } from '@shoal/node'
import { isInternal } from '../subjects.ts'
import { Broadcast } from './encoding.ts'
import type { Replies } from './replies.ts'

type Listener = (broadcast: Broadcast) => void

/** One subscription in the mesh for each pattern, however many clients have asked for it. */
export class SharedSubscriptions {
  readonly #node: Node
  readonly #replies: Replies
  readonly #byPattern = new Map<string, { listeners: Set<Listener>; subscription: Promise<Subscription> }>()

  constructor(node: Node, replies: Replies) {
    this.#node = node
    this.#replies = replies
  }

  has(pattern: string): boolean {
    return this.#byPattern.has(pattern)
  }

  /** The listener is called from now on. It resolves once the mesh knows of the pattern. */
  async join(pattern: string, listener: Listener): Promise<{ close(): Promise<void> }> {
    if (!this.has(pattern)) this.#open(pattern)
    const { listeners, subscription } = this.#byPattern.get(pattern)!
    const leave = (): boolean => listeners.delete(listener) && listeners.size === 0 && this.#byPattern.delete(pattern)
    listeners.add(listener)
    try {
      const opened = await subscription
      return { close: async () => (leave() ? opened.close() : undefined) }
    } catch (error) {
      leave()
      throw error
    }
  }

  #open(pattern: string): void {
    const listeners = new Set<Listener>()
    const broadcast = new Broadcast(this.#replies)
    const handOut = (event: Event): void => {
      if (isInternal(event.subject)) return
      broadcast.begin(event)
      for (const listener of listeners) listener(broadcast)
      broadcast.end()
    }
    this.#byPattern.set(pattern, { listeners, subscription: this.#node.subscribe(pattern, handOut) })
  }
}
