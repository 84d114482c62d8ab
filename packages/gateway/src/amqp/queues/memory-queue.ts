import type { DeathReason } from '../routing/deaths.ts'
import { ttlOf, type Message } from '../routing/message.ts'
import type { QueueRecord } from '../routing/records.ts'
import { Heap } from './heap.ts'
import { inExclusiveUse } from './message-queue.ts'
import type { Counts, DeadLetterer, Delivery, MessageQueue, Supply, Taker } from './message-queue.ts'

/** What a waiting message costs beside its bytes. */
const ENTRY_BYTES = 512
/** After a dead letter could not be passed on, it is tried again this much later. */
const DEAD_LETTER_RETRY_MS = 1000
const MAX_TIMER_MS = 2 ** 31 - 1

interface Entry {
  message: Message
  bytes: number
  priority: number
  order: number
  expiresAt: number
  redelivered: boolean
}

/** A queue that lives and dies with one gateway. As in RabbitMQ, a message expires once it is at the front. */
export class MemoryQueue implements MessageQueue {
  /** Of the messages that wait, and those that are not yet settled. */
  bytes = 0
  readonly #record: QueueRecord
  readonly #deadLetter: DeadLetterer
  /** Counts the same over all of the gateway's queues. */
  readonly #total: { bytes: number }
  readonly #waiting = new Heap<Entry>((a, b) => (a.priority - b.priority || b.order - a.order) > 0)
  /** The one whose turn it is comes first. */
  readonly #takers = new Set<Taker>()
  #added = 0
  #expiry: { at: number; timer: NodeJS.Timeout } | undefined
  #dispatching = false
  #dropped = false

  constructor(record: QueueRecord, deadLetter: DeadLetterer, total: { bytes: number }) {
    this.#record = record
    this.#deadLetter = deadLetter
    this.#total = total
  }

  push(given: Message): void {
    if (this.#dropped) return
    const { ttlMs, maxPriority = 0 } = this.#record.args
    const entry = {
      message: detached(given),
      bytes: given.body.length + given.properties.bytes.length + ENTRY_BYTES,
      priority: Math.min(given.properties.octet('priority') ?? 0, maxPriority),
      order: this.#added++,
      expiresAt: performance.now() + ttlOf(given, ttlMs),
      redelivered: false,
    }
    this.#count(entry.bytes)
    // Even a TTL of 0 lets a message through to a consumer that is waiting.
    const taker = this.#waiting.size === 0 && !this.#dispatching ? this.#nextTaker() : undefined
    if (taker) return taker.take(this.#deliveryOf(entry))
    this.#waiting.push(entry)
    this.#dispatch()
  }

  async consume(taker: Taker): Promise<Supply> {
    const [other] = this.#takers
    if (other && (other.exclusive || taker.exclusive)) throw inExclusiveUse(this.#record.name)
    this.#takers.add(taker)
    return { resume: () => this.#dispatch(), close: async () => void this.#takers.delete(taker) }
  }

  async get(): Promise<Delivery | undefined> {
    const entry = this.#front() && this.#waiting.shift()
    this.#dispatch()
    return entry && this.#deliveryOf(entry)
  }

  async counts(): Promise<Counts> {
    this.#front()
    return { messages: this.#waiting.size, consumers: this.#takers.size, patterns: [] }
  }

  async purge(): Promise<number> {
    const purged = this.#waiting.drain()
    for (const { bytes } of purged) this.#count(-bytes)
    return purged.length
  }

  drop(): void {
    this.#count(-this.bytes)
    this.#dropped = true
    this.#waiting.drain()
    clearTimeout(this.#expiry?.timer)
    for (const taker of [...this.#takers]) taker.cancel()
    this.#takers.clear()
  }

  #count(bytes: number): void {
    if (this.#dropped) return
    this.bytes += bytes
    this.#total.bytes += bytes
  }

  #nextTaker(): Taker | undefined {
    for (const taker of this.#takers) {
      if (!taker.hasRoom) continue
      if (this.#takers.size > 1 && this.#takers.delete(taker)) this.#takers.add(taker)
      return taker
    }
    return undefined
  }

  /** The first message that has not expired. */
  #front(): Entry | undefined {
    for (let entry; (entry = this.#waiting.first); this.#bury(this.#waiting.shift()!, 'expired'))
      if (entry.expiresAt === Infinity || entry.expiresAt > performance.now()) return entry
    return undefined
  }

  #dispatch(): void {
    if (this.#dispatching || this.#dropped) return
    this.#dispatching = true
    try {
      for (let taker; this.#front() && (taker = this.#nextTaker());)
        taker.take(this.#deliveryOf(this.#waiting.shift()!))
    } finally {
      this.#dispatching = false
    }
    const at = this.#waiting.first?.expiresAt ?? Infinity
    if (at >= (this.#expiry?.at ?? Infinity)) return
    clearTimeout(this.#expiry?.timer)
    const expire = (): void => {
      this.#expiry = undefined
      this.#dispatch()
    }
    this.#expiry = { at, timer: setTimeout(expire, Math.min(MAX_TIMER_MS, Math.max(1, at - performance.now()))) }
  }

  #deliveryOf(entry: Entry): Delivery {
    return {
      message: entry.message,
      redelivered: entry.redelivered,
      ack: () => this.#count(-entry.bytes),
      reject: () => this.#bury(entry, 'rejected'),
      requeue: () => {
        if (this.#dropped) return
        this.#waiting.push({ ...entry, redelivered: true })
        this.#dispatch()
      },
    }
  }

  #bury(entry: Entry, reason: DeathReason): void {
    if (this.#dropped) return
    this.#deadLetter(entry.message, reason).then(
      () => this.#count(-entry.bytes),
      () => setTimeout(() => this.#bury(entry, reason), DEAD_LETTER_RETRY_MS).unref(),
    )
  }
}

/** An event's bytes are a view of its whole batch, which must not stay in memory with one message. */
function detached(message: Message): Message {
  const { body } = message
  const isView = body.buffer.byteLength > body.length + Buffer.poolSize
  if (!isView && !message.original) return message
  return { ...message, original: undefined, body: Buffer.from(body) }
}
