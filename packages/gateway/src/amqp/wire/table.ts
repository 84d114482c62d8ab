// Field tables, with RabbitMQ's type letters. A field stays as the bytes that it came in, so its type is never changed.
import { ByteReader, ByteWriter } from './bytes.ts'
import { AmqpError } from './errors.ts'

/** A type letter and a value. */
export type Field = Buffer
export type Table = Map<string, Field>

const MAX_DEPTH = 64
const FIXED_BYTES = new Map(
  Object.entries({ V: 0, t: 1, b: 1, B: 1, s: 2, u: 2, I: 4, i: 4, f: 4, D: 5, l: 8, L: 8, d: 8, T: 8 }),
)

function typeOf(field: Field): string {
  return String.fromCharCode(field[0])
}

/** Checks every field, however deep. Of a name that repeats, the first counts. */
export function decodeTable(bytes: Buffer, depth = 0): Table {
  const table: Table = new Map()
  for (const reader = new ByteReader(bytes); !reader.done;) {
    const name = reader.take(reader.octet()).toString()
    const field = readField(reader, depth)
    if (!table.has(name)) table.set(name, field)
  }
  return table
}

function decodeArray(bytes: Buffer, depth = 0): Field[] {
  const fields: Field[] = []
  for (const reader = new ByteReader(bytes); !reader.done;) fields.push(readField(reader, depth))
  return fields
}

function readField(reader: ByteReader, depth: number): Field {
  if (depth > MAX_DEPTH) throw new AmqpError('FRAME_ERROR', `tables and arrays nest at most ${MAX_DEPTH} deep`)
  const start = reader.at
  const type = String.fromCharCode(reader.octet())
  const size = FIXED_BYTES.get(type)
  if (size !== undefined) reader.skip(size)
  else if (type === 'S' || type === 'x') reader.skip(reader.long())
  else if (type === 'F') decodeTable(reader.longString(), depth + 1)
  else if (type === 'A') decodeArray(reader.longString(), depth + 1)
  else throw new AmqpError('FRAME_ERROR', `a table has a field of the unknown type ${type.charCodeAt(0)}`)
  return reader.bytes.subarray(start, reader.at)
}

export function encodeTable(table: Table): Buffer {
  const writer = new ByteWriter()
  for (const [name, field] of table) writer.shortString(name).raw(field)
  return writer.finish()
}

function sized(type: string, bytes: Uint8Array): Field {
  return new ByteWriter().octet(type.charCodeAt(0)).longString(bytes).finish()
}

function wide(type: string, value: number): Field {
  return new ByteWriter().octet(type.charCodeAt(0)).longLong(value).finish()
}

export const fieldOf = {
  text: (value: string): Field => sized('S', Buffer.from(value)),
  flag: (value: boolean): Field => Buffer.from(value ? 't\x01' : 't\0'),
  count: (value: number): Field => wide('l', value),
  time: (ms: number): Field => wide('T', Math.floor(ms / 1000)),
  table: (table: Table): Field => sized('F', encodeTable(table)),
  array: (fields: readonly Field[]): Field => sized('A', Buffer.concat(fields)),
}

// Each of these gives undefined for a field that is absent, or of another type.

export function textIn(field: Field | undefined): string | undefined {
  return field && typeOf(field) === 'S' ? field.toString('utf8', 5) : undefined
}

export function flagIn(field: Field | undefined): boolean | undefined {
  return field && typeOf(field) === 't' ? field[1] !== 0 : undefined
}

export function tableIn(field: Field | undefined): Table | undefined {
  return field && typeOf(field) === 'F' ? decodeTable(field.subarray(5)) : undefined
}

export function arrayIn(field: Field | undefined): Field[] | undefined {
  return field && typeOf(field) === 'A' ? decodeArray(field.subarray(5)) : undefined
}

export function integerIn(field: Field | undefined): bigint | undefined {
  const type = field && typeOf(field)
  if (!field || !type) return undefined
  if ('bsI'.includes(type)) return BigInt(field.readIntBE(1, field.length - 1))
  if ('Bui'.includes(type)) return BigInt(field.readUIntBE(1, field.length - 1))
  return 'lLT'.includes(type) ? field.readBigInt64BE(1) : undefined
}

/** A string, number or boolean as text. */
export function scalarIn(field: Field): string | undefined {
  const type = typeOf(field)
  if (type === 'f' || type === 'd') return String(type === 'f' ? field.readFloatBE(1) : field.readDoubleBE(1))
  return textIn(field) ?? (integerIn(field) ?? flagIn(field))?.toString()
}

export const VOID = 'V'

/** Text that is the same for equal values. Clients choose the width of a number as they please. */
export function comparable(field: Field): string {
  const type = typeOf(field)
  if (type === 'S' || type === 'x') return `S${field.toString('latin1', 5)}`
  if (type === 'V') return VOID
  return `${type === 't' ? 't' : 'n'}${scalarIn(field) ?? field.toString('latin1')}`
}
