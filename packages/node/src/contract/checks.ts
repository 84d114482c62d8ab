/** Checks on what callers pass. Each names the option, and what it should have been. */
import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'

export const MAX_NAME_BYTES = 100
const CENTURY_MS = 36_525 * 86_400_000

export function invalidOption(name: string, expected: string, value: unknown): ShoalError {
  const plain = value === null || (typeof value !== 'object' && typeof value !== 'function')
  const named = plain || (value instanceof Date && Number.isNaN(value.getTime()))
  const shown = typeof value === 'string' ? quote(value) : named ? String(value) : `this ${typeof value}`
  return new ShoalError('INVALID_OPTION', `\`${name}\` must be ${expected}, not ${shown}.`)
}

export function checkInteger(name: string, value: unknown, min: number, max = Number.MAX_SAFE_INTEGER): void {
  if (value === undefined || (Number.isInteger(value) && (value as number) >= min && (value as number) <= max)) return
  throw invalidOption(
    name,
    `a whole number ${max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`}`,
    value,
  )
}

export function checkDuration(name: string, value: unknown, min = 0): void {
  if (value !== undefined && !(typeof value === 'number' && value >= min)) {
    throw invalidOption(name, `a number of milliseconds, ${min} or more`, value)
  }
}

/** A duration that is added to the wall clock. */
export function checkTime(name: string, value: unknown, min: number): void {
  checkDuration(name, value, min)
  if ((value as number) > CENTURY_MS) throw invalidOption(name, 'at most 100 years, in milliseconds', value)
}

export function checkFrom(from: unknown): void {
  if (from === undefined || from === 'now' || from === 'start') return
  if (!(from instanceof Date) || Number.isNaN(from.getTime()))
    throw invalidOption('from', '"now", "start" or a valid Date', from)
}

export function checkChoice(name: string, value: unknown, choices: readonly unknown[]): void {
  if (value !== undefined && !choices.includes(value)) {
    throw invalidOption(name, choices.map(choice => JSON.stringify(choice)).join(' or '), value)
  }
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw invalidOption(name, 'a function', value)
}

/** For the names of groups, durables, queues and standby groups. */
export function checkName(name: string, value: unknown): asserts value is string {
  if (
    typeof value !== 'string' ||
    value === '' ||
    Buffer.byteLength(value) > MAX_NAME_BYTES ||
    /[\p{Cc}\p{Cs}]/u.test(value)
  ) {
    throw invalidOption(name, `text of 1 to ${MAX_NAME_BYTES} bytes with no control character`, value)
  }
}

/** A mistyped option must not be ignored: `store: true` for `stored: true` would lose events. */
export function checkOptions(method: string, options: unknown, known: ReadonlySet<string>): void {
  if (options === undefined) return
  if (typeof options !== 'object' || options === null)
    throw invalidOption(`the options of ${method}`, 'an object', options)
  for (const name in options) {
    if (!known.has(name) && (options as Record<string, unknown>)[name] !== undefined) {
      throw new ShoalError(
        'INVALID_OPTION',
        `${method} has no option ${quote(name)}. It takes ${[...known].join(', ')}.`,
      )
    }
  }
}

export function optionNames(...names: string[]): ReadonlySet<string> {
  return new Set([...names, 'timeout', 'signal'])
}

export function messageOf(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error)
      .slice(0, 2000)
      .replace(/\p{Cs}/gu, '\uFFFD')
  } catch {
    return 'a value that cannot be shown'
  }
}
