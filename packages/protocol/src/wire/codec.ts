import { Buffer } from 'node:buffer'
import { ShoalError } from '../error.ts'
import { readId, writeId } from './id.ts'

/** How one field goes to and from bytes. Frames and messages are structs of these. */
export interface Codec<T> {
  write(writer: ByteWriter, value: T): void
  read(reader: ByteReader): T
}

export type Decoded<C> = C extends Codec<infer T> ? T : never

export function malformed(cause: string): ShoalError {
  return new ShoalError('MALFORMED', `Bytes from a peer or a store do not decode: ${cause}.`)
}

/** The same memory, with Buffer's methods. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

export function lengthOf(parts: readonly Uint8Array[]): number {
  let length = 0
  for (const part of parts) length += part.length
  return length
}

export class ByteWriter {
  buffer: Buffer = Buffer.allocUnsafe(64)
  length = 0

  /** Makes room for `count` bytes and returns where they start. `buffer` may change. */
  claim(count: number): number {
    const start = this.length
    this.length += count
    if (this.length > this.buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.length, this.buffer.length * 4))
      this.buffer.copy(larger, 0, 0, start)
      this.buffer = larger
    }
    return start
  }

  byte(value: number): void {
    const at = this.claim(1)
    this.buffer[at] = value
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.length)
  }
}

export class ByteReader {
  readonly buffer: Buffer
  offset = 0

  constructor(source: Uint8Array) {
    this.buffer = asBuffer(source)
  }

  /** Passes over `count` bytes and returns where they start. */
  take(count: number): number {
    if (count > this.buffer.length - this.offset) throw malformed('they end early')
    this.offset += count
    return this.offset - count
  }

  byte(): number {
    return this.buffer[this.take(1)]
  }
}

/** A whole number below 2^53, seven bits a byte, lowest first. */
export const uint: Codec<number> = {
  write(writer, value) {
    for (; value > 127; value = Math.floor(value / 128)) writer.byte((value % 128) | 128)
    writer.byte(value)
  },
  read(reader) {
    let value = 0
    for (let scale = 1; scale < 2 ** 53; scale *= 128) {
      const byte = reader.byte()
      value += (byte & 127) * scale
      if (byte < 128 && Number.isSafeInteger(value)) return value
    }
    throw malformed('a number is too large')
  },
}

export const flag: Codec<boolean> = {
  write: (writer, value) => writer.byte(value ? 1 : 0),
  read: reader => reader.byte() !== 0,
}

/** A node's id: 16 hex digits in 8 bytes. */
export const id: Codec<string> = {
  write(writer, value) {
    const at = writer.claim(8)
    writeId(writer.buffer, at, value)
  },
  read: reader => readId(reader.buffer, reader.take(8)),
}

export const text: Codec<string> = {
  write(writer, value) {
    const size = Buffer.byteLength(value)
    uint.write(writer, size)
    const at = writer.claim(size)
    if (size > 0) writer.buffer.write(value, at)
  },
  read(reader) {
    const size = uint.read(reader)
    return size === 0 ? '' : reader.buffer.toString('utf8', reader.take(size), reader.offset)
  },
}

export const NO_BYTES: Uint8Array = new Uint8Array(0)

/** Read as a view of the input. */
export const bytes: Codec<Uint8Array> = {
  write(writer, value) {
    uint.write(writer, value.length)
    const at = writer.claim(value.length)
    writer.buffer.set(value, at)
  },
  read(reader) {
    const size = uint.read(reader)
    return size === 0 ? NO_BYTES : reader.buffer.subarray(reader.take(size), reader.offset)
  },
}

/** One of a few names, as its index. */
export function choice<const T extends string>(...names: T[]): Codec<T> {
  return {
    write: (writer, value) => writer.byte(names.indexOf(value)),
    read(reader) {
      const name = names[reader.byte()]
      if (name === undefined) throw malformed('a choice is out of range')
      return name
    },
  }
}

export function optional<T>(item: Codec<T>): Codec<T | undefined> {
  return {
    write(writer, value) {
      flag.write(writer, value !== undefined)
      if (value !== undefined) item.write(writer, value)
    },
    read: reader => (flag.read(reader) ? item.read(reader) : undefined),
  }
}

/** A last field of a frame or message, which earlier releases of this wire version neither send nor read. */
export function appended<T>(item: Codec<T>): Codec<T | undefined> {
  return {
    write: (writer, value) => value === undefined || item.write(writer, value),
    read: reader => (reader.offset < reader.buffer.length ? item.read(reader) : undefined),
  }
}

/** Grows only as items are read, and each takes a byte or more, so a false count allocates nothing. */
export function list<T>(item: Codec<T>): Codec<T[]> {
  return {
    write(writer, values) {
      uint.write(writer, values.length)
      for (const value of values) item.write(writer, value)
    },
    read(reader) {
      const values: T[] = []
      for (let left = uint.read(reader); left > 0; left--) values.push(item.read(reader))
      return values
    },
  }
}

/** Fields in the order written. */
export function struct<T extends object>(fields: { [K in keyof T]: Codec<T[K]> }): Codec<T> {
  const names = Object.keys(fields) as (keyof T)[]
  const codecs = names.map(name => fields[name])
  const blank = Object.fromEntries(names.map(name => [name, undefined]))
  return {
    write(writer, value) {
      for (let i = 0; i < names.length; i++) codecs[i].write(writer, value[names[i]])
    },
    read(reader) {
      const value = { ...blank } as T
      for (let i = 0; i < names.length; i++) value[names[i]] = codecs[i].read(reader)
      return value
    },
  }
}

export type Variant<Table> = { [K in keyof Table]: { type: K; body: Decoded<Table[K]> } }[keyof Table]

/** A byte for the type, by its place in the table, then that type's body. New types go at the end. */
export function variant<Table extends Record<string, Codec<unknown>>>(table: Table): Codec<Variant<Table>> {
  const types = choice(...Object.keys(table))
  return {
    write(writer, { type, body }) {
      types.write(writer, type as string)
      table[type].write(writer, body)
    },
    read(reader) {
      const type = types.read(reader)
      return { type, body: table[type].read(reader) } as Variant<Table>
    },
  }
}

export function encode<T>(codec: Codec<T>, value: T): Uint8Array {
  const writer = new ByteWriter()
  codec.write(writer, value)
  return writer.finish()
}

/** Ignores bytes after the value, which leaves later versions room for more fields. */
export function decode<T>(codec: Codec<T>, source: Uint8Array): T {
  return codec.read(new ByteReader(source))
}
