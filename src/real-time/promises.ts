/** What the built package uses of `node:timers/promises`, which some fake timers replace too. */
import type { TimerOptions } from 'node:timers'
import { realClearTimeout, realSetImmediate, realSetTimeout } from './globals.ts'

export function setTimeout<T>(delayMs: number, value?: T, { signal, ref = true }: TimerOptions = {}): Promise<T> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted()
    const abort = (): void => {
      realClearTimeout(timer)
      reject(signal?.reason)
    }
    const timer = realSetTimeout(() => {
      signal?.removeEventListener('abort', abort)
      resolve(value as T)
    }, delayMs)
    if (!ref) timer.unref()
    signal?.addEventListener('abort', abort, { once: true })
  })
}

export function setImmediate(): Promise<void> {
  return new Promise(resolve => realSetImmediate(resolve))
}
