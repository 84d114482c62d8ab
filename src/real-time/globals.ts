/**
 * The timers and clocks that the built package uses in place of the global ones, in its bundled libraries too.
 *
 * A test's fake timers replace the globals. A node that took them would stop acking and retrying, and its pending
 * timers would be thrown away with the fakes. So a node always runs in real time, as a broker in another process does.
 */
import hooks from 'node:perf_hooks'
import timers from 'node:timers'
import { unfaked } from './unfaked.ts'

export const realSetTimeout = unfaked(timers, 'setTimeout')
export const realClearTimeout = unfaked(timers, 'clearTimeout')
export const realSetInterval = unfaked(timers, 'setInterval')
export const realClearInterval = unfaked(timers, 'clearInterval')
export const realSetImmediate = unfaked(timers, 'setImmediate')
export const realClearImmediate = unfaked(timers, 'clearImmediate')
export const realQueueMicrotask = unfaked(globalThis, 'queueMicrotask')
export const realNextTick = unfaked(globalThis.process, 'nextTick')
export const realPerformance = hooks.performance
const RealDate = unfaked(globalThis, 'Date')

/** The mock of `node:test` does not keep the class that it replaced. */
export const realNow =
  'isMock' in RealDate ? () => Math.floor(realPerformance.timeOrigin + realPerformance.now()) : () => RealDate.now()
