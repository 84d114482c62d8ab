import { Fifo } from '@shoal/protocol'
import { extrasAt, seqAt } from '@shoal/protocol/wire'
import type { Arrival } from './event.ts'

/** Past these a subscription stops taking live events, and fetches them as it makes room. */
const MAX_BYTES = 4 * 1024 * 1024
const MAX_NODE_BYTES = 128 * 1024 * 1024
const ARRIVAL_COST_BYTES = 96

/** Something to do once everything queued before it has been handled. */
export type Milestone = () => void

interface Entry {
  item: Arrival | Milestone
  costBytes: number
}

/** The events that wait for one subscription: in order of arrival, or by priority. */
export class Mailbox {
  length = 0
  #bytes = 0
  /** One queue, or one for each priority. Made on first use, as most subscriptions never queue anything. */
  #queues: Fifo<Entry>[] | undefined
  #lastBatch: Uint8Array | undefined
  /** Those that it has had events of since it was last empty. */
  #publishers: Set<string> | undefined
  readonly #total: { bytes: number }
  readonly #byPriority: boolean

  constructor(total: { bytes: number }, byPriority: boolean) {
    this.#total = total
    this.#byPriority = byPriority
  }

  get full(): boolean {
    return this.#bytes > MAX_BYTES || (this.#bytes > 0 && this.#total.bytes > MAX_NODE_BYTES)
  }

  /** Whether it has emptied enough to be worth another fetch. */
  get roomy(): boolean {
    return this.#bytes <= MAX_BYTES / 2 && !this.full
  }

  get publishers(): Iterable<string> {
    return this.#publishers ?? []
  }

  /** The number of a publisher's first waiting event, or Infinity. */
  firstOf(publisher: string): number {
    let first = Infinity
    for (const queue of this.#publishers?.has(publisher) ? this.#queues! : []) {
      for (let i = 0; i < queue.length; i++) {
        const { item } = queue.at(i)!
        if (typeof item === 'function' || item.publisher !== publisher) continue
        first = Math.min(first, seqAt(item.batch, item.at))
        break
      }
    }
    return first
  }

  push(item: Arrival | Milestone): void {
    let costBytes = ARRIVAL_COST_BYTES
    let priority = 0
    if (typeof item !== 'function') {
      // One waiting event keeps its whole batch in memory.
      if (item.batch !== this.#lastBatch) {
        costBytes += item.batch.length
        ;(this.#publishers ??= new Set()).add(item.publisher)
      }
      this.#lastBatch = item.batch
      if (this.#byPriority) priority = extrasAt(item.batch, item.at).priority ?? 0
    }
    this.#queues ??= Array.from({ length: this.#byPriority ? 10 : 1 }, () => new Fifo())
    ;(this.#queues[priority] ?? this.#queues[0]).push({ item, costBytes })
    this.#count(1, costBytes)
  }

  shift(): Arrival | Milestone | undefined {
    if (this.length === 0) return undefined
    let priority = this.#queues!.length - 1
    while (this.#queues![priority].length === 0) priority--
    const { item, costBytes } = this.#queues![priority].shift()!
    this.#count(-1, -costBytes)
    if (this.length === 0) this.#lastBatch = this.#publishers = undefined
    return item
  }

  clear(): void {
    this.#count(-this.length, -this.#bytes)
    this.#queues = this.#lastBatch = this.#publishers = undefined
  }

  #count(items: number, bytes: number): void {
    this.length += items
    this.#bytes += bytes
    this.#total.bytes += bytes
  }
}
