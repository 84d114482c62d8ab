import { createHash } from 'node:crypto'
import { readFileSync, readlinkSync } from 'node:fs'
import { BlockList } from 'node:net'
import { hostname, networkInterfaces } from 'node:os'
import { isWildcard, shortestForm } from './endpoint.ts'

/** Every IPv6 path carries this much, and in practice every IPv4 path. */
export const SAFE_MTU = 1280
const MAX_ADDRESSES = 6

/** One address of a network interface. */
export interface Interface {
  readonly name: string
  readonly address: string
  readonly mtu: number
  /** Whether `ip` is on this address's subnet, with no router between. */
  reaches(ip: string): boolean
}

/** The addresses, loopback aside, that a socket bound to `host` serves. IPv4 comes first. */
export function interfacesOf(host: string): Interface[] {
  const served = (address: string): boolean =>
    isWildcard(host) ? !address.startsWith('fe80:') && (host === '::' || !address.includes(':')) : address === host
  return Object.entries(listInterfaces())
    .flatMap(([name, infos = []]) => infos.map(info => ({ ...info, name, address: shortestForm(info.address) })))
    .filter(({ internal, address }) => !internal && served(address))
    .sort((a, b) => a.family.localeCompare(b.family))
    .slice(0, MAX_ADDRESSES)
    .map(({ name, address, cidr }) => {
      const subnet = new BlockList()
      if (cidr) subnet.addSubnet(address, Number(cidr.split('/')[1]), familyOf(address))
      return { name, address, mtu: mtuOf(name) ?? SAFE_MTU, reaches: ip => subnet.check(ip, familyOf(ip)) }
    })
}

export function loopbackMtu(): number {
  return mtuOf('lo') ?? (process.platform === 'linux' ? 65_536 : 16_384)
}

/** Linux has one. */
export function bootId(): string | undefined {
  return readOptional('/proc/sys/kernel/random/boot_id')
}

/**
 * Equal for two processes when they share a loopback interface: one host, one network namespace. Without a boot id it
 * rests on the host's name, and so differs for processes that started on either side of a change of name.
 */
export function placeId(): string {
  const boot = bootId() ?? hostname()
  return createHash('sha256')
    .update(`${boot} ${namespaceId('net')}`)
    .digest('hex')
    .slice(0, 12)
}

/** `0` on systems that have no namespaces. */
export function namespaceId(kind: 'net' | 'pid', pid: number | 'self' = 'self'): string {
  try {
    return readlinkSync(`/proc/${pid}/ns/${kind}`).replace(/\D/g, '')
  } catch {
    return '0'
  }
}

function familyOf(ip: string): 'ipv4' | 'ipv6' {
  return ip.includes(':') ? 'ipv6' : 'ipv4'
}

function listInterfaces(): ReturnType<typeof networkInterfaces> {
  try {
    return networkInterfaces()
  } catch {
    // Some sandboxes forbid the call. Loopback and announced addresses work without it.
    return {}
  }
}

function mtuOf(name: string): number | undefined {
  return Number(readOptional(`/sys/class/net/${name.replace(/:.*/, '')}/mtu`)) || undefined
}

function readOptional(file: string): string | undefined {
  try {
    return readFileSync(file, 'latin1')
  } catch {
    return undefined
  }
}
