import type { QueueInfo, Schedule } from './queue-types.ts'
import type { Peer, Stats } from './reports.ts'

export interface Durable {
  name: string
  /** Several patterns are joined by spaces. */
  pattern: string
  /** About how many stored events it has yet to handle. */
  backlog: number
  /** Whether a live subscriber holds the name. */
  held: boolean
}

/** What is wrong with a running store's disk. It is `slow` if a write has taken over 2 s, or hangs. */
export type StoreFault = 'full' | 'failed' | 'slow' | 'damaged'

export interface KnownStore {
  /** It belongs to the directory, and lasts across restarts. */
  id: string
  subjects: string[]
  /** The id of its node, if it is running. */
  node: string | undefined
  /** Set while it is sick. Its replicas then do its work. */
  fault?: StoreFault
}

export interface StoreSurvey {
  subjects: string[]
  events: number
  bytes: number
  durables: Durable[]
  queues: QueueInfo[]
  /** The first 100 of each, over its queues. */
  schedules?: (Omit<Schedule, 'data'> & { queue: string })[]
  deadLetters?: { queue: string; subject: string; id: string | undefined; attempt: number; error: string }[]
}

export interface SubscriptionSurvey {
  pattern: string
  group: string | undefined
  durable: string | undefined
  /** Events waiting for its handler. */
  queued: number
  /** Set while it waits for another to give up its durable name. */
  standby?: boolean
}

/** One peer's account of itself. For one that did not answer, it is what the asking node knows of it. */
export interface Survey {
  id: string
  name: string
  address: string
  answered: boolean
  stats: Stats | undefined
  peers: Peer[]
  /** Peers that stopped answering it without closing, in the last five minutes. */
  silent: Peer[]
  /** The first 1,000. */
  subscriptions: SubscriptionSurvey[]
  /** The queues that it takes jobs from, each with the node id of its store. */
  consumers?: { queue: string; store: string | undefined }[]
  store?: StoreSurvey
}
