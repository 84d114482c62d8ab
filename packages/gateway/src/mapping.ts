// How data crosses between clients and the mesh.
import { isUtf8 } from 'node:buffer'
import type { Headers } from '@shoal/node'
import { parseJson } from './json/parse-json.ts'
import { toJson } from './json/to-json.ts'

/** Marks the events of a client that asked not to hear its own. */
export const ORIGIN_HEADER = 'Shoal-Gateway-Client'
/** What followed the version on the first line of the headers, such as `100 Idle Heartbeat`. */
export const STATUS_HEADER = 'Shoal-Gateway-Status'
/** The text that the data was read from, where writing the data out would give another. */
export const SOURCE_HEADER = 'Shoal-Gateway-Json'
/** An AMQP message's exchange, routing key and properties. */
export const ENVELOPE_HEADER = 'Shoal-Gateway-Amqp'
/** The queue in a gateway's memory that a message is for. */
export const QUEUE_HEADER = 'Shoal-Gateway-Queue'
/** Clients neither see nor set these. */
export const OWN_HEADERS: ReadonlySet<string> = new Set([
  ORIGIN_HEADER,
  STATUS_HEADER,
  SOURCE_HEADER,
  ENVELOPE_HEADER,
  QUEUE_HEADER,
])

export interface Content {
  data: unknown
  headers: Headers | undefined
}

/** Whether the client, or with `always` the gateway's operator, has said to read payloads as JSON. */
export function readsJson(headers: Headers | undefined, always: boolean): boolean {
  if (always || !headers) return always
  for (const name in headers)
    if (name.toLowerCase() === 'content-type' && /^application\/json\b/i.test(headers[name])) return true
  return false
}

/** Bytes stay bytes, unless they are JSON and are to be read so. */
export function toContent(payload: Buffer, headers: Headers | undefined, readJson: boolean): Content {
  const bytes = { data: payload, headers }
  if (!readsJson(headers, readJson) || !isUtf8(payload)) return bytes
  try {
    const source = payload.toString()
    const data = parseJson(source)
    // A string would come out of a gateway without its quotes.
    if (typeof data === 'string') return bytes
    return { data, headers: toJson(data) === source ? headers : { ...headers, [SOURCE_HEADER]: source } }
  } catch {
    return bytes
  }
}

export function toPayload({ data, headers }: Content): Uint8Array {
  if (data instanceof Uint8Array) return data
  if (data === undefined || typeof data === 'string') return Buffer.from(data ?? '')
  const json = toJson(data)
  const source = headers?.[SOURCE_HEADER]
  return Buffer.from(source !== undefined && isSourceOf(source, json) ? source : json)
}

/** A node may have copied the headers of one event to another, with other data. */
function isSourceOf(source: string, json: string): boolean {
  try {
    return toJson(parseJson(source)) === json
  } catch {
    return false
  }
}
