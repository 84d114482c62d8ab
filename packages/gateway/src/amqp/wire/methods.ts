// The methods of AMQP 0-9-1 with RabbitMQ's extensions, and their encoding.
import { ByteReader, type ByteWriter } from './bytes.ts'
import { AmqpError } from './errors.ts'
import { decodeTable, encodeTable, type Table } from './table.ts'

interface Types {
  bit: boolean
  octet: number
  short: number
  long: number
  longLong: number
  shortString: string
  longString: Buffer
  table: Table
}

type Layout = Readonly<Record<string, keyof Types>>
type Specs = Readonly<Record<string, readonly [classId: number, methodId: number, fields: Layout]>>

const [bit, octet, short, long, longLong] = ['bit', 'octet', 'short', 'long', 'longLong'] as const
const [text, bytes, table] = ['shortString', 'longString', 'table'] as const

const TUNE = { channelMax: short, frameMax: long, heartbeat: short }
const CLOSE = { code: short, text, classId: short, methodId: short }
const EXCHANGE_BINDING = { ticket: short, destination: text, source: text, key: text, noWait: bit, args: table }
const ADDRESS = { exchange: text, routingKey: text }

const BOTH_WAYS = {
  'connection.close': [10, 50, CLOSE],
  'connection.close-ok': [10, 51, {}],
  // AMQP 0-8 numbers these two differently. Clients built on Perl's Net::AMQP may speak it.
  'connection.close-0-8': [10, 60, CLOSE],
  'connection.close-ok-0-8': [10, 61, {}],
  'channel.close': [20, 40, CLOSE],
  'channel.close-ok': [20, 41, {}],
  'basic.cancel': [60, 30, { consumerTag: text, noWait: bit }],
  'basic.cancel-ok': [60, 31, { consumerTag: text }],
  'basic.ack': [60, 80, { tag: longLong, multiple: bit }],
  'basic.nack': [60, 120, { tag: longLong, multiple: bit, requeue: bit }],
} as const satisfies Specs

// prettier-ignore
const FROM_CLIENT = {
  ...BOTH_WAYS,
  'connection.start-ok': [10, 11, { properties: table, mechanism: text, response: bytes, locale: text }],
  'connection.tune-ok': [10, 31, TUNE],
  'connection.open': [10, 40, { vhost: text, capabilities: text, insist: bit }],
  'connection.update-secret': [10, 70, { secret: bytes, reason: text }],
  'channel.open': [20, 10, { outOfBand: text }],
  'channel.flow': [20, 20, { active: bit }],
  'access.request': [30, 10, { realm: text, flags: octet }],
  'exchange.declare': [40, 10, {
    ticket: short, exchange: text, type: text,
    passive: bit, durable: bit, autoDelete: bit, internal: bit, noWait: bit, args: table,
  }],
  'exchange.delete': [40, 20, { ticket: short, exchange: text, ifUnused: bit, noWait: bit }],
  'exchange.bind': [40, 30, EXCHANGE_BINDING],
  'exchange.unbind': [40, 40, EXCHANGE_BINDING],
  'queue.declare': [50, 10, {
    ticket: short, queue: text, passive: bit, durable: bit, exclusive: bit, autoDelete: bit, noWait: bit, args: table,
  }],
  'queue.bind': [50, 20, { ticket: short, queue: text, source: text, key: text, noWait: bit, args: table }],
  'queue.purge': [50, 30, { ticket: short, queue: text, noWait: bit }],
  'queue.delete': [50, 40, { ticket: short, queue: text, ifUnused: bit, ifEmpty: bit, noWait: bit }],
  'queue.unbind': [50, 50, { ticket: short, queue: text, source: text, key: text, args: table }],
  'basic.qos': [60, 10, { size: long, count: short, global: bit }],
  'basic.consume': [60, 20, {
    ticket: short, queue: text, consumerTag: text, noLocal: bit, noAck: bit, exclusive: bit, noWait: bit, args: table,
  }],
  'basic.publish': [60, 40, { ticket: short, ...ADDRESS, mandatory: bit, immediate: bit }],
  'basic.get': [60, 70, { ticket: short, queue: text, noAck: bit }],
  'basic.reject': [60, 90, { tag: longLong, requeue: bit }],
  'basic.recover-async': [60, 100, { requeue: bit }],
  'basic.recover': [60, 110, { requeue: bit }],
  'confirm.select': [85, 10, { noWait: bit }],
  'tx.select': [90, 10, {}],
  'tx.commit': [90, 20, {}],
  'tx.rollback': [90, 30, {}],
} as const satisfies Specs

const TO_CLIENT = {
  ...BOTH_WAYS,
  'connection.start': [10, 10, { major: octet, minor: octet, properties: table, mechanisms: bytes, locales: bytes }],
  'connection.tune': [10, 30, TUNE],
  'connection.open-ok': [10, 41, { knownHosts: text }],
  'channel.open-ok': [20, 11, { reserved: long }],
  'channel.flow-ok': [20, 21, { active: bit }],
  'access.request-ok': [30, 11, { ticket: short }],
  'exchange.declare-ok': [40, 11, {}],
  'exchange.delete-ok': [40, 21, {}],
  'exchange.bind-ok': [40, 31, {}],
  'exchange.unbind-ok': [40, 51, {}],
  'queue.declare-ok': [50, 11, { queue: text, messages: long, consumers: long }],
  'queue.bind-ok': [50, 21, {}],
  'queue.purge-ok': [50, 31, { messages: long }],
  'queue.delete-ok': [50, 41, { messages: long }],
  'queue.unbind-ok': [50, 51, {}],
  'basic.qos-ok': [60, 11, {}],
  'basic.consume-ok': [60, 21, { consumerTag: text }],
  'basic.return': [60, 50, { code: short, text, ...ADDRESS }],
  'basic.deliver': [60, 60, { consumerTag: text, tag: longLong, redelivered: bit, ...ADDRESS }],
  'basic.get-ok': [60, 71, { tag: longLong, redelivered: bit, ...ADDRESS, messages: long }],
  'basic.get-empty': [60, 72, { clusterId: text }],
  'basic.recover-ok': [60, 111, {}],
  'confirm.select-ok': [85, 11, {}],
  'tx.select-ok': [90, 11, {}],
  'tx.commit-ok': [90, 21, {}],
  'tx.rollback-ok': [90, 31, {}],
} as const satisfies Specs

type Values<Fields extends Layout> = { [Field in keyof Fields]: Types[Fields[Field]] }
type MethodsOf<All extends Specs> = { [Name in keyof All]: { name: Name } & Values<All[Name][2]> }

/** What a client sends: any method, or those named. */
export type Method<Name extends keyof typeof FROM_CLIENT = keyof typeof FROM_CLIENT> = MethodsOf<
  typeof FROM_CLIENT
>[Name]
/** What a client is sent. */
export type Reply = MethodsOf<typeof TO_CLIENT>[keyof typeof TO_CLIENT]

function listed(specs: Specs): { name: string; id: number; fields: [string, keyof Types][] }[] {
  return Object.entries(specs).map(([name, [classId, methodId, fields]]) => {
    return { name, id: classId * 0x10000 + methodId, fields: Object.entries(fields) }
  })
}

const DECODED = new Map(listed(FROM_CLIENT).map(spec => [spec.id, spec]))
const ENCODED = new Map(listed(TO_CLIENT).map(spec => [spec.name, spec]))

/** The numbers by which a refusal names its cause. */
export function idsOf(method: Method | undefined): { classId: number; methodId: number } {
  const [classId, methodId] = method ? FROM_CLIENT[method.name] : [0, 0]
  return { classId, methodId }
}

const ACK_ID = ENCODED.get('basic.ack')!.id
const ACK_BYTES = 13

export function decodeMethod(frame: Buffer, start: number, end: number): Method {
  const reader = new ByteReader(frame, start, end)
  const id = reader.long()
  // One of these comes for each message, so it skips the table.
  if (id === ACK_ID && end - start === ACK_BYTES)
    return { name: 'basic.ack', tag: reader.longLong(), multiple: (reader.octet() & 1) === 1 }
  const spec = DECODED.get(id)
  if (!spec) throw new AmqpError('NOT_IMPLEMENTED', `method ${id & 0xffff} of class ${id >>> 16} is not served`)
  const method: Record<string, unknown> = { name: spec.name }
  // Bits that follow each other share an octet. No method has more than eight.
  let bits = 0
  let mask = 0
  for (const [name, type] of spec.fields) {
    if (type === 'bit') {
      if (mask === 0) bits = reader.octet()
      mask = mask * 2 || 1
      method[name] = (bits & mask) !== 0
    } else method[name] = type === 'table' ? decodeTable(reader.longString()) : reader[type]()
  }
  if (!reader.done) throw new AmqpError('FRAME_ERROR', `${spec.name} has bytes after its last field`)
  return method as Method
}

export function encodeMethod(writer: ByteWriter, reply: Reply): void {
  const { id, fields } = ENCODED.get(reply.name)!
  const values = reply as unknown as Record<string, never>
  writer.long(id)
  let bits = 0
  let mask = 1
  for (let i = 0; i < fields.length; i++) {
    const [name, type] = fields[i]
    if (type === 'table') writer.longString(encodeTable(values[name]))
    else if (type !== 'bit') writer[type](values[name])
    else {
      if (values[name]) bits |= mask
      mask *= 2
      if (fields[i + 1]?.[1] !== 'bit') writer.octet(bits)
    }
  }
}
