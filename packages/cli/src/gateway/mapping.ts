// How headers and data cross between NATS clients and the mesh.
import { isUtf8 } from 'node:buffer'
import type { Headers } from '@shoal/node/api/options.ts'
import { parseJson } from '../values/parse-json.ts'
import { toJson } from '../values/to-json.ts'
import { ProtocolError } from './parser.ts'

const VERSION = 'NATS/1.0'

/** Marks the events of a client that asked not to hear its own. No client is shown it. */
export const ORIGIN_HEADER = 'Shoal-Gateway-Client'

export const NO_RESPONDERS = `${VERSION} 503\r\n\r\n`

/** A name may repeat in NATS and no value holds a line break, so the values of one name are joined with one. */
export function decodeHeaders(block: Buffer): Headers {
  const [version = '', ...lines] = block.toString().split('\r\n')
  if (!version.startsWith(VERSION)) throw new ProtocolError('Parser Error')
  const headers = new Map<string, string>()
  for (const line of lines.filter(Boolean)) {
    const colon = line.indexOf(':')
    if (colon < 1) throw new ProtocolError('Parser Error')
    const name = line.slice(0, colon)
    const value = line.slice(colon + 1).trim()
    headers.set(name, headers.has(name) ? `${headers.get(name)}\n${value}` : value)
  }
  return Object.fromEntries(headers)
}

/** The header block, or `''` for none. No name or value can end its line, or the block. */
export function encodeHeaders(headers: Headers): string {
  const lines = Object.entries(headers).flatMap(([name, values]) => {
    if (name === ORIGIN_HEADER) return []
    const safeName = name.replace(/[^!-9;-~]+/g, odd => Buffer.from(odd).toString('hex').replace(/../g, '%$&'))
    return values.split(/\r\n|[\r\n]/).map(value => `${safeName}: ${value}\r\n`)
  })
  return lines.length > 0 ? `${VERSION}\r\n${lines.join('')}\r\n` : ''
}

/** Bytes stay bytes, unless they are JSON and the client or the gateway's operator has said to read them so. */
export function toData(payload: Buffer, headers: Headers | undefined, readJson: boolean): unknown {
  const declared =
    headers &&
    Object.entries(headers).some(([name, value]) => {
      return name.toLowerCase() === 'content-type' && /^application\/json\b/i.test(value)
    })
  if (!(readJson || declared) || !isUtf8(payload)) return payload
  try {
    const value = parseJson(payload.toString())
    // A string would come out of a gateway without its quotes.
    return typeof value === 'string' ? payload : value
  } catch {
    return payload
  }
}

export function toPayload(data: unknown): Uint8Array {
  if (data instanceof Uint8Array) return data
  return Buffer.from(data === undefined ? '' : typeof data === 'string' ? data : toJson(data))
}
