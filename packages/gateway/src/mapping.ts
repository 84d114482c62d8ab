// How headers and data cross between NATS clients and the mesh.
import { isUtf8 } from 'node:buffer'
import type { Headers } from '@shoal/node'
import { parseJson } from './json/parse-json.ts'
import { toJson } from './json/to-json.ts'
import { ProtocolError } from './parser.ts'

const VERSION = 'NATS/1.0'

/** Marks the events of a client that asked not to hear its own. */
export const ORIGIN_HEADER = 'Shoal-Gateway-Client'
/** What followed the version on the first line of the headers, such as `100 Idle Heartbeat`. */
const STATUS_HEADER = 'Shoal-Gateway-Status'
/** The text that the data was read from, where writing the data out would give another. */
const SOURCE_HEADER = 'Shoal-Gateway-Json'
/** Clients neither see nor set these. */
const OWN_HEADERS: ReadonlySet<string> = new Set([ORIGIN_HEADER, STATUS_HEADER, SOURCE_HEADER])

export interface Content {
  data: unknown
  headers: Headers | undefined
}

export const NO_RESPONDERS = `${VERSION} 503\r\n\r\n`

/** A name may repeat in NATS and no value holds a line break, so the values of one name are joined with one. */
export function decodeHeaders(block: Buffer): Headers {
  const [version = '', ...lines] = block.toString().split('\r\n')
  if (!version.startsWith(VERSION)) throw new ProtocolError('Parser Error')
  const headers = new Map<string, string>()
  const status = version.slice(VERSION.length).trim()
  if (status) headers.set(STATUS_HEADER, status)
  for (const line of lines.filter(Boolean)) {
    const colon = line.indexOf(':')
    if (colon < 1) throw new ProtocolError('Parser Error')
    const name = line.slice(0, colon)
    if (OWN_HEADERS.has(name)) continue
    const value = line.slice(colon + 1).trim()
    headers.set(name, headers.has(name) ? `${headers.get(name)}\n${value}` : value)
  }
  return Object.fromEntries(headers)
}

/** The header block, or `''` for none. No name or value can end its line, or the block. */
export function encodeHeaders(headers: Headers): string {
  const lines = Object.entries(headers).flatMap(([name, values]) => {
    if (OWN_HEADERS.has(name)) return []
    const safeName = name.replace(/[^!-9;-~]+/g, odd => Buffer.from(odd).toString('hex').replace(/../g, '%$&'))
    return values.split(/\r\n|[\r\n]/).map(value => `${safeName}: ${value}\r\n`)
  })
  const status = headers[STATUS_HEADER] ? ` ${headers[STATUS_HEADER].replace(/[\r\n]+/g, ' ')}` : ''
  return lines.length > 0 || status ? `${VERSION}${status}\r\n${lines.join('')}\r\n` : ''
}

/** Bytes stay bytes, unless they are JSON and the client or the gateway's operator has said to read them so. */
export function toContent(payload: Buffer, headers: Headers | undefined, readJson: boolean): Content {
  const bytes = { data: payload, headers }
  const declared =
    headers &&
    Object.entries(headers).some(([name, value]) => {
      return name.toLowerCase() === 'content-type' && /^application\/json\b/i.test(value)
    })
  if (!(readJson || declared) || !isUtf8(payload)) return bytes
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
