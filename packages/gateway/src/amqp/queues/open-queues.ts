import type { Event, Node } from '@shoal/node'
import type { GatewaySettings } from '../../settings.ts'
import type { DeathReason } from '../routing/deaths.ts'
import type { Message } from '../routing/message.ts'
import type { QueueRecord } from '../routing/records.ts'
import { AmqpError, resource } from '../wire/errors.ts'
import { MemoryQueue } from './memory-queue.ts'
import { StoredQueue } from './stored-queue.ts'

/** All queues in memory together may hold this many times what one may. */
const TOTAL_SHARES = 16

export interface OpenQueuesParts {
  node: Node
  settings: GatewaySettings
  deadLetter(queue: QueueRecord, message: Message, reason: DeathReason): Promise<void>
  toMessage(event: Event): Message
  /** A queue in memory has grown past the limit, and has been emptied. */
  onOverflow(queue: QueueRecord): void
}

/** The queues that this gateway holds or has used, by name. */
export class OpenQueues {
  readonly #parts: OpenQueuesParts
  readonly #open = new Map<string, { record: QueueRecord; queue: MemoryQueue | StoredQueue }>()
  readonly #total = { bytes: 0 }

  constructor(parts: OpenQueuesParts) {
    this.#parts = parts
  }

  of(record: QueueRecord): MemoryQueue | StoredQueue {
    const { node, settings, toMessage } = this.#parts
    const known = this.#open.get(record.name)
    if (known) return known.queue
    if (record.home && record.home !== node.id) {
      const why = 'it is in the memory of another gateway, since the mesh had no store when it was declared'
      throw new AmqpError('RESOURCE_LOCKED', `cannot reach ${resource('queue', record.name)}: ${why}`)
    }
    const deadLetter = (message: Message, reason: DeathReason): Promise<void> =>
      this.#parts.deadLetter(record, message, reason)
    const queue = record.home
      ? new MemoryQueue(record, deadLetter, this.#total)
      : new StoredQueue(record, { node, deadLetter, toMessage, onError: settings.onError })
    this.#open.set(record.name, { record, queue })
    return queue
  }

  /** Adds a message to a queue in this gateway's memory. */
  push(record: QueueRecord, message: Message): void {
    const queue = this.of(record)
    if (!(queue instanceof MemoryQueue)) return
    queue.push(message)
    const { maxPendingBytes } = this.#parts.settings
    if (queue.bytes <= maxPendingBytes && this.#total.bytes <= TOTAL_SHARES * maxPendingBytes) return
    let largest = { record, queue }
    for (const other of this.#open.values())
      if (other.queue instanceof MemoryQueue && other.queue.bytes > largest.queue.bytes)
        largest = { record: other.record, queue: other.queue }
    largest.queue.drop()
    this.#parts.onOverflow(largest.record)
  }

  drop(name: string): void {
    const known = this.#open.get(name)
    this.#open.delete(name)
    known?.queue.drop()
  }

  close(): void {
    for (const name of [...this.#open.keys()]) this.drop(name)
  }
}
