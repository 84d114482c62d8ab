import { Buffer } from 'node:buffer'
import { types } from 'node:util'
import { Packr, RESET_BUFFER_MODE, REUSE_BUFFER_MODE, addExtension } from 'msgpackr/pack'
import { ShoalError } from '../error.ts'
import { quote } from '../quote.ts'
import { EXT, MAX_ENCODED_BYTES, MAX_VALUE_DEPTH } from './value-format.ts'
import { Refusal } from './value-refusal.ts'

const { hasOwnProperty, propertyIsEnumerable, toString } = Object.prototype
const NATIVE_TO_JSON = new Set(['Date', 'Buffer'])
const packr = new Packr({ useRecords: false, variableMapSize: true, useToJSON: false })
const kept = Buffer.allocUnsafeSlow(64 * 1024)
/** Making a view costs as much as packing a field, so the short ones are kept. */
const views = Array.from<Uint8Array | undefined>({ length: 512 })
packr.useBuffer(kept)
let packing = false
/** Keys known to be well formed, by their place in an object. */
const soundKeys = Array.from({ length: 64 }, () => '')

type Target = Buffer & { start: number; end: number }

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
 * Encodes a value that `decodeValue` gives back the same, or an instance as its `toJSON` or its own fields, or throws `INVALID_DATA` or `TOO_LARGE`. The result is valid
 * only until the next call. An object that appears twice comes back as two equal objects. A getter may run twice.
 * Not looked for, and so left behind: non-enumerable properties, symbol keys on anything but an object, and properties of bytes.
 */
export function encodeValue(value: unknown): Uint8Array {
  try {
    return pack(new Checker().check(value, 0))
  } catch (thrown) {
    if (thrown instanceof Refusal) throw thrown.toError()
    const cause = thrown instanceof Error ? quote(String(thrown.message)) : 'an exception'
    throw new ShoalError('INVALID_DATA', `Reading the data threw ${cause}. Publish plain values.`, { cause: thrown })
  }
}

/** The same, unchecked, for numbers and ASCII text that the node made itself. */
export function encodePlain(value: object): Uint8Array {
  return pack(value)
}

function pack(value: unknown): Uint8Array {
  // A getter may publish, and so come here while its own object is being packed.
  const nested = packing
  let target: Target
  packing = true
  try {
    target = (packr.pack as (value: unknown, mode: number) => Target)(value, RESET_BUFFER_MODE | REUSE_BUFFER_MODE)
  } finally {
    packing = nested
  }
  const { start, end } = target
  if (target === kept && start === 0 && end < views.length) return (views[end] ??= kept.subarray(0, end))
  if (target !== kept && !nested) packr.useBuffer(kept)
  if (end - start > MAX_ENCODED_BYTES) throw new Refusal()
  return target.subarray(start, end)
}

function extension(type: number, body: Uint8Array): Raw {
  const header = Buffer.from([0xc9, 0, 0, 0, 0, type])
  header.writeUInt32BE(body.length, 1)
  return new Raw(header, body)
}

/** Checks a value, and replaces each part that msgpackr would not write faithfully. Only containers of those are checked. */
class Checker {
  #leastBytes = 0

  check(value: unknown, depth: number): unknown {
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
    if (prototype === Object.prototype && !hasToJson(value)) return this.#object(value, deeper(depth))
    if (prototype === Array.prototype) return this.#array(value as unknown[], deeper(depth))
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

  #object(object: object, depth: number, original = object): object {
    let copy = object as Record<string, unknown>
    let place = depth << 4
    for (const key in object) {
      // Spelt out, this costs nothing in such a loop.
      if (!Object.prototype.hasOwnProperty.call(object, key)) continue
      try {
        if (key === soundKeys[++place & 63]) this.#count(key.length)
        else if (this.#text(key).length <= 64) soundKeys[place & 63] = key
        const item = (object as typeof copy)[key]
        // The commonest fields need no call of `check`.
        if (typeof item === 'number' && item !== 0) continue
        const checked = typeof item === 'string' ? this.#text(item) : this.check(item, depth)
        if (checked === item) continue
        if (copy === object) copy = { ...object }
        copy[key] = checked
      } catch (thrown) {
        throw Refusal.through(thrown, original, key)
      }
    }
    for (const symbol of Object.getOwnPropertySymbols(object))
      if (propertyIsEnumerable.call(object, symbol)) throw new Refusal('has a symbol as a key. Use a string')
    return copy
  }

  #array(array: unknown[], depth: number): unknown[] {
    const { length } = array
    this.#count(length / 2)
    let copy = array
    for (let i = 0; i < length; i++) {
      try {
        const item = array[i]
        if (item === undefined && !(i in array)) throw new Refusal('is a hole in a sparse array. Fill it')
        const checked = this.check(item, depth)
        if (checked === item) continue
        if (copy === array) copy = [...array]
        copy[i] = checked
      } catch (thrown) {
        throw Refusal.through(thrown, array, i)
      }
    }
    if (Object.values(array).length !== length) throw namedProperties('an array')
    return copy
  }

  /** Goes by the engine's own checks, so that values from another realm (Jest's, say) pass. */
  #instance(value: object, prototype: object | null, depth: number): unknown {
    const name = classOf(prototype)
    // The `toJSON` of a Date or a Buffer would turn it into something else.
    const native = (types.isDate(value) || types.isUint8Array(value)) && NATIVE_TO_JSON.has(classOf(ownerOf(value)))
    const json = hasToJson(value) && !native ? value.toJSON('') : value
    if (json !== value) return this.check(json, deeper(depth))

    if (types.isDate(value)) {
      if (Number.isNaN(value.getTime())) throw new Refusal('is an invalid Date. Use a valid one, or null')
      if (Object.keys(value).length > 0) throw namedProperties('a Date')
      // oxlint-disable-next-line no-restricted-globals -- a value, not the clock
      return new Date(value.getTime())
    }
    if (types.isUint8Array(value)) {
      this.#count(value.length)
      return name === 'Buffer' ? extension(EXT.buffer, value) : Buffer.from(value)
    }
    if (types.isMap(value)) return this.#collection(value, EXT.map, deeper(depth))
    if (types.isSet(value)) return this.#collection(value, EXT.set, deeper(depth))
    if (Array.isArray(value)) return Array.from(this.#array(value, deeper(depth)))
    if (prototype === null) return extension(EXT.bareObject, pack(this.#object(value, deeper(depth))))
    if (name === 'Object' && Object.getPrototypeOf(prototype) === null) return this.#object(value, deeper(depth))

    const fields = Object.entries(value)
    if (hidesContent(value, prototype, fields.length)) {
      const kind = `an instance of ${name === '' ? 'a class' : quote(name)}`
      const advice = 'then' in value ? 'Await it' : 'Convert it to plain values, or give its class a toJSON'
      throw new Refusal(`is ${kind}, whose content is not in its own fields. ${advice}`)
    }
    return this.#object(Object.fromEntries(fields), deeper(depth), value)
  }

  #collection(collection: Map<unknown, unknown> | Set<unknown>, type: number, depth: number): Raw {
    this.#count(collection.size / 2)
    const items: unknown[] = []
    let index = 0
    for (const [key, item] of collection.entries()) {
      try {
        if (type === EXT.map) items.push(this.check(key, depth))
        items.push(this.check(item, depth))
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

function hasToJson(value: object): value is { toJSON(key: string): unknown } {
  return typeof (value as { toJSON?: unknown }).toJSON === 'function'
}

/** The object or prototype that gives a value its `toJSON`. */
function ownerOf(value: object | null): object | null {
  return value === null || hasOwnProperty.call(value, 'toJSON') ? value : ownerOf(Object.getPrototypeOf(value))
}

function classOf(prototype: object | null): string {
  const name: unknown = prototype && hasOwnProperty.call(prototype, 'constructor') && prototype.constructor?.name
  return typeof name === 'string' ? name : ''
}

/** Built-in classes keep their content out of reach, and so does one with methods and no field: it has private ones. */
function hidesContent(value: object, prototype: object, fields: number): boolean {
  // oxlint-disable-next-line no-restricted-properties -- a promise is refused, not awaited
  if (toString.call(value) !== '[object Object]' || typeof (value as { then?: unknown }).then === 'function')
    return true
  for (let each = prototype; Object.getPrototypeOf(each) !== null; each = Object.getPrototypeOf(each)) {
    if (Object.values(each).some(inherited => typeof inherited !== 'function')) return true
    if (fields === 0 && Reflect.ownKeys(each).some(key => key !== 'constructor')) return true
  }
  return false
}

function deeper(depth: number): number {
  if (depth >= MAX_VALUE_DEPTH) throw new Refusal(`is nested more than ${MAX_VALUE_DEPTH} deep. Flatten it`)
  return depth + 1
}

function namedProperties(kind: string): Refusal {
  return new Refusal(`is ${kind} with named properties, which would be lost. Put them in an object beside it`)
}
