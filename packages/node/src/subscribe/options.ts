import { ShoalError } from '@shoal/protocol'
import { checkPattern } from '@shoal/protocol/subject'
import { checkChoice, checkFrom, checkInteger, checkName, checkOptions, optionNames } from '../contract/checks.ts'
import type { SubscribeOptions } from '../contract/options.ts'
import { checkWait } from '../core/waits.ts'

const FLAGS = ['echo', 'byPriority', 'standby', 'copy', 'dedupe'] as const
const SUBSCRIBE_OPTIONS = optionNames('durable', 'from', 'group', 'where', 'concurrency', 'maxAttempts', ...FLAGS)
const MAX_PATTERNS = 256
const MAX_CONCURRENCY = 10_000

/** Returns the patterns, each once. */
export function checkSubscribe(
  target: string | readonly string[],
  options: SubscribeOptions,
  hasHandler: boolean,
): string[] {
  const patterns = Array.isArray(target) ? [...new Set<string>(target)] : [target as string]
  if (patterns.length === 0 || patterns.length > MAX_PATTERNS)
    throw new ShoalError(
      'INVALID_SUBJECT',
      `A subscription takes 1 to ${MAX_PATTERNS} patterns, not ${patterns.length}.`,
    )
  for (const pattern of patterns) checkPattern(pattern)
  checkOptions('subscribe', options, SUBSCRIBE_OPTIONS)
  checkWait(options)
  const { durable, from = 'now', group, byPriority, standby, concurrency, maxAttempts } = options
  if (durable !== undefined) checkName('durable', durable)
  if (group !== undefined) checkName('group', group)
  for (const flag of FLAGS) checkChoice(flag, options[flag], [true, false])
  checkInteger('concurrency', concurrency, 1, MAX_CONCURRENCY)
  if (maxAttempts !== Infinity) checkInteger('maxAttempts', maxAttempts, 1)
  checkFrom(from)

  const refuse = (clash: unknown, message: string): void => {
    if (clash) throw new ShoalError('INVALID_OPTION', message)
  }
  refuse(
    group !== undefined && (durable !== undefined || from !== 'now'),
    '`group` shares live events only. To share stored events among workers, use `node.queue`.',
  )
  refuse(
    byPriority && durable !== undefined,
    'A durable subscription keeps publish order, so it cannot be `byPriority`. Use `node.queue`.',
  )
  refuse(standby && durable === undefined, '`standby` waits for a durable name. Give `durable`, or use `node.standby`.')
  refuse(
    maxAttempts !== undefined && durable === undefined,
    'Only a durable subscription tries an event again, so `maxAttempts` needs `durable`.',
  )
  refuse(
    !hasHandler && ((concurrency ?? 1) > 1 || maxAttempts !== undefined),
    '`concurrency` and `maxAttempts` need a handler. A loop takes one event at a time, and each once.',
  )
  return patterns
}
