import type { Backlog } from './clients/backlogs.ts'
import type { Crowds } from './clients/crowds.ts'

export type System =
  | 'shoal'
  | 'nats'
  | 'jetstream'
  | 'redis'
  | 'zeromq'
  | 'gossipsub'
  | 'rabbitmq'
  | 'gateway-amqp'
  | 'gateway-nats'
  | 'bullmq'

export interface Setup {
  system: System
  /** This process's own IP address. */
  host: string
  /** The broker, or else the first process that was started. */
  seed?: string
  /** Shoal only: what `createNode` or `createStore` is given. */
  options?: object
  /** Shoal only: be a store in this directory. */
  storeDir?: string
  /** Be a Socket.IO server, on this system's adapter. */
  socketIo?: boolean
}

export interface Tick {
  id: number
  symbol: string
  price: number
  size: number
  side: string
  time: number
}

export type Data = Uint8Array | Tick

/** The events that a publisher sends, in turn and round again. */
export interface Feed {
  /** Moves on to the next event, which is then in `subject` and `data`. */
  advance(): void
  readonly subject: string
  readonly data: Data
  /** About how large one is. */
  readonly bytes: number
}

export interface Sink {
  /** Whether it takes objects, or else bytes. */
  readonly objects: boolean
  take(data: Data): void | Promise<void>
  /** The system has reported events lost. */
  lose(count: number): void
}

export type Stop = () => Promise<void>

/** One system, used the fastest ordinary way. Each has only the operations that some row asks of it. */
export interface Client {
  /** Where others find this process, in a system with no broker. */
  address?: string
  /** Set if the system does not keep one publisher's events in order. */
  unordered?: boolean
  subscribe?(pattern: string, sink: Sink): Promise<void>
  /** Resolves once this many subscribers will get what is published, where subscribing does not promise it. */
  awaitSubscribers?(count: number): Promise<void>
  publish?(feed: Feed, count: number): Promise<void>
  /** Publishes one event, and waits for nothing. */
  send?(subject: string, data: Uint8Array): void
  respond?(subject: string): Promise<void>
  request?(subject: string, data: Uint8Array): Promise<Uint8Array>
  /** Sets up what keeps the events, as a log to replay or as a queue of jobs. */
  keep?(as: 'log' | 'queue'): Promise<void>
  publishStored?(subject: string, data: Data): Promise<unknown>
  /** Delivers stored events from the first, then live ones. With `durable`, under that name. */
  replay?(pattern: string, sink: Sink, durable?: string): Promise<Stop>
  /** Works on the queue and acks each job. Stopping waits until the server has every ack. */
  consume?(sink: Sink): Promise<Stop>
  /** Resolves once the server has the ack of every job. */
  acked?(): Promise<void>
  /** Shoal only: the queue under a crowd of jobs that cannot run. */
  crowd?: Crowds
  /** Shoal only: takes events in one of the ways that can build a backlog, and publishes for the two that need more. */
  backlog?(kind: Backlog, work: () => void): Promise<unknown>
  publishFor?(kind: 'watch' | 'filters', count: number): Promise<void>
  /** Whatever may explain a failure. */
  describe?(): object
  close(): Promise<void>
}

export const SUBJECT = 'bench.0'
export const ALL_SUBJECTS = 'bench.>'
export const IN_FLIGHT = 1000
export const EVENT_BYTES = 128

/** How many events to hand a client with no back-pressure of its own before waiting for it. */
export function burstSize(feed: Feed): number {
  return Math.min(2000, Math.ceil(2 ** 20 / feed.bytes))
}
