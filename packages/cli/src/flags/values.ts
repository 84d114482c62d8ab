// Parsers for the values of flags. Commander puts the flag and the value in front of each message.
import { parseJson } from '@shoal/gateway/json'
import type { Endpoint } from '@shoal/node/host'
import { InvalidArgumentError } from 'commander'

const DURATION_MS = new Map(Object.entries({ ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 }))
const SIZE_BYTES = new Map([
  ['', 1],
  ['b', 1],
  ...['k', 'm', 'g', 't'].flatMap((prefix, at) => [
    [`${prefix}b`, 1000 ** (at + 1)] as const,
    [`${prefix}ib`, 1024 ** (at + 1)] as const,
  ]),
])
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+]\d\d:?\d\d)?)?$/i

function scaled(text: string, units: ReadonlyMap<string, number>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/i.exec(text) ?? []
  const value = Math.round(Number(amount) * (units.get(unit) ?? NaN))
  return Number.isSafeInteger(value) && value > 0 ? value : undefined
}

function refuse(advice: string): never {
  throw new InvalidArgumentError(advice)
}

/** To milliseconds. */
export function parseDuration(text: string): number {
  return scaled(text, DURATION_MS) ?? refuse('Give a time above 0 with its unit, such as 500ms, 10s, 5m, 2h or 7d.')
}

/** Lets a parser of times take 0, with or without a unit, and `off`. */
export function orOff(parse: (text: string) => number): (text: string) => number {
  return text => (/^(off|0 ?(ms|[smhdw])?)$/.test(text) ? 0 : parse(text))
}

/** A duration that a timer can hold. */
export function parseWait(text: string): number {
  const ms = parseDuration(text)
  return ms <= 24 * 86_400_000 ? ms : refuse('Give at most 24d.')
}

/** To bytes. */
export function parseSize(text: string): number {
  return scaled(text.toLowerCase(), SIZE_BYTES) ?? refuse('Give a size such as 500MB or 10GiB.')
}

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const range = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`
  return text =>
    /^\d+$/.test(text) && +text >= least && +text <= most ? +text : refuse(`Give a whole number ${range}.`)
}

export const parseCount = wholeNumber(1)
export const parsePort = wholeNumber(0, 65_535)

/** `port`, which is on loopback, or `host:port`. */
export function parseEndpoint(text: string): Endpoint {
  const colon = text.lastIndexOf(':')
  const host = text.slice(0, Math.max(colon, 0)).replace(/^\[(.*)\]$/, '$1')
  return { host: host || '127.0.0.1', port: parsePort(text.slice(colon + 1)) }
}

/** `now`, `start`, a time ago, or an ISO date, which is in local time unless it names a zone. */
export function parseFrom(text: string): 'now' | 'start' | Date {
  if (text === 'now' || text === 'start') return text
  const ago = scaled(text, DURATION_MS)
  if (ago !== undefined) return new Date(Math.max(0, Date.now() - ago))
  return dateIn(text) ?? refuse('Give start, now, a time ago such as 10m, or a date such as 2026-03-01T09:30Z.')
}

export function parseDate(text: string): Date {
  return dateIn(text) ?? refuse('Give a date such as 2026-03-01T09:30Z. With no zone, it is in local time.')
}

function dateIn(text: string): Date | undefined {
  const [, day = '', time = '00:00', zone = ''] = ISO_DATE.exec(text) ?? []
  const date = new Date(`${day}T${time}${zone}`)
  // Date takes the 30th of February for a day in March.
  return day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day) ? date : undefined
}

/** `100/1s`, `5/m`, or `off`. Commander takes null for a missing value. */
export function parseRate(text: string): { max: number; per: number } | 'off' {
  if (text === 'off') return text
  const [, max, period = ''] = /^([1-9]\d{0,14})\/(.+)$/.exec(text) ?? []
  const per = scaled(/^\d/.test(period) ? period : `1${period}`, DURATION_MS)
  return per ? { max: Number(max), per } : refuse('Give jobs per time, such as 100/1s or 5/m, or "off".')
}

export function parseJsonFlag(text: string): unknown {
  try {
    return parseJson(text)
  } catch {
    return refuse(`Give JSON in single quotes, such as '{"price":{"$gt":100}}'.`)
  }
}

/** For a flag that may be repeated, or hold several values with commas between. */
export function collectList(text: string, before: string[] = []): string[] {
  return [...before, ...text.split(',').flatMap(item => item.trim() || [])]
}

export function collectHeader(text: string, before: Record<string, string> = {}): Record<string, string> {
  const [, name, value = ''] = /^([^:=\s]+)\s*[:=]\s*(.*)$/s.exec(text) ?? []
  return name ? { ...before, [name]: value } : refuse('Give it as name:value.')
}

export function parseDelimiter(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t'
  return /^[^"\r\n]$/u.test(text) ? text : refuse('Give one character, or "tab".')
}
