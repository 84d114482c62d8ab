/** What a store or a simulated node is built from. All of it runs on any `Host`. */
export { NODE_OPTIONS, withName } from './api/create.ts'
export { mergeDurables } from './api/inspection.ts'
export { MeshMember, startMember } from './api/member.ts'
export { startNode } from './api/node.ts'
export { checkDuration, checkInteger, checkOptions, invalidOption } from './contract/checks.ts'
export { isEventType, subjectFor, validate } from './contract/event-type.ts'
export { createNetworkCounters } from './contract/host.ts'
export type {
  Clock,
  Destination,
  FrameParts,
  Host,
  Network,
  NetworkCounters,
  NetworkListener,
  Storage,
  StorageChange,
  StorageEntry,
} from './contract/host.ts'
export type { BehaviourOptions, KeepOptions } from './contract/options.ts'
export type { OwnStats } from './contract/reports.ts'
export type { StoreFault, StoreSurvey } from './contract/survey.ts'
export type { Member } from './contract/types.ts'
export { advertise, advertsOf } from './core/adverts.ts'
export type { Advert } from './core/adverts.ts'
export { ifAnswered, isUnanswered } from './core/calls.ts'
export type { Answer, Args, Served } from './core/calls.ts'
export { Core } from './core/core.ts'
export type { Receiver } from './core/core.ts'
export type { Changes, SavedCursor, ValuePage } from './core/methods.ts'
export type {
  Declaration,
  Handout,
  JobPage,
  LetterPage,
  QueueMethods,
  QueueOutline,
  QueueSettings,
  ScheduleSpec,
} from './core/queue-methods.ts'
export { keepTrying } from './core/retry.ts'
export { Signal } from './core/signal.ts'
export { MAX_TIMER_MS, Waits, closedError, isCode, isDiskFault } from './core/waits.ts'
export { RecoveryDriver } from './recovery/driver.ts'
export { Roster } from './recovery/roster.ts'
export type { LiveStore, StoreNote } from './recovery/roster.ts'
export { readValues } from './state/gather.ts'
export { ReceivedEvent } from './subscribe/event.ts'
export { HUNG } from './subscribe/stuck-events.ts'
