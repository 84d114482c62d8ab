import type { Lane } from '@shoal/protocol'
import type { Where } from '@shoal/protocol/subject'

/** How a node finds and admits its peers. Each option falls back on the environment variable beside it. */
export interface NetworkOptions {
  /** Nodes meet only within one mesh. `SHOAL_MESH`, or `default`. */
  mesh?: string
  /** The mesh key, from `shoal keygen`. Of several, the first seals and all are accepted. `SHOAL_KEY`. */
  key?: string | readonly string[]
  /** A file with one key a line, read again when it changes. `SHOAL_KEY_FILE`. */
  keyFile?: string
  /** `host:port`, for TCP and UDP. Any address but loopback needs a key. `SHOAL_LISTEN`, or `127.0.0.1:0`. */
  listen?: string
  /** The address that peers should use, where it is not the one listened on. `SHOAL_ANNOUNCE`. */
  announce?: string
  /** Nodes to start from: `host:port`, DNS names or multiaddrs. `SHOAL_PEERS`, separated by commas. */
  peers?: readonly string[]
  /** Finds peers on the local network by multicast. `SHOAL_DISCOVER=1`. */
  discover?: boolean
  /** Set to false to keep events off IP multicast. `SHOAL_MULTICAST=0`. */
  multicast?: boolean
  /** The private directory through which the nodes of one host meet. `SHOAL_HOME`. */
  home?: string
}

/** How a node behaves, on any network. */
export interface BehaviourOptions {
  /** A label for people. `SHOAL_NAME`. */
  name?: string
  /** The lanes that may carry events. The default is all three. */
  lanes?: readonly Lane[]
  /** When the log is full of unconfirmed events, `publish` waits, or the oldest are dropped and reported. */
  flow?: 'wait' | 'drop'
  /** How much this node keeps of what it published, for repair. The defaults are 60 s and 64 MiB. */
  log?: { maxAge?: number; maxBytes?: number }
  /** Takes the node's own diagnostics. The default is silence. */
  logger?: Logger
}

export interface NodeOptions extends NetworkOptions, BehaviourOptions {}

/** What a store keeps. */
export interface KeepOptions {
  /** The patterns to keep. The default is `['>']`. */
  subjects?: readonly string[]
  /** Events that arrived longer ago are removed. */
  maxAge?: number
  /** The oldest events are removed to stay under this size. */
  maxBytes?: number
}

export interface StoreOptions extends NodeOptions, KeepOptions {
  dir: string
}

/** `console` and pino both fit. */
export interface Logger {
  debug(message: string): void
  info(message: string): void
  warn(message: string): void
  error(message: string): void
}

export interface WaitOptions {
  timeout?: number
  signal?: AbortSignal
}

export type Headers = Readonly<Record<string, string>>
/** One that is undefined is left out. */
export type OutgoingHeaders = Readonly<Record<string, string | undefined>>

export interface PublishOptions extends WaitOptions {
  headers?: OutgoingHeaders
  /** Resolve only once this many stores have synced the event. With a `timeout`, it waits for them to start. */
  stored?: boolean | number | 'majority'
  /** Events with one key go to one member of a group, and run in order in a queue. */
  key?: string | number | bigint
  /** 0 to 9, for subscriptions and queues that ask for `byPriority`. */
  priority?: number
  /** A name for the event. A queue makes one job of each within its `dedupeWindow`, and a subscription drops a repeat. */
  id?: string | number | bigint
  /** In queues, the job waits this long, or until this time. Subscribers get the event at once. */
  delay?: number
  at?: Date
  /** In queues, a job that has not begun this long after it fell due becomes a dead letter. */
  ttl?: number
  /** Make this the subject's current value. */
  retain?: boolean
  /** Reject with `NO_SUBSCRIBERS` if nobody wants the event. With `'subscriber'`, a store is not enough. */
  mandatory?: boolean | 'subscriber'
  /** A subject for answers: `event.respond` then publishes there. `request` needs none. */
  reply?: string
}

export interface SubscribeOptions extends WaitOptions {
  /** Resume where this name left off. Needs a store. */
  durable?: string
  /** With `durable`: if another subscription holds the name, wait in line and take over when it goes. */
  standby?: boolean
  /** With `durable` and a handler: after this many tries of an event, report it and move on. The default is endless. */
  maxAttempts?: number
  /** Handlers running at once. Events with one `key` still run in order. The default is 1. */
  concurrency?: number
  /** Give raw bytes memory of their own, so that keeping them does not keep the batch that they came in. */
  copy?: boolean
  /** Set to false to get an event too whose `id` it has just had. */
  dedupe?: boolean
  /** Where to begin, the first time. Anything but `now` needs a store. */
  from?: 'now' | 'start' | Date
  /** Each event goes to one member of the group. */
  group?: string
  /** A content filter, applied at the publisher and the store. */
  where?: Where
  /** Set to false to leave out this node's own events. */
  echo?: boolean
  /** Waiting events come highest priority first, giving up publish order. */
  byPriority?: boolean
}
