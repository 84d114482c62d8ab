import { ShoalError } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { keepersAway } from '@shoal/protocol/recovery'
import { quote } from '@shoal/protocol/text'
import type { WaitOptions } from '../contract/options.ts'
import { advertsOf } from '../core/adverts.ts'
import { isUnanswered } from '../core/calls.ts'
import type { QueueMethods } from '../core/queue-methods.ts'
import { checkWait, isCode } from '../core/waits.ts'
import { tooOld } from '../recovery/roster.ts'
import type { QueueServices } from './services.ts'

const DEFAULT_TIMEOUT_MS = 20_000
export const RETRY_MS = 100

export type Args<Name extends keyof QueueMethods> = Parameters<QueueMethods[Name]>[0]
export type Answer<Name extends keyof QueueMethods> = ReturnType<QueueMethods[Name]>

/** Whether a call failed only because no store can serve the queue just now. Damage lasts, unless there is another store. */
export function isOutage({ roster }: QueueServices, error: unknown): boolean {
  if (isCode(error, 'STORE_DAMAGED')) return roster.live.length + keepersAway(roster, ['>']).length > 1
  return isUnanswered(error) || isCode(error, 'NO_STORE', 'STORE_FULL', 'STORE_FAILED')
}

/**
 * Asks the store that serves a queue. If none does yet, it asks each in turn, and the first that can takes the queue on.
 * `feature` names what the call asks for, if a store of version 0.1 lacks that.
 */
export async function askOnce<Name extends keyof QueueMethods>(
  { core, roster }: QueueServices,
  method: Name,
  args: Args<Name>,
  options: WaitOptions = {},
  feature?: string,
): Promise<{ store: Peer; answer: Answer<Name> }> {
  const [server] = advertsOf(core, 'queue', args.name)
  const stores: Peer[] = server ? [server.peer] : roster.live.map(({ peer }) => peer)
  let refusal: unknown
  for (const store of stores) {
    const old = feature && roster.live.find(({ peer, jobs }) => peer === store && !jobs)
    if (old) {
      refusal ??= tooOld(old, feature)
      continue
    }
    try {
      return { store, answer: (await core.calls.ask(store, method, args as never, options)) as Answer<Name> }
    } catch (error) {
      if (!isCode(error, 'NO_STORE')) throw error
      refusal = error
    }
  }
  throw (
    refusal ??
    new ShoalError(
      'NO_STORE',
      `The queue ${quote(args.name)} needs a store, and none is running. Start one with \`shoal store --dir DIR\`.`,
    )
  )
}

/** Repeats an attempt that no store answers, and so rides out a change or a restart of store. */
export async function persist<T>(
  { core, roster }: QueueServices,
  name: string,
  options: WaitOptions,
  attempt: (options: WaitOptions) => Promise<T>,
): Promise<T> {
  checkWait(options)
  const { timeout = DEFAULT_TIMEOUT_MS, signal } = options
  const deadline = core.now() + timeout
  for (;;) {
    try {
      return await attempt({ timeout: Math.max(0, deadline - core.now()), signal })
    } catch (error) {
      const leftMs = deadline - core.now()
      if (isCode(error, 'NO_STORE') && roster.isWorthWaiting(['>'], options)) {
        // An attempt with no time left would hide the refusal behind a timeout.
        if (leftMs <= 2 * RETRY_MS) {
          await core.waits.sleep(Math.max(0, leftMs))
          throw error
        }
      } else if (!isUnanswered(error)) throw error
      else if (leftMs <= RETRY_MS)
        throw new ShoalError('TIMEOUT', `No store answered for the queue ${quote(name)} within ${timeout} ms.`, {
          cause: error,
        })
    }
    await core.waits.sleep(Math.min(RETRY_MS, deadline - core.now()))
  }
}

export async function askQueue<Name extends keyof QueueMethods>(
  services: QueueServices,
  method: Name,
  args: Args<Name>,
  options: WaitOptions,
  feature?: string,
): Promise<Answer<Name>> {
  return (await persist(services, args.name, options, left => askOnce(services, method, args, left, feature))).answer
}
