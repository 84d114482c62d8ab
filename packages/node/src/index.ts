export { ShoalError } from '@shoal/protocol'
export { defineEvent } from './contract/event-type.ts'
export { prometheusMetrics } from './api/metrics.ts'
export { createNode } from './api/create.ts'
export { generateKey } from './host/keys.ts'

export type { ErrorCode } from '@shoal/protocol'
export type { Lane } from '@shoal/protocol'
export type { Where } from '@shoal/protocol/subject'
export type { EventInput, EventOutput, EventType } from './contract/event-type.ts'
export type { SeedAttempt } from './contract/host.ts'
export type {
  Headers,
  Logger,
  NodeOptions,
  PublishOptions,
  StoreOptions,
  SubscribeOptions,
  WaitOptions,
} from './contract/options.ts'
export type {
  BatchOptions,
  ConsumeOptions,
  Consumer,
  DeadLetter,
  Job,
  Queue,
  QueueInfo,
  QueueOptions,
  Schedule,
  ScheduleOptions,
} from './contract/queue-types.ts'
export type { Join, Lag, LaneChange, Leave, Loss, Peer, Stats, StuckEvent } from './contract/reports.ts'
export type { Durable, KnownStore, Survey } from './contract/survey.ts'
export type {
  Change,
  Event,
  Handler,
  Node,
  RequestManyOptions,
  RequestOptions,
  Seat,
  StandbyOptions,
  Store,
  Subscription,
  Transaction,
  TransactionOptions,
  Watch,
} from './contract/types.ts'
