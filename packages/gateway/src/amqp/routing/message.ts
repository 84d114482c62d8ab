// An AMQP message, and its form as an event.
import { Buffer } from 'node:buffer'
import type { Event, Headers } from '@shoal/node'
import { ENVELOPE_HEADER, OWN_HEADERS, SOURCE_HEADER, toContent, toPayload, type Content } from '../../mapping.ts'
import { ByteReader, ByteWriter, MAX_SHORT_STRING_BYTES } from '../wire/bytes.ts'
import { AmqpError } from '../wire/errors.ts'
import { Properties } from '../wire/properties.ts'
import { arrayIn, fieldOf, scalarIn, textIn, type Table } from '../wire/table.ts'
import { fromBareSubject } from './bare.ts'
import { SUBJECT_EXCHANGE } from './records.ts'

export const PERSISTENT = 2
/** RabbitMQ's limit: ten years. */
export const MAX_TTL_MS = 315_360_000_000
/** Of an event's 64 KiB of headers, the envelope and the plain copies may take this much. */
const HEADER_BUDGET_BYTES = 62 * 1024
const PLAIN_PROPERTIES = [
  ['contentType', 'Content-Type'],
  ['contentEncoding', 'Content-Encoding'],
  ['correlationId', 'Correlation-Id'],
  ['messageId', 'Message-Id'],
] as const

export interface Message {
  exchange: string
  routingKey: string
  properties: Properties
  body: Uint8Array
  /** If it came through `amq.topic`: its keys there. A user must be allowed to read one of them. */
  subjects?: readonly string[]
  /** If a node published it: its data, which nodes get unchanged from a copy too. */
  original?: Content
}

/** The routing key, and then those that the publisher has added in headers. */
export function keysOf({ routingKey, properties }: Message): string[] {
  const keys = [routingKey]
  if (!properties.raw('headers')) return keys
  for (const name of ['CC', 'BCC']) {
    const field = properties.headers.get(name)
    const fields = field ? arrayIn(field) : []
    if (!fields) throw new AmqpError('PRECONDITION_FAILED', `invalid message: the header ${name} must be an array`)
    for (const key of fields.map(textIn))
      if (key !== undefined && Buffer.byteLength(key) <= MAX_SHORT_STRING_BYTES) keys.push(key)
  }
  return keys
}

export function withoutHeader(message: Message, name: string): Message {
  const { properties } = message
  if (!properties.raw('headers') || !properties.headers.has(name)) return message
  const headers = new Map([...properties.headers].filter(([other]) => other !== name))
  return { ...message, properties: properties.with({ headers }) }
}

export function expirationOf({ properties }: Message): number | undefined {
  const text = properties.text('expiration')
  if (text === undefined) return undefined
  if (/^\+?\d+$/.test(text) && Number(text) <= MAX_TTL_MS) return Number(text)
  throw new AmqpError('PRECONDITION_FAILED', `invalid expiration '${text}': give a whole number of milliseconds`)
}

/** The time that a message may wait in a queue with this TTL. */
export function ttlOf(message: Message, queueTtlMs = Infinity): number {
  return Math.min(queueTtlMs, expirationOf(message) ?? Infinity)
}

/**
 * The envelope holds all but the body, exactly. For nodes and NATS clients, what is text is repeated in plain headers.
 * `named` adds the address, for an event whose subject does not show it.
 */
export function toEvent(message: Message, publisher: string, named: boolean, json: boolean | 'never'): Content {
  const { exchange, routingKey, properties, body, subjects = [], original } = message
  const writer = new ByteWriter().shortString(exchange).shortString(routingKey).short(subjects.length)
  for (const subject of subjects) writer.shortString(subject)
  const envelope = `${publisher} ${writer.raw(properties.bytes).finish().toString('base64')}`

  const entries: [string, string][] = [[ENVELOPE_HEADER, envelope]]
  let leftBytes = HEADER_BUDGET_BYTES - envelope.length
  const add = (name: string, value: string | undefined): void => {
    if (value === undefined || OWN_HEADERS.has(name)) return
    if ((leftBytes -= Buffer.byteLength(name) + Buffer.byteLength(value) + 2) >= 0) entries.push([name, value])
  }
  if (properties.raw('headers')) for (const [name, field] of properties.headers) if (name) add(name, scalarIn(field))
  for (const [property, name] of PLAIN_PROPERTIES) if (!original) add(name, properties.text(property))
  if (named) entries.push(['Amqp-Exchange', exchange], ['Amqp-Routing-Key', routingKey])
  const headers: Headers = Object.fromEntries(entries)

  const source = original?.headers?.[SOURCE_HEADER]
  if (original) return { data: original.data, headers: source ? { ...headers, [SOURCE_HEADER]: source } : headers }
  if (json === 'never') return { data: body, headers }
  return toContent(Buffer.from(body.buffer, body.byteOffset, body.length), headers, json)
}

/** Whether a gateway published it for an AMQP client. A node may have copied the headers of another event. */
export function hasEnvelope(event: Event): boolean {
  return event.headers[ENVELOPE_HEADER]?.startsWith(`${event.publisher} `) ?? false
}

/** `replyTo` gives the address at which a request can be answered. */
export function fromEvent(event: Event, replyTo: (request: Event) => string): Message {
  const body = toPayload(event)
  const bare = fromBareSubject(event.subject)
  if (bare) return { exchange: bare.exchange, routingKey: bare.routingKey, properties: bare.properties, body }
  if (!hasEnvelope(event)) {
    const { subject, data, headers } = event
    const properties = propertiesOf(event, event.reply === undefined ? undefined : replyTo(event))
    const original = { data, headers }
    return { exchange: SUBJECT_EXCHANGE, routingKey: subject, properties, body, subjects: [subject], original }
  }
  const reader = new ByteReader(Buffer.from(event.headers[ENVELOPE_HEADER].slice(event.publisher.length + 1), 'base64'))
  const [exchange, routingKey, count] = [reader.shortString(), reader.shortString(), reader.short()]
  const subjects = count > 0 ? Array.from({ length: count }, () => reader.shortString()) : undefined
  return { exchange, routingKey, properties: new Properties(reader.bytes.subarray(reader.at)), body, subjects }
}

function propertiesOf({ data, headers, priority, id }: Event, replyTo: string | undefined): Properties {
  const table: Table = new Map()
  for (const [name, value] of Object.entries(headers)) if (!OWN_HEADERS.has(name)) table.set(name, fieldOf.text(value))
  const isBytes = data === undefined || data instanceof Uint8Array
  const implied = isBytes ? undefined : typeof data === 'string' ? 'text/plain' : 'application/json'
  return Properties.NONE.with({
    contentType: headers['Content-Type'] ?? implied,
    contentEncoding: headers['Content-Encoding'],
    correlationId: headers['Correlation-Id'],
    messageId: headers['Message-Id'] ?? id,
    headers: table.size > 0 ? table : undefined,
    priority,
    replyTo,
  })
}
