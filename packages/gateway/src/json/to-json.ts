import { isUtf8 } from 'node:buffer'

/** JSON for any event data. What JSON lacks is spelled out, where JSON.stringify would throw or write `{}`. */
export function toJson(value: unknown): string {
  if (value === undefined || value === null) return 'null'
  if (typeof value === 'bigint') return String(value)
  if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`
  if (typeof value !== 'object' || value instanceof Date) return JSON.stringify(value)
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`
  if (value instanceof Uint8Array) return `{"$bytes":"${asBuffer(value).toString('base64')}"}`
  if (value instanceof Map) return `{"$map":${toJson([...value])}}`
  if (value instanceof Set) return `{"$set":${toJson([...value])}}`
  const fields = Object.entries(value).filter(([, field]) => field !== undefined)
  return `{${fields.map(([name, field]) => `${JSON.stringify(name)}:${toJson(field)}`).join(',')}}`
}

/** Data for a person: text as it is, also where it came as bytes, and anything else as JSON. */
export function toText(value: unknown): string {
  if (typeof value === 'string') return value
  return value instanceof Uint8Array && isUtf8(value) ? asBuffer(value).toString() : toJson(value)
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}
