/** What a process of the demo is started to be. */
export type Role =
  | { role: 'store'; dir: string }
  | { role: 'feed' }
  | {
      role: 'subscriber'
      name: string
      pattern: string
      /** It expects every `stride`th tick. */
      stride: number
      durable?: string
      /** It stops in the middle of this tick, to be killed. */
      haltAt?: number
    }

/** From the demo to a process. */
export type Order =
  | { type: 'start' }
  | { type: 'ease' }
  | { type: 'stop' }
  | { type: 'expect'; total: number }
  | { type: 'close' }

export interface Tally {
  /** The first tick that it got, or -1. */
  first: number
  /** The tick that it expects next. */
  next: number
  received: number
  replayed: number
  /** Ticks that were out of order, repeated or altered, and reported losses. */
  faults: number
}

/** From a process to the demo. */
export type Report =
  | { type: 'ready' }
  | { type: 'halted'; tally: Tally }
  | { type: 'live'; tally: Tally }
  | { type: 'checked'; tally: Tally }
  | { type: 'eased'; rate: number }
  | { type: 'published'; total: number }
