import { ShoalError } from '@shoal/node'
import type { User } from '../../access/user.ts'
import type { VirtualHost } from '../mesh/virtual-host.ts'
import type { QueueRecord } from '../routing/records.ts'
import { AmqpError } from '../wire/errors.ts'
import type { Reply } from '../wire/methods.ts'
import type { Content } from '../wire/output.ts'
import type { Guard } from './guard.ts'

/** What a channel has of its connection. */
export interface Link {
  readonly id: string
  readonly host: VirtualHost
  readonly user: User
  /** The name that it logged in with. */
  readonly login: string
  readonly guard: Guard
  /** Whether the client understands a `basic.cancel` from the server. */
  readonly hearsCancel: boolean
  /** Whether every `basic.qos` is for the whole channel, as the specification has it. */
  readonly sharesPrefetch: boolean
  /** The names of its exclusive queues. */
  readonly exclusive: Set<string>
  /** Whether it is open, and the client has read most of what it was sent. */
  readonly hasRoom: boolean
  /** Adds to the bytes that wait for a store, or takes from them. The client is not read while too many do. */
  hold(bytes: number): void
  /** Of the messages in its open transactions. */
  uncommittedBytes: number
  /** How many messages its consumers hold. */
  unacked: number
  onError(error: unknown): void
}

/** What the parts of a channel have of it. */
export interface ChannelLink {
  readonly link: Link
  /** Does nothing once the channel is closing. */
  send(reply: Reply, content?: Content): void
  /** Closes the channel, for a cause that no method of the client's is to blame for. */
  fail(error: AmqpError): void
  /** A queue that the user may use. An empty name means the last that the channel declared. */
  queue(name: string): Promise<QueueRecord>
}

/** What to tell a client of a failure. One that a store's return would cure closes the connection, so that it retries. */
export function toRefusal(error: unknown, onUnexpected: (error: unknown) => void): AmqpError {
  if (error instanceof AmqpError) return error
  if (!(error instanceof ShoalError)) {
    onUnexpected(error)
    return new AmqpError('INTERNAL_ERROR', "see the gateway's log")
  }
  if (error.code === 'NO_QUEUE') return new AmqpError('NOT_FOUND', error.message)
  const isPermanent = /^(INVALID_|TOO_LARGE|LIMIT_REACHED)/.test(error.code)
  return new AmqpError(isPermanent ? 'PRECONDITION_FAILED' : 'RESOURCE_ERROR', error.message)
}
