import type { Lane } from './lane.ts'

/** The one table of counters: `stats()`, the metrics and every tool take names and meanings from here. */
export const COUNTERS = {
  published: 'Events accepted by publish',
  publishedBytes: 'Payload bytes accepted by publish',
  delivered: 'Events handed to subscriptions',
  replayed: 'Events handed to subscriptions out of a store',
  jobs: 'Jobs taken from queues',
  expiredRequests: 'Requests that were not begun, as their callers had stopped waiting',
  repeatedIds: 'Events dropped by a subscription or a queue, as it had had their id',
  losses: 'Losses reported',
  lost: 'Sequence numbers in the losses reported',
  repairs: 'Data frames sent again',
  repairBytes: 'Bytes of data frames sent again',
  duplicateFrames: 'Data frames received that brought nothing new',
  malformedFrames: 'Frames dropped because they did not decode',
  relayedFrames: 'Frames passed on for other nodes',
  leftBehind: 'Times that a subscriber was left behind',
  handlerErrors: 'Handlers that threw',
} as const

export const LANE_COUNTERS = {
  eventsSent: 'Events sent, once for each frame that carried them',
  eventsReceived: 'Events received',
  framesSent: 'Frames sent',
  framesReceived: 'Frames received',
  bytesSent: 'Bytes of frames sent',
  bytesReceived: 'Bytes of frames received',
} as const

export type LaneCounters = Record<keyof typeof LANE_COUNTERS, number>
export type Counters = Record<keyof typeof COUNTERS, number> & { lanes: Record<Lane, LaneCounters> }

function zeroed<Name extends string>(table: Record<Name, string>): Record<Name, number> {
  return Object.fromEntries(Object.keys(table).map(name => [name, 0])) as Record<Name, number>
}

export function createCounters(): Counters {
  return {
    ...zeroed(COUNTERS),
    lanes: { gossip: zeroed(LANE_COUNTERS), stream: zeroed(LANE_COUNTERS), datagram: zeroed(LANE_COUNTERS) },
  }
}

export function countSent(counters: Counters, lane: Lane, frame: readonly Uint8Array[], events: number): void {
  const counted = counters.lanes[lane]
  counted.framesSent++
  counted.eventsSent += events
  for (const part of frame) counted.bytesSent += part.length
}
