import { createNetworkCounters } from '../api/host.ts'
import type { NetworkCounters, NetworkListener } from '../api/host.ts'
import type { Identity } from './keyring.ts'

/** What every part of one network shares. */
export interface Context extends Identity {
  readonly counters: NetworkCounters
  /** Takes nothing before `start` or after `close`. */
  listener: NetworkListener
  /** Tells the user, unless the same message was given lately. */
  report: NetworkListener['problem']
}

const MAX_REMEMBERED_PROBLEMS = 64
const REPEAT_PROBLEM_MS = 3_600_000

export const DEAF: NetworkListener = { frame() {}, linkUp() {}, linkDown() {}, problem() {} }

export function createContext(identity: Identity): Context {
  const reportedAt = new Map<string, number>()
  const context: Context = {
    ...identity,
    counters: createNetworkCounters(),
    listener: DEAF,
    report(code, message) {
      const now = performance.now()
      for (const [old, at] of reportedAt) if (now - at > REPEAT_PROBLEM_MS) reportedAt.delete(old)
      // A full table silences new messages too, so that strangers cannot fill the user's log.
      if (reportedAt.has(message) || reportedAt.size >= MAX_REMEMBERED_PROBLEMS) return
      reportedAt.set(message, now)
      context.listener.problem(code, message)
    },
  }
  return context
}
