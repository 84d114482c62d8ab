/** Turns what callers pass for a queue or a schedule into what a store is sent. */
import { ShoalError } from '@shoal/protocol'
import type { Topic } from '@shoal/protocol'
import { encodeValue } from '@shoal/protocol/wire'
import {
  checkChoice,
  checkDuration,
  checkFrom,
  checkInteger,
  checkName,
  checkOptions,
  checkTime,
  invalidOption,
  optionNames,
} from '../contract/checks.ts'
import type { QueueOptions, ScheduleOptions } from '../contract/queue-types.ts'
import type { Declaration, QueueSettings, ScheduleSpec } from '../core/queue-methods.ts'
import { prepare } from '../publish/drafts.ts'

const FLAGS = ['autoDelete', 'exclusive', 'byPriority'] as const
const SETTINGS = ['maxAttempts', 'ackTimeout', 'backoff', 'dedupeWindow', 'rateLimit', ...FLAGS] as const
const QUEUE_OPTIONS = optionNames('subjects', 'from', ...SETTINGS)
const RATE_OPTIONS = new Set(['max', 'per'])
const SCHEDULE_OPTIONS = optionNames(
  'cron',
  'timeZone',
  'every',
  'subject',
  'data',
  'headers',
  'key',
  'priority',
  'ttl',
)
const MIN_EVERY_MS = 50
const MAX_CRON_CHARS = 1000

export function declarationOf(name: string, options: QueueOptions): Declaration {
  checkName('name', name)
  checkOptions('queue', options, QUEUE_OPTIONS)
  const { subjects = [], from = 'now', maxAttempts, ackTimeout, backoff, dedupeWindow, rateLimit } = options
  if (!Array.isArray(subjects)) throw invalidOption('subjects', 'a list of patterns', subjects)
  checkFrom(from)
  if (maxAttempts !== Infinity) checkInteger('maxAttempts', maxAttempts, 1)
  checkDuration('ackTimeout', ackTimeout, 1)
  checkDuration('backoff', backoff)
  checkTime('dedupeWindow', dedupeWindow, 0)
  for (const flag of FLAGS) checkChoice(flag, options[flag], [true, false])
  const settings: Partial<QueueSettings> = Object.fromEntries(
    SETTINGS.flatMap(setting => (options[setting] === undefined ? [] : [[setting, options[setting]]])),
  )
  if (rateLimit !== undefined && rateLimit !== null) {
    checkOptions('rateLimit', rateLimit, RATE_OPTIONS)
    const { max = null, per = null } = rateLimit
    checkInteger('rateLimit.max', max, 1)
    checkTime('rateLimit.per', per, 1)
    settings.rateLimit = { max: max!, per: per! }
  }
  // A name alone only opens a queue, so that a mistyped one is an error.
  const create = options.subjects !== undefined || Object.keys(settings).length > 0
  const since = from === 'now' ? undefined : from === 'start' ? from : from.getTime()
  return { name, settings, bind: subjects, unbind: [], create, from: since }
}

/** What a declaration asks for that a store of version 0.1 would ignore. */
export function featureOf({ settings: { dedupeWindow, rateLimit, paused }, from }: Declaration): string | undefined {
  const given = Object.entries({ from, dedupeWindow, rateLimit, pause: paused }).find(
    ([, value]) => value !== undefined,
  )
  return given && `\`${given[0]}\``
}

/** The store checks the cron line and the zone, as it is the store that must understand them. */
export function specOf(name: string, options: ScheduleOptions, topicOf: (subject: string) => Topic): ScheduleSpec {
  checkName('name', name)
  checkOptions('schedule', options ?? null, SCHEDULE_OPTIONS)
  const { cron, timeZone, every, subject, data, headers, key, priority, ttl } = options
  if ((cron === undefined) === (every === undefined))
    throw new ShoalError('INVALID_OPTION', 'A schedule needs `cron` or `every`, and not both.')
  if (timeZone !== undefined && cron === undefined)
    throw new ShoalError('INVALID_OPTION', '`timeZone` goes with `cron`. An interval is the same in every zone.')
  for (const [option, text] of Object.entries({ cron, timeZone })) {
    if (text !== undefined && (typeof text !== 'string' || text.length > MAX_CRON_CHARS))
      throw invalidOption(option, `text of at most ${MAX_CRON_CHARS} characters`, text)
  }
  checkTime('every', every, MIN_EVERY_MS)
  const { flags, payload, extras = {} } = prepare(topicOf(subject), data, { headers, key, priority, ttl })
  const timing = cron === undefined ? { every: Math.round(every!) } : { cron, timeZone: timeZone ?? 'UTC' }
  return { name, ...timing, subject, flags, payload, extras: new Uint8Array(encodeValue(extras)) }
}
