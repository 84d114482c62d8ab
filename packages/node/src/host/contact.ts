import { formatEndpoint, isLoopback, isWildcard, parseEndpoint, type Endpoint } from './endpoint.ts'
import { bootId, interfacesOf, loopbackMtu, placeId, SAFE_MTU, type Interface } from './interfaces.ts'

const MAX_ENDPOINTS = 8

/** An address of a peer, and the largest IP packet that gets there whole. */
export interface Path extends Endpoint {
  readonly mtu: number
}

/**
 * Where this node is, and how it gets from there to others.
 *
 * A contact is `place bound endpoint/mtu ...`. Peers in the same place use the bound address, and all others the
 * endpoints that follow, of which a node on loopback has none. Where a change of host name changes the place, the
 * bound address of such a node is tried whatever its place, since there is no other way to it.
 */
export class Location {
  readonly bound: Endpoint
  readonly interfaces: readonly Interface[]
  readonly address: string
  readonly contact: string
  readonly #place = placeId()
  readonly #placeMayChange = bootId() === undefined
  readonly #loopbackMtu = loopbackMtu()

  constructor(bound: Endpoint, announce: Endpoint | undefined) {
    this.bound = bound
    this.interfaces = interfacesOf(bound.host)
    const paths = this.#ownPaths(announce)
    this.address = formatEndpoint(paths[0] ?? this.local)
    const listed = paths.map(path => `${formatEndpoint(path)}/${path.mtu}`)
    this.contact = [this.#place, formatEndpoint(bound), ...listed].join(' ')
  }

  /** The address at which other processes in this place reach this node. */
  get local(): Endpoint {
    return this.#localFor(this.bound)
  }

  isOwn({ host, port }: Endpoint): boolean {
    return port === this.bound.port && (host === this.local.host || this.#hasAddress(host))
  }

  /** The ways to a peer, the most promising first. There are none if its contact is malformed. */
  pathsTo(contact: string): Path[] {
    const [place, bound = '', ...listed] = contact.split(' ', MAX_ENDPOINTS + 2)
    if (place === this.#place || (this.#placeMayChange && listed.length === 0)) {
      const endpoint = parseEndpoint(bound)
      return endpoint?.port ? [{ ...this.#localFor(endpoint), mtu: this.#loopbackMtu }] : []
    }
    const near: Path[] = []
    const routed: Path[] = []
    for (const item of listed) {
      const [address = '', mtuText] = item.split('/')
      const endpoint = parseEndpoint(address)
      const mtu = Number(mtuText)
      // Two hosts may both have an address such as Docker's 172.17.0.1, and it leads each to itself.
      if (!endpoint?.port || !(mtu >= 576) || (listed.length > 1 && this.#hasAddress(endpoint.host))) continue
      const direct = this.interfaces.find(own => own.reaches(endpoint.host))
      if (direct) near.push({ ...endpoint, mtu: Math.min(mtu, direct.mtu) })
      else routed.push({ ...endpoint, mtu: Math.min(mtu, SAFE_MTU, ...this.interfaces.map(own => own.mtu)) })
    }
    return [...near, ...routed]
  }

  #ownPaths(announce: Endpoint | undefined): Path[] {
    const { host, port } = this.bound
    if (announce) {
      const mtu = this.interfaces.find(own => own.address === announce.host)?.mtu ?? SAFE_MTU
      return [{ host: announce.host, port: announce.port || port, mtu }]
    }
    if (this.interfaces.length > 0) return this.interfaces.map(own => ({ host: own.address, port, mtu: own.mtu }))
    return isLoopback(host) || isWildcard(host) ? [] : [{ host, port, mtu: SAFE_MTU }]
  }

  #localFor({ host, port }: Endpoint): Endpoint {
    if (!isWildcard(host)) return { host, port }
    return { host: host === '::' && this.bound.host.includes(':') ? '::1' : '127.0.0.1', port }
  }

  #hasAddress(host: string): boolean {
    return this.interfaces.some(own => own.address === host)
  }
}
