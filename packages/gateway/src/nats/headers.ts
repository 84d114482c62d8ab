// How headers cross between NATS clients and the mesh.
import type { Headers } from '@shoal/node'
import { OWN_HEADERS, STATUS_HEADER } from '../mapping.ts'
import { ProtocolError } from './parser.ts'

const VERSION = 'NATS/1.0'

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
