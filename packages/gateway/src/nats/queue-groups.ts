import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Event, Node } from '@shoal/node'
import { matches } from '@shoal/protocol/subject'

/** The longest that publishes are held for a member that leaves, when they may be waiting for a slow peer. */
const MAX_HOLD_MS = 100

export interface Member {
  readonly pattern: string
  /** Says whether its client took an event that was first given to another member. */
  inherit(event: Event): boolean
}

/** Lets the node act on what it was told in this turn, and give its own subscriptions their share. */
export async function localDelivery(): Promise<void> {
  await nextTurn()
  await nextTurn()
}

/**
 * The members of queue groups, over all clients. A publisher chooses a member without knowing that it has had its last
 * message, has gone, or does not take its own client's messages. Such a message is passed to another member from here.
 */
export class QueueGroups {
  /** How many events have gone to members on other nodes. */
  handedOver = 0
  readonly #node: Node
  readonly #onError: (error: unknown) => void
  /** Within a group, the member that has waited longest for its turn comes first. */
  readonly #groups = new Map<string, Set<Member>>()
  readonly #leaving = new Set<Promise<unknown>>()

  constructor(node: Node, onError: (error: unknown) => void) {
    this.#node = node
    this.#onError = onError
  }

  join(group: string, member: Member): void {
    this.#groups.set(group, (this.#groups.get(group) ?? new Set<Member>()).add(member))
  }

  /**
   * Takes a member out, and resolves when `close` does. The node would pass on what is still on its way, but out of
   * order. So clients' publishes are held for a moment, in which those before them arrive and are passed on in order.
   */
  leave(group: string, member: Member, close: () => Promise<void>): Promise<void> {
    const members = this.#groups.get(group)
    if (members?.delete(member) && members.size === 0) this.#groups.delete(group)
    const timeout = this.#node.stats().peers > 0 ? MAX_HOLD_MS : undefined
    // What a timeout leaves on its way is passed on by the node.
    const delivered = this.#node
      .flush({ timeout })
      .catch(() => {})
      .then(() => this.#handled())
    const withdrawn: Promise<unknown> = delivered.then(localDelivery).then(() => this.#leaving.delete(withdrawn))
    this.#leaving.add(withdrawn)
    return delivered.then(close)
  }

  /** A flush covers events that have arrived, and whose handlers wait for a later turn. Those are awaited while they dwindle. */
  async #handled(): Promise<void> {
    for (let least = Infinity, deadline = Infinity; ; await nextTurn()) {
      const { queuedBytes } = this.#node.stats()
      if (queuedBytes < least) [least, deadline] = [queuedBytes, performance.now() + MAX_HOLD_MS]
      if (queuedBytes === 0 || performance.now() >= deadline) return
    }
  }

  /** Resolves once no new event is given to a member that has left; undefined if that is so. */
  settled(): Promise<unknown> | undefined {
    return this.#leaving.size > 0 ? Promise.all(this.#leaving) : undefined
  }

  /** Gives an event to a member here, or else elsewhere. Returns false if the group has none that takes it. */
  pass(group: string, event: Event): boolean {
    const members = this.#groups.get(group) ?? new Set()
    for (const member of members) {
      if (!matches(member.pattern, event.subject) || !member.inherit(event)) continue
      if (members.delete(member)) members.add(member)
      return true
    }
    try {
      if (!this.#node.handOver(event, group)) return false
      this.handedOver++
      return true
    } catch (error) {
      this.#onError(error)
      return false
    }
  }
}
