import { lookup } from 'node:dns/promises'
import { isIP, SocketAddress } from 'node:net'

/** `host` is a DNS name, or an IP address in its shortest form and without brackets. */
export interface Endpoint {
  readonly host: string
  readonly port: number
}

const HOST_PORT = /^(?:\[([^\]]+)\]|([^:[\]]+))(?::(\d{1,5}))?$/
const MULTIADDR = /^\/(?:ip4|ip6|dns|dns4|dns6)\/([^/]+)\/tcp\/(\d{1,5})(?:\/p2p\/\w+)?$/
const DNS_NAME = /^(?=.{1,253}$)(?![\d.]+$)\w[\w-]*(?:\.\w[\w-]*)*\.?$/

/** Reads `host:port`, `[ipv6]:port` or a TCP multiaddr. The port may be left out only if there is a default. */
export function parseEndpoint(text: string, defaultPort?: number): Endpoint | undefined {
  const multiaddr = MULTIADDR.exec(text)
  const plain = multiaddr ? null : HOST_PORT.exec(text)
  const host = multiaddr?.[1] ?? plain?.[1] ?? plain?.[2]
  const port = Number(multiaddr?.[2] ?? plain?.[3] ?? defaultPort)
  if (host === undefined || !(port <= 65_535) || host.includes('%')) return undefined
  if (isIP(host)) return { host: shortestForm(host), port }
  return DNS_NAME.test(host) ? { host: host.toLowerCase(), port } : undefined
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`
}

/** One spelling for each IP address, so that addresses can be compared as text. */
export function shortestForm(ip: string): string {
  if (isIP(ip) !== 6) return ip
  return new SocketAddress({ address: ip, family: 'ipv6' }).address.replace(/^::ffff:(?=\d+\.)/, '')
}

export function isLoopback(host: string): boolean {
  return host === '::1' || host === 'localhost' || (host.startsWith('127.') && isIP(host) === 4)
}

export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::'
}

/** Every address of a name, in an order on which all nodes agree. Uses the system's resolver and search domains. */
export async function resolveEndpoint({ host, port }: Endpoint): Promise<Endpoint[]> {
  if (isIP(host)) return [{ host, port }]
  const found = await lookup(host, { all: true })
  return [...new Set(found.map(({ address }) => shortestForm(address)))].sort().map(ip => ({ host: ip, port }))
}
