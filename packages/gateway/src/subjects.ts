// The subjects on which gateways keep and move what AMQP clients make. No client reaches them by name or by wildcard.
import { overlaps } from '@shoal/protocol/subject'

const PREFIX = '_AMQP.'

export const INTERNAL = {
  /** The current values are the exchanges, queues and bindings. */
  topology: `${PREFIX}_topology.`,
  /** Messages for one queue at a store. */
  queue: `${PREFIX}_queue.`,
  /** Messages for the queues in one gateway's memory. */
  gateway: `${PREFIX}_gateway.`,
  /** Answers to AMQP clients, from nodes and NATS clients. Each has a random token, so these may be published on. */
  reply: `${PREFIX}_reply.`,
  /** Word among gateways and stores, with no message. */
  signal: `${PREFIX}_signal.`,
} as const

export function isInternal(subject: string): boolean {
  return subject.startsWith(PREFIX)
}

export function reachesInternal(pattern: string): boolean {
  return Object.values(INTERNAL).some(prefix => overlaps(pattern, `${prefix}>`))
}
