import type { Event, Node, Subscription } from '@shoal/node'
import { checkPattern, matches } from '@shoal/protocol/subject'
import { ProtocolError } from './parser.ts'
import type { Member, QueueGroups } from './queue-groups.ts'

const MAX_SUBSCRIPTIONS = 65_536

interface Entry extends Member {
  group: string | undefined
  subscription: Promise<Subscription | undefined>
  delivered: number
  /** 0 is no limit. */
  max: number
}

export interface Receiver {
  /** Says whether the client took the event. `inherited` is for one that another member of `group` could not take. */
  deliver(sid: string, event: Event, group: string | undefined, inherited: boolean): boolean
  refuse(pattern: string, error: unknown): void
}

/** One client's subscriptions, by the ids that it chose. Each is a subscription of the gateway's node. */
export class ClientSubscriptions {
  readonly #node: Node
  readonly #groups: QueueGroups
  readonly #receiver: Receiver
  readonly #entries = new Map<string, Entry>()
  readonly #changing = new Set<Promise<unknown>>()

  constructor(node: Node, groups: QueueGroups, receiver: Receiver) {
    this.#node = node
    this.#groups = groups
    this.#receiver = receiver
  }

  /** Does not wait for the mesh, so that a burst of subscriptions costs one round trip. */
  add(sid: string, pattern: string, group: string | undefined): void {
    if (this.#entries.has(sid)) return
    if (this.#entries.size >= MAX_SUBSCRIPTIONS) throw new ProtocolError('Maximum Subscriptions Exceeded')
    checkPattern(pattern)
    const take = (event: Event, inherited: boolean): boolean => {
      if (this.#entries.get(sid) !== entry || !this.#receiver.deliver(sid, event, group, inherited)) return false
      this.count(sid)
      return true
    }
    const handler = (event: Event): void => {
      if (!take(event, false) && group !== undefined) this.#groups.pass(group, event)
    }
    const subscription = this.#node.subscribe(pattern, handler, { group }).catch((error: unknown) => {
      if (this.#entries.get(sid) === entry) this.endAfter(sid, 0)
      this.#receiver.refuse(pattern, error)
      return undefined
    })
    const entry: Entry = { pattern, group, subscription, delivered: 0, max: 0, inherit: event => take(event, true) }
    this.#entries.set(sid, entry)
    if (group !== undefined) this.#groups.join(group, entry)
    this.#track(subscription)
  }

  /** Ends a subscription once it has had `max` messages in all, which may be at once. */
  endAfter(sid: string, max: number): void {
    const entry = this.#entries.get(sid)
    if (!entry) return
    entry.max = max
    if (entry.delivered < max) return
    this.#entries.delete(sid)
    const close = async (): Promise<void> => (await entry.subscription)?.close()
    const closed = entry.group === undefined ? close() : this.#groups.leave(entry.group, entry, close)
    this.#track(closed.catch((error: unknown) => this.#receiver.refuse(entry.pattern, error)))
  }

  count(sid: string): void {
    const entry = this.#entries.get(sid)
    if (entry && ++entry.delivered === entry.max) this.endAfter(sid, entry.max)
  }

  /** The id of a subscription that `subject` reaches. */
  find(subject: string): string | undefined {
    for (const [sid, { pattern }] of this.#entries) if (matches(pattern, subject)) return sid
    return undefined
  }

  /** Whether `subject` reaches a subscription that is in a queue group. */
  sharesIn(subject: string): boolean {
    for (const { pattern, group } of this.#entries.values())
      if (group !== undefined && matches(pattern, subject)) return true
    return false
  }

  /** Resolves once every change so far has taken effect; undefined if all have. */
  settled(): Promise<unknown> | undefined {
    return this.#changing.size > 0 ? Promise.all(this.#changing) : undefined
  }

  clear(): void {
    for (const sid of this.#entries.keys()) this.endAfter(sid, 0)
  }

  #track(change: Promise<unknown>): void {
    this.#changing.add(change)
    void change.then(() => this.#changing.delete(change))
  }
}
