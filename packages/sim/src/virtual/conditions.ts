import { ShoalError } from '@shoal/protocol'

/** What happens to packets on their way from one node to another. Times are milliseconds. */
export interface PathConditions {
  /** One way. The default is 1. */
  latency?: number
  /** Each packet takes up to this much longer, so datagrams can overtake each other. */
  jitter?: number
  /** The share of packets lost, each by itself. */
  loss?: number
  /** The chance that a packet starts an outage of its path, in which every packet is lost. */
  burstLoss?: number
  /** The mean length of such an outage. The default is 20. */
  burstLength?: number
  /** The share of datagrams that arrive twice. */
  duplicate?: number
  /** The share of datagrams held back for up to two more latencies. */
  reorder?: number
  /** Bytes a second: of each node's interface in each direction, or of a shaped path. The default is 1 Gbit/s. */
  bandwidth?: number
  /** Datagrams are dropped while this much is waiting for the bandwidth. The default is 1 MiB. */
  queueBytes?: number
  /** Set to false to block every datagram, as a firewall would. */
  udp?: boolean
}

export interface NetworkConditions extends PathConditions {
  /** The largest IP packet. The default is 1,500; loopback has 65,536. */
  mtu?: number
  /** Whether IP multicast works within a zone. The default is false. */
  multicast?: boolean
  /** Bytes of datagrams that wait for a frozen node. The default is 208 KiB. */
  receiveBufferBytes?: number
  /** What differs on a path between nodes of different zones. */
  betweenZones?: PathConditions
}

export interface DiskConditions {
  /** How long a write takes to sync. The default is 2. */
  latency?: number
  /** Writes that would pass this size fail with `STORE_FULL`. */
  capacityBytes?: number
  /** The share of writes that fail with `STORE_FAILED`. */
  failure?: number
  /** The share of reads that fail with `STORE_FAILED`. */
  readFailure?: number
  /** While set, writes neither finish nor fail. */
  hung?: boolean
  /** While set, the store's process stops at its next read, since reads are synchronous. */
  hungReads?: boolean
}

export type Path = Required<PathConditions>

export const DEFAULT_PATH: Path = {
  latency: 1,
  jitter: 0,
  loss: 0,
  burstLoss: 0,
  burstLength: 20,
  duplicate: 0,
  reorder: 0,
  bandwidth: 125_000_000,
  queueBytes: 1 << 20,
  udp: true,
}

export const DEFAULT_DISK: Required<DiskConditions> = {
  latency: 2,
  capacityBytes: Infinity,
  failure: 0,
  readFailure: 0,
  hung: false,
  hungReads: false,
}

type Rule = readonly [low: number, high: number] | 'boolean' | 'path'
const SHARE: Rule = [0, 1]
const TIME: Rule = [0, 3_600_000]

const PATH_RULES: Record<keyof PathConditions, Rule> = {
  latency: TIME,
  jitter: TIME,
  loss: SHARE,
  burstLoss: SHARE,
  burstLength: TIME,
  duplicate: SHARE,
  reorder: SHARE,
  bandwidth: [1, Infinity],
  queueBytes: [0, Infinity],
  udp: 'boolean',
}

const RULES: Record<'path' | 'network' | 'disk', Record<string, Rule>> = {
  path: PATH_RULES,
  network: {
    ...PATH_RULES,
    mtu: [576, 65_536],
    multicast: 'boolean',
    receiveBufferBytes: [65_536, 2 ** 30],
    betweenZones: 'path',
  },
  disk: {
    latency: TIME,
    capacityBytes: [0, Infinity],
    failure: SHARE,
    readFailure: SHARE,
    hung: 'boolean',
    hungReads: 'boolean',
  },
}

/** Returns the conditions that are set. A misspelt one is refused, since the run would pass without the fault. */
export function checkConditions<Conditions extends object>(kind: keyof typeof RULES, given: Conditions): Conditions {
  const refuse = (message: string): never => {
    throw new ShoalError('INVALID_OPTION', message)
  }
  if (typeof given !== 'object' || given === null) refuse(`The ${kind} conditions must be an object.`)
  const rules = RULES[kind]
  const checked: Record<string, unknown> = {}
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(rules, name)) {
      refuse(`"${name}" is not a ${kind} condition. Use one of: ${Object.keys(rules).join(', ')}.`)
    }
    if (value === undefined) continue
    const rule = rules[name]
    if (rule === 'boolean' && typeof value !== 'boolean') refuse(`The condition "${name}" must be true or false.`)
    if (typeof rule === 'object' && !(typeof value === 'number' && value >= rule[0] && value <= rule[1])) {
      const range = rule[1] === Infinity ? `of at least ${rule[0]}` : `from ${rule[0]} to ${rule[1]}`
      refuse(`The condition "${name}" must be a number ${range}, not ${JSON.stringify(value)}.`)
    }
    checked[name] = rule === 'path' ? checkConditions('path', value) : value
  }
  return checked as Conditions
}
