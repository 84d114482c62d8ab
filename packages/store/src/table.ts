import type { Storage } from '@shoal/node/runtime'
import { asBuffer, crc32, decodeValue } from '@shoal/protocol/wire'
import { endOf } from './schema.ts'

const CHECKSUM_BYTES = 4

export const DAMAGED: unique symbol = Symbol('damaged')
export type Checked<T> = T | typeof DAMAGED

/** Joins the parts of a value behind a CRC-32 of its key and itself. */
export function sealValue(
  key: string,
  parts: readonly Uint8Array[],
  allocate: (bytes: number) => Buffer = Buffer.allocUnsafe,
): Uint8Array {
  let at = CHECKSUM_BYTES
  for (const part of parts) at += part.length
  const value = allocate(at)
  at = CHECKSUM_BYTES
  for (const part of parts) {
    value.set(part, at)
    at += part.length
  }
  value.writeUInt32LE(crc32(value.subarray(CHECKSUM_BYTES), crc32(key)))
  return value
}

export function openValue(key: string, sealed: Uint8Array): Checked<Buffer> {
  const value = asBuffer(sealed)
  const body = value.subarray(CHECKSUM_BYTES)
  return value.length >= CHECKSUM_BYTES && value.readUInt32LE() === crc32(body, crc32(key)) ? body : DAMAGED
}

/** Reads what has been synced, and never hands out a value that fails its checksum. */
export class Table {
  readonly storage: Storage
  onDamage: (key: string) => void

  constructor(storage: Storage, onDamage: (key: string) => void = () => {}) {
    this.storage = storage
    this.onDamage = onDamage
  }

  bytes(key: string): Checked<Buffer> | undefined {
    const sealed = this.storage.get(key)
    return sealed && this.#open(key, sealed)
  }

  /** A damaged value reads as none. */
  get<T>(key: string): T | undefined {
    const bytes = this.bytes(key)
    return bytes === undefined || bytes === DAMAGED ? undefined : (decodeValue(bytes) as T)
  }

  *rawRange(start: string, end: string, reverse = false): Generator<[key: string, value: Checked<Buffer>]> {
    for (const { key, value } of this.storage.range(start, end, { reverse })) yield [key, this.#open(key, value)]
  }

  *range<T>(start: string, end: string, reverse = false): Generator<[key: string, value: Checked<T>]> {
    for (const [key, bytes] of this.rawRange(start, end, reverse))
      yield [key, bytes === DAMAGED ? bytes : (decodeValue(bytes) as T)]
  }

  *keys(prefix: string, start = prefix): Generator<string> {
    for (const { key } of this.storage.range(start, endOf(prefix))) yield key
  }

  #open(key: string, sealed: Uint8Array): Checked<Buffer> {
    const value = openValue(key, sealed)
    if (value === DAMAGED) this.onDamage(key)
    return value
  }
}
