import type { Event, Node } from '@shoal/node'
import { checkPattern, matches } from '@shoal/protocol/subject'
import { isInternal } from '../subjects.ts'
import type { Broadcast } from './encoding.ts'
import { ProtocolError } from './parser.ts'
import type { Member, QueueGroups } from './queue-groups.ts'
import type { SharedSubscriptions } from './shared-subscriptions.ts'

const MAX_SUBSCRIPTIONS = 65_536

interface Entry extends Member {
  group: string | undefined
  subscription: Promise<{ close(): Promise<void> } | undefined>
  delivered: number
  /** 0 is no limit. */
  max: number
  ended: boolean
}

export interface Receiver {
  /** These say whether the client took the event. */
  deliver(sid: Uint8Array, broadcast: Broadcast): boolean
  /** `inherited` is for an event that another member of `group` could not take. */
  deliverToMember(sid: string, event: Event, group: string, inherited: boolean): boolean
  refuse(pattern: string, error: unknown): void
}

/** One client's subscriptions, by the ids that it chose. A member of a group has one of the node's to itself. */
export class ClientSubscriptions {
  readonly #node: Node
  readonly #groups: QueueGroups
  readonly #shared: SharedSubscriptions
  readonly #receiver: Receiver
  readonly #entries = new Map<string, Entry>()
  readonly #changing = new Set<Promise<unknown>>()

  constructor(node: Node, groups: QueueGroups, shared: SharedSubscriptions, receiver: Receiver) {
    this.#node = node
    this.#groups = groups
    this.#shared = shared
    this.#receiver = receiver
  }

  /** Does not wait for the mesh, so that a burst of subscriptions costs one round trip. */
  add(sid: string, pattern: string, group: string | undefined): void {
    if (this.#entries.has(sid)) return
    if (this.#entries.size >= MAX_SUBSCRIPTIONS) throw new ProtocolError('Maximum Subscriptions Exceeded')
    checkPattern(pattern)
    const inherit = (event: Event, inherited = true): boolean => {
      if (entry.ended || !this.#receiver.deliverToMember(sid, event, group!, inherited)) return false
      this.count(sid)
      return true
    }
    const takeShare = (event: Event): void => {
      if (!isInternal(event.subject) && !inherit(event, false)) this.#groups.pass(group!, event)
    }
    const sidBytes = Buffer.from(sid)
    const take = (broadcast: Broadcast): void => {
      if (entry.ended || !this.#receiver.deliver(sidBytes, broadcast)) return
      if (++entry.delivered === entry.max) this.endAfter(sid, entry.max)
    }
    const opened =
      group === undefined ? this.#shared.join(pattern, take) : this.#node.subscribe(pattern, takeShare, { group })
    const subscription = opened.catch((error: unknown) => {
      if (this.#entries.get(sid) === entry) this.endAfter(sid, 0)
      this.#receiver.refuse(pattern, error)
      return undefined
    })
    const entry: Entry = { pattern, group, subscription, delivered: 0, max: 0, ended: false, inherit }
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
    entry.ended = true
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
