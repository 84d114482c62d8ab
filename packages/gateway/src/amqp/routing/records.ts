// Exchanges, queues and bindings as they are kept in the mesh: one current value for each.
import { createHash } from 'node:crypto'
import { INTERNAL } from '../../subjects.ts'
import { comparable, decodeTable } from '../wire/table.ts'

export const EXCHANGE_TYPES = ['direct', 'topic', 'fanout', 'headers'] as const
export const DEFAULT_EXCHANGE = ''
/** Its routing keys are the mesh's subjects. */
export const SUBJECT_EXCHANGE = 'amq.topic'

export interface ExchangeRecord {
  kind: 'exchange'
  name: string
  type: (typeof EXCHANGE_TYPES)[number]
  durable: boolean
  autoDelete: boolean
  internal: boolean
  alternate?: string
}

export interface QueueArguments {
  type?: string
  mode?: string
  ttlMs?: number
  expiresMs?: number
  deadLetterExchange?: string
  deadLetterKey?: string
  maxPriority?: number
}

export interface QueueRecord {
  kind: 'queue'
  name: string
  durable: boolean
  autoDelete: boolean
  args: QueueArguments
  /** The node id of the gateway that has it in memory. Without one, it is a work queue at a store. */
  home?: string
  /** The connection that it is exclusive to. */
  owner?: string
  /** The user for whom the gateway named it. */
  namedFor?: string
  /** With a dead-letter exchange: the patterns that its declarer may read, unless that is all. */
  reads?: readonly string[]
  /** Set if a node made the work queue. */
  adopted?: boolean
  /** Set once an auto-delete queue has had a consumer. */
  consumed?: boolean
}

export interface BindingRecord {
  kind: 'binding'
  source: string
  target: 'queue' | 'exchange'
  destination: string
  key: string
  /** Matched in place of `key`, where the user who bound it may read less than the key says. */
  narrowedKey?: string
  /** An encoded table. */
  args: Uint8Array
}

export type TopologyRecord = ExchangeRecord | QueueRecord | BindingRecord

const BUILT_IN = {
  [DEFAULT_EXCHANGE]: 'direct',
  'amq.direct': 'direct',
  'amq.fanout': 'fanout',
  'amq.headers': 'headers',
  'amq.match': 'headers',
  [SUBJECT_EXCHANGE]: 'topic',
} as const

export const BUILT_IN_EXCHANGES = Object.entries(BUILT_IN).map(([name, type]): ExchangeRecord => {
  return { kind: 'exchange', name, type, durable: true, autoDelete: false, internal: false }
})

/** The gateway's own work queues begin with this, and those whose AMQP name Shoal does not allow. */
export const OWN_QUEUE_PREFIX = '_amqp.'
const MAX_WORK_QUEUE_NAME_BYTES = 100

export function subjectOf(record: TopologyRecord): string {
  if (record.kind !== 'binding') return INTERNAL.topology + digest([record.kind, record.name])
  const args = [...decodeTable(Buffer.from(record.args))].map(([name, field]) => [name, comparable(field)]).toSorted()
  return INTERNAL.topology + digest([record.source, record.target, record.destination, record.key, args])
}

/** The name of an AMQP queue's work queue, which is the same wherever Shoal allows that. */
export function workQueueOf(name: string): string {
  const allowed = /^\P{Cc}+$/u.test(name) && Buffer.byteLength(name) <= MAX_WORK_QUEUE_NAME_BYTES
  return allowed && !name.startsWith(OWN_QUEUE_PREFIX) ? name : OWN_QUEUE_PREFIX + digest(name)
}

/** The subject that a work queue binds to get the messages that are routed to it. */
export function inboxOf(name: string): string {
  return INTERNAL.queue + (/^[\w-]{1,100}$/.test(name) ? name : `=${digest(name)}`)
}

/** With those of its bare messages. */
export function inboxPatternsOf(name: string): string[] {
  return [inboxOf(name), `${inboxOf(name)}.>`]
}

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 27)
}
