import { performance } from 'node:perf_hooks'
import type { Clock } from '../contract/host.ts'

/** `setTimeout` takes anything longer as 1 ms. */
const MAX_TIMER_MS = 2 ** 31 - 1

export const systemClock: Clock = {
  now: () => performance.now(),
  wall: () => Date.now(),
  after(delayMs, task) {
    let timer: NodeJS.Timeout
    const arm = (leftMs: number): void => {
      timer =
        leftMs > MAX_TIMER_MS
          ? setTimeout(arm, MAX_TIMER_MS, leftMs - MAX_TIMER_MS)
          : setTimeout(task, Math.max(1, Math.ceil(leftMs)))
    }
    arm(delayMs)
    return () => clearTimeout(timer)
  },
  defer: task => void setImmediate(task),
}

/** Waits until `work` has settled, either way, but no longer than `limitMs`. Leaves no timer behind. */
export function waitAtMost(limitMs: number, work: Promise<unknown>): Promise<void> {
  return new Promise(resolve => {
    const done = (): void => {
      clearTimeout(timer)
      resolve()
    }
    const timer = setTimeout(done, Math.max(0, limitMs))
    work.then(done, done)
  })
}
