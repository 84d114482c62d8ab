// What a channel needs of a queue, whether that is at a store or in the gateway's memory.
import type { DeathReason } from '../routing/deaths.ts'
import type { Message } from '../routing/message.ts'
import { AmqpError, resource } from '../wire/errors.ts'

/** A message that is held until one of its methods is called. */
export interface Delivery {
  readonly message: Message
  readonly redelivered: boolean
  ack(): void
  requeue(): void
  /** Sends it to the dead-letter exchange, or drops it. */
  reject(): void
}

export interface Taker {
  /** The most that it holds at once, which may be `Infinity`. */
  readonly prefetch: number
  readonly exclusive: boolean
  readonly hasRoom: boolean
  take(delivery: Delivery): void
  /** The queue is gone. */
  cancel(): void
}

/** A consumer's place at a queue. */
export interface Supply {
  /** Call when the taker may have room again. */
  resume(): void
  /** Call when the taker's prefetch may have risen. */
  widen?(): Promise<void>
  /** No more is handed over. What has been may still be settled. */
  close(): Promise<void>
}

export interface Counts {
  messages: number
  consumers: number
  /** The patterns by which the queue takes events from the mesh itself. */
  patterns: string[]
}

export interface MessageQueue {
  consume(taker: Taker): Promise<Supply>
  get(): Promise<Delivery | undefined>
  counts(): Promise<Counts>
  purge(): Promise<number>
  /** The queue has been deleted: cancels its consumers, and lets go of its messages. */
  drop(): void
}

/** Resolves once the message is safe at its next queues. */
export type DeadLetterer = (message: Message, reason: DeathReason) => Promise<void>

export function inExclusiveUse(name: string): AmqpError {
  return new AmqpError('ACCESS_REFUSED', `${resource('queue', name)} in exclusive use`)
}
