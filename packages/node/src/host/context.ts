import { messageOf } from '../contract/checks.ts'
import { createNetworkCounters } from '../contract/host.ts'
import type { NetworkCounters, NetworkListener } from '../contract/host.ts'
import type { Identity } from './keyring.ts'

/** What every part of one network shares. */
export interface Context extends Identity {
  readonly counters: NetworkCounters
  /** Takes nothing before `start` or after `close`. */
  listener: NetworkListener
  /** Tells the user, unless the same message was given lately. */
  report: NetworkListener['problem']
  /** Reports an unexpected error. Every promise that nobody awaits ends in this. */
  fail(cause: unknown): void
  /** Wraps the task of a timer or a socket, so that what it throws is reported and does not end the process. */
  guard<Args extends unknown[]>(task: (...args: Args) => unknown): (...args: Args) => void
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
    report(code, message, cause) {
      const now = performance.now()
      for (const [old, at] of reportedAt) if (now - at > REPEAT_PROBLEM_MS) reportedAt.delete(old)
      // A full table silences new messages too, so that strangers cannot fill the user's log.
      if (reportedAt.has(message) || reportedAt.size >= MAX_REMEMBERED_PROBLEMS) return
      reportedAt.set(message, now)
      context.listener.problem(code, message, cause)
    },
    fail(cause) {
      context.report('INTERNAL', `Shoal's network failed: ${messageOf(cause)}`, cause)
    },
    guard(task) {
      return (...args) => {
        try {
          task(...args)
        } catch (error) {
          context.fail(error)
        }
      }
    },
  }
  return context
}

/** What the listener throws must not unwind a socket's reader or a change of links, which would be left half done. */
export function guardListener(context: Context, listener: NetworkListener): NetworkListener {
  return {
    frame(lane, neighbour, bytes, shared) {
      try {
        listener.frame(lane, neighbour, bytes, shared)
      } catch (error) {
        context.fail(error)
      }
    },
    // It contains what it throws.
    sealedFrame: listener.sealedFrame,
    linkUp: context.guard((id, dialled) => listener.linkUp(id, dialled)),
    linkDown: context.guard((id, timedOut) => listener.linkDown(id, timedOut)),
    problem(code, message, cause) {
      try {
        listener.problem(code, message, cause)
      } catch {
        process.emitWarning(message, { type: 'ShoalWarning', code })
      }
    },
  }
}
