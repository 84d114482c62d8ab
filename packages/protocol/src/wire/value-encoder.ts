import { Buffer } from 'node:buffer'
import { types } from 'node:util'
import { Packr, RESET_BUFFER_MODE, addExtension } from 'msgpackr/pack'
import { ShoalError } from '../error.ts'
import { quote } from '../quote.ts'
import { EXT, MAX_ENCODED_BYTES, MAX_VALUE_DEPTH } from './value-format.ts'
import { Refusal } from './value-refusal.ts'

const KEPT_BUFFER_BYTES = 64 * 1024
const { hasOwnProperty } = Object.prototype
const packr = new Packr({ useRecords: false, variableMapSize: true, useToJSON: false })

/** MessagePack that msgpackr would not write by itself, and copies as it is. */
class Raw {
  readonly bytes: Uint8Array

  constructor(...parts: Uint8Array[]) {
    this.bytes = Buffer.concat(parts)
  }
}

type Allocate = (size: number) => { target: Uint8Array; position: number }
addExtension({
  Class: Raw,
  // Required, and never written.
  type: 0x7f,
  pack: (({ bytes }: Raw, allocate: Allocate): void => {
    const { target, position } = allocate(bytes.length)
    target.set(bytes, position)
  }) as never,
})
const NEGATIVE_ZERO = new Raw(Buffer.from('cb8000000000000000', 'hex'))

/**
 * Encodes a value that `decodeValue` gives back the same, or throws `INVALID_DATA` or `TOO_LARGE`. The result is valid
 * only until the next call. An object that appears twice comes back as two equal objects. Not looked
 * for, and so left behind: non-enumerable properties, symbol keys on anything but an object, and properties of bytes.
 */
export function encodeValue(value: unknown): Uint8Array {
  try {
    return pack(new Copier().copy(value, 0))
  } catch (thrown) {
    if (thrown instanceof Refusal) throw thrown.toError()
    const cause = thrown instanceof Error ? quote(String(thrown.message)) : 'an exception'
    throw new ShoalError('INVALID_DATA', `Reading the data threw ${cause}. Publish plain values.`, { cause: thrown })
  }
}

function pack(value: unknown): Uint8Array {
  const bytes = (packr.pack as (value: unknown, mode: number) => Buffer)(value, RESET_BUFFER_MODE)
  if (bytes.length > KEPT_BUFFER_BYTES) packr.useBuffer(Buffer.allocUnsafeSlow(KEPT_BUFFER_BYTES))
  if (bytes.length > MAX_ENCODED_BYTES) throw new Refusal()
  return bytes
}

function extension(type: number, body: Uint8Array): Raw {
  const header = Buffer.from([0xc9, 0, 0, 0, 0, type])
  header.writeUInt32BE(body.length, 1)
  return new Raw(header, body)
}

/** Checks a value, and copies it into what msgpackr writes faithfully. So each getter runs once, before any packing. */
class Copier {
  #leastBytes = 0

  copy(value: unknown, depth: number): unknown {
    if (typeof value === 'string') return this.#text(value)
    if (typeof value === 'number') return Object.is(value, -0) ? NEGATIVE_ZERO : value
    if (typeof value === 'boolean' || value === null || value === undefined) return value
    if (typeof value === 'bigint') {
      const hex = (value < 0n ? -value : value).toString(16)
      this.#count(hex.length / 2)
      return extension(EXT.bigint, Buffer.from(`${value < 0n ? '01' : '00'}${hex.length % 2 ? '0' : ''}${hex}`, 'hex'))
    }
    if (typeof value !== 'object') throw new Refusal(`is a ${typeof value}, which cannot be sent. Remove it`)
    const prototype: object | null = Object.getPrototypeOf(value)
    if (prototype === Object.prototype) return this.#object(value, deeper(depth))
    if (prototype === Array.prototype) return this.#array(value as unknown[], deeper(depth))
    if (prototype === null) return extension(EXT.bareObject, pack(this.#object(value, deeper(depth))))
    return this.#instance(value, prototype, depth)
  }

  #count(bytes: number): void {
    if ((this.#leastBytes += bytes + 1) > MAX_ENCODED_BYTES) throw new Refusal()
  }

  #text(text: string): string {
    this.#count(text.length)
    if (text.isWellFormed()) return text
    throw new Refusal('has a lone surrogate, which UTF-8 cannot carry. Use toWellFormed(), or send bytes')
  }

  #object(object: object, depth: number): object {
    const copy: Record<string, unknown> = { ...object }
    for (const key in copy) {
      if (!hasOwnProperty.call(copy, key)) continue
      try {
        this.#text(key)
        const item = copy[key]
        const copied = this.copy(item, depth)
        if (copied !== item) copy[key] = copied
      } catch (thrown) {
        throw Refusal.through(thrown, object, key)
      }
    }
    if (Object.getOwnPropertySymbols(copy).length > 0) throw new Refusal('has a symbol as a key. Use a string')
    return copy
  }

  #array(array: unknown[], depth: number): unknown[] {
    const { length } = array
    this.#count(length / 2)
    const copy: unknown[] = []
    for (let i = 0; i < length; i++) {
      try {
        const item = array[i]
        if (item === undefined && !(i in array)) throw new Refusal('is a hole in a sparse array. Fill it')
        copy.push(this.copy(item, depth))
      } catch (thrown) {
        throw Refusal.through(thrown, array, i)
      }
    }
    if (Object.values(array).length !== length) throw namedProperties('an array')
    return copy
  }

  /** Goes by the class's name and the engine's own checks, so that values from another realm (Jest's, say) pass. */
  #instance(value: object, prototype: object, depth: number): unknown {
    const name: unknown = hasOwnProperty.call(prototype, 'constructor') ? prototype.constructor?.name : undefined
    if (name === 'Date' && types.isDate(value)) {
      if (Number.isNaN(value.getTime())) throw new Refusal('is an invalid Date. Use a valid one, or null')
      if (Object.keys(value).length > 0) throw namedProperties('a Date')
      return new Date(value.getTime())
    }
    if ((name === 'Uint8Array' || name === 'Buffer') && types.isUint8Array(value)) {
      this.#count(value.length)
      return name === 'Buffer' ? extension(EXT.buffer, value) : Buffer.from(value)
    }
    if (name === 'Map' && types.isMap(value)) return this.#collection(value, EXT.map, deeper(depth))
    if (name === 'Set' && types.isSet(value)) return this.#collection(value, EXT.set, deeper(depth))
    if (name === 'Array' && Array.isArray(value)) return this.#array(value, deeper(depth))
    if (name === 'Object' && Object.getPrototypeOf(prototype) === null) return this.#object(value, deeper(depth))
    const kind = typeof name === 'string' && name !== '' ? quote(name) : 'a class'
    throw new Refusal(`is an instance of ${kind}, which would not arrive as one. Convert it to plain values`)
  }

  #collection(collection: Map<unknown, unknown> | Set<unknown>, type: number, depth: number): Raw {
    this.#count(collection.size / 2)
    const items: unknown[] = []
    let index = 0
    for (const [key, item] of collection.entries()) {
      try {
        if (type === EXT.map) items.push(this.copy(key, depth))
        items.push(this.copy(item, depth))
      } catch (thrown) {
        throw Refusal.through(thrown, collection, type === EXT.map && typeof key === 'string' ? key : index)
      }
      index++
    }
    if (Object.keys(collection).length > 0) throw namedProperties('a Map or Set')
    const arrayHeaderBytes = items.length < 16 ? 1 : items.length < 0x10000 ? 3 : 5
    return extension(type, pack(items).subarray(arrayHeaderBytes))
  }
}

function deeper(depth: number): number {
  if (depth >= MAX_VALUE_DEPTH) throw new Refusal(`is nested more than ${MAX_VALUE_DEPTH} deep. Flatten it`)
  return depth + 1
}

function namedProperties(kind: string): Refusal {
  return new Refusal(`is ${kind} with named properties, which would be lost. Put them in an object beside it`)
}
