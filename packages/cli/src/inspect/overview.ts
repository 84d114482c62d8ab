// What `top` and the dashboard show of a mesh at one moment. It travels to the browser as JSON.
import type { Lane } from '@shoal/protocol/lane'

export interface Overview {
  mesh: string
  /** Milliseconds since 1970. */
  time: number
  nodes: NodeRow[]
  routes: Route[]
  stores: StoreRow[]
  durables: DurableRow[]
  queues: QueueRow[]
  stuck: StuckRow[]
  schedules: ScheduleRow[]
  deadLetters: LetterRow[]
  /** With no nodes: what was tried, and what came of it. */
  tried: string[]
}

export interface NodeRow {
  id: string
  name: string
  address: string
  answered: boolean
  isStore: boolean
  /** What is wrong with the disk of a store. */
  fault?: string | undefined
  /** Patterns, each with its group or durable name. */
  subscriptions: string[]
  /** The lanes over which publishers reach it. */
  lanes: string[]
  /** Events a second since the last look. */
  publishRate: number | undefined
  receiveRate: number | undefined
  /** How far it trails the publishers, summed, in their sequence numbers. */
  lag: number
  leftBehind: boolean
  /** Events that it holds for its handlers. */
  queued: number
  /** Events that its durable subscriptions keep failing at. */
  stuck: number
  repairs: number | undefined
  losses: number | undefined
}

/** From a publisher to a node that has been sent its events, or from a store to a consumer of its queue. */
export interface Route {
  from: string
  to: string
  lane: Lane
  /** The lane in words, with how it is shared or relayed. */
  label: string
  lag: number
  leftBehind: boolean
}

export interface StoreRow {
  name: string
  subjects: readonly string[]
  events: number
  bytes: number
}

export interface DurableRow {
  name: string
  pattern: string
  backlog: number
  held: boolean
  /** Set if its holder keeps failing at an event. */
  stuck?: boolean
}

export interface StuckRow {
  durable: string
  subject: string
  publisher: string
  seq: number
  attempts: number
  error: string
}

export interface QueueRow {
  name: string
  subjects: readonly string[]
  ready: number
  /** An older store gives neither. */
  delayed?: number
  paused?: boolean
  inFlight: number
  dead: number
  consumers: number
}

export interface ScheduleRow {
  queue: string
  name: string
  cron?: string
  timeZone?: string
  every?: number
  subject: string
  /** As JSON has it, in the browser. */
  next: Date | string | undefined
}

export interface LetterRow {
  queue: string
  subject: string
  id: string | undefined
  attempt: number
  error: string
}
