import { isIP } from 'node:net'
import { homedir, tmpdir } from 'node:os'
import { isAbsolute, join, resolve } from 'node:path'
import { LANES, ShoalError, type Lane } from '@shoal/protocol'
import { WIRE_VERSION } from '@shoal/protocol/wire'
import type { NetworkOptions } from '../contract/options.ts'
import { formatEndpoint, isLoopback, isWildcard, parseEndpoint, type Endpoint } from './endpoint.ts'
import { checkKeys, type KeySource } from './keys.ts'

const MAX_PEERS = 256
const MAX_MESH_BYTES = 255

export type HostOptions = NetworkOptions & { lanes?: readonly Lane[] }
type Environment = Readonly<Record<string, string | undefined>>

/** The options, checked and with every default filled in. */
export interface Settings {
  readonly mesh: string
  readonly version: number
  readonly keys: KeySource
  readonly listen: Endpoint
  /** Port 0 stands for the port listened on. */
  readonly announce: Endpoint | undefined
  readonly peers: readonly Endpoint[]
  readonly discover: boolean
  readonly datagrams: boolean
  readonly multicast: boolean
  readonly home: string
}

export function readSettings(options: HostOptions, env: Environment): Settings {
  const home = resolve(text('home', options.home, env.SHOAL_HOME) ?? defaultHome(env))
  const datagrams = readLanes(options.lanes).includes('datagram')
  const announce = text('announce', options.announce, env.SHOAL_ANNOUNCE)
  const settings: Settings = {
    mesh: readMesh(text('mesh', options.mesh, env.SHOAL_MESH) ?? 'default'),
    version: WIRE_VERSION,
    keys: readKeySource(options, env) ?? { home },
    listen: readListen(text('listen', options.listen, env.SHOAL_LISTEN) ?? '127.0.0.1:0'),
    announce: announce === undefined ? undefined : readAnnounce(announce),
    peers: readPeers(options.peers ?? commaList(env.SHOAL_PEERS ?? '')),
    discover: flag('discover', options.discover, env.SHOAL_DISCOVER) ?? false,
    datagrams,
    multicast: (flag('multicast', options.multicast, env.SHOAL_MULTICAST) ?? true) && datagrams,
    home,
  }
  if ('home' in settings.keys) checkStaysOnHost(settings)
  if (settings.discover && isLoopback(settings.listen.host)) {
    throw invalid("discover needs an address on the local network: set listen, for example to '0.0.0.0:7400'")
  }
  return settings
}

/** The error for a node that has only its home directory's key, and is asked to go beyond loopback. */
export function keyRequired(what: string): ShoalError {
  const advice = 'Make one with `shoal keygen`, and give it to every node as `key` or SHOAL_KEY.'
  return new ShoalError('KEY_REQUIRED', `${what} goes beyond this host, which needs a mesh key. ${advice}`)
}

/** Names are checked later, when they have been resolved. */
function checkStaysOnHost({ listen, announce, peers, discover }: Settings): void {
  const beyond = ({ host }: Endpoint): boolean => isIP(host) !== 0 && !isLoopback(host)
  const peer = peers.find(beyond)
  if (beyond(listen)) throw keyRequired(`Listening on ${formatEndpoint(listen)}`)
  if (announce && !isLoopback(announce.host)) throw keyRequired(`Announcing ${announce.host}`)
  if (peer) throw keyRequired(`The peer ${formatEndpoint(peer)}`)
  if (discover) throw keyRequired('Discovery')
}

function readKeySource(options: HostOptions, env: Environment): KeySource | undefined {
  const fromOptions = options.key !== undefined || options.keyFile !== undefined
  const key = fromOptions ? options.key : env.SHOAL_KEY || undefined
  const file = text('keyFile', options.keyFile, fromOptions ? undefined : env.SHOAL_KEY_FILE)
  if (key !== undefined && file !== undefined) {
    throw invalid(fromOptions ? 'Give key or keyFile, not both' : 'Set SHOAL_KEY or SHOAL_KEY_FILE, not both')
  }
  if (file !== undefined) return { file: resolve(file) }
  if (key === undefined) return undefined
  return { keys: checkKeys(typeof key === 'string' ? commaList(key) : key, fromOptions ? '`key`' : 'SHOAL_KEY') }
}

function readMesh(mesh: string): string {
  if (Buffer.byteLength(mesh) > MAX_MESH_BYTES || /[\s\p{Cc}\p{Cs}]/u.test(mesh)) {
    throw invalid(`mesh must be at most ${MAX_MESH_BYTES} bytes, with no whitespace or control character`)
  }
  return mesh
}

function readListen(listen: string): Endpoint {
  const endpoint = parseEndpoint(listen)
  if (endpoint) return endpoint
  throw invalid(`listen must be host:port, such as '0.0.0.0:7400' or '[::]:7400', not ${quote(listen)}`)
}

function readAnnounce(announce: string): Endpoint {
  const endpoint = parseEndpoint(isIP(announce) === 6 ? `[${announce}]` : announce, 0)
  if (endpoint && !isWildcard(endpoint.host)) return endpoint
  throw invalid(`announce must be a host or host:port at which peers can reach this node, not ${quote(announce)}`)
}

function readPeers(peers: readonly string[]): Endpoint[] {
  if (!Array.isArray(peers)) throw invalid("peers must be a list, such as ['host:7400']")
  if (peers.length > MAX_PEERS) throw invalid(`peers has over ${MAX_PEERS} entries. A few are enough to find the rest`)
  const endpoints = peers.map((peer: unknown) => {
    const endpoint = typeof peer === 'string' ? parseEndpoint(peer.trim()) : undefined
    if (endpoint && endpoint.port > 0 && !isWildcard(endpoint.host)) return endpoint
    throw invalid(`Each of peers must be a node's host:port, [ipv6]:port or TCP multiaddr, not ${quote(peer)}`)
  })
  return [...new Map(endpoints.map(endpoint => [formatEndpoint(endpoint), endpoint])).values()]
}

function readLanes(lanes: readonly Lane[] = LANES): readonly Lane[] {
  if (Array.isArray(lanes) && lanes.length > 0 && lanes.every(lane => LANES.includes(lane))) return lanes
  throw invalid(`lanes must list one or more of ${LANES.join(', ')}`)
}

function defaultHome(env: Environment): string {
  if (env.XDG_STATE_HOME && isAbsolute(env.XDG_STATE_HOME)) return join(env.XDG_STATE_HOME, 'shoal')
  if (process.platform === 'win32' && env.LOCALAPPDATA) return join(env.LOCALAPPDATA, 'shoal')
  try {
    return join(homedir(), process.platform === 'darwin' ? 'Library/Application Support' : '.local/state', 'shoal')
  } catch {
    // A container's user may have no account, and so no home.
    return join(tmpdir(), `shoal-${process.getuid?.()}`)
  }
}

/** An empty variable counts as unset. */
function text(name: string, option: unknown, variable: string | undefined): string | undefined {
  if (option === undefined) return variable || undefined
  if (typeof option === 'string' && option !== '') return option
  throw invalid(`${name} must be text that is not empty, not ${quote(option)}`)
}

function flag(name: string, option: unknown, variable: string | undefined): boolean | undefined {
  if (typeof option === 'boolean') return option
  if (option !== undefined) throw invalid(`${name} must be true or false, not ${quote(option)}`)
  if (!variable) return undefined
  if (/^(?:1|true)$/i.test(variable)) return true
  if (/^(?:0|false)$/i.test(variable)) return false
  throw invalid(`SHOAL_${name.toUpperCase()} must be 1 or 0, not ${quote(variable)}`)
}

function commaList(list: string): string[] {
  return list
    .split(',')
    .map(item => item.trim())
    .filter(item => item !== '')
}

function quote(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 100))
  return typeof value === 'object' && value !== null ? 'an object' : String(value)
}

function invalid(message: string): ShoalError {
  return new ShoalError('INVALID_OPTION', `${message}.`)
}
