export { ShoalError } from '@shoal/protocol/error.ts'
export { defineEvent } from './api/event-type.ts'
export { prometheusMetrics } from './api/metrics.ts'
export { createNode, createStore } from './create.ts'
export { generateKey } from './host/keys.ts'

export type { ErrorCode } from '@shoal/protocol/error.ts'
export type { Lane } from '@shoal/protocol/lane.ts'
export type { Where } from '@shoal/protocol/subject/filter.ts'
export type { EventInput, EventOutput, EventType } from './api/event-type.ts'
export type { SeedAttempt } from './api/host.ts'
export type {
  Headers,
  Logger,
  NodeOptions,
  PublishOptions,
  StoreOptions,
  SubscribeOptions,
  WaitOptions,
} from './api/options.ts'
export type {
  BatchOptions,
  ConsumeOptions,
  Consumer,
  DeadLetter,
  Job,
  Queue,
  QueueInfo,
  QueueOptions,
} from './api/queue-types.ts'
export type { Join, Lag, LaneChange, Leave, Loss, Peer, Stats } from './api/reports.ts'
export type { Durable, KnownStore, Survey } from './api/survey.ts'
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
} from './api/types.ts'
