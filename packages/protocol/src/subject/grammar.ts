import { ShoalError } from '../error.ts'
import { quote } from '../quote.ts'

export const MAX_SUBJECT_BYTES = 255
export const RESERVED_PREFIX = '_SHOAL.'

type Kind = 'subject' | 'pattern'

// Nearly every subject is printable ASCII with no wildcard character, which one expression settles.
const PLAIN = /^[!-)+-\-/-=?-~]+(?:\.[!-)+-\-/-=?-~]+)*$/
const BLANK_OR_CONTROL = /[\s\p{Cc}]/u
const LONE_SURROGATE = /\p{Cs}/u

/** Throws `INVALID_SUBJECT` unless a user may publish on `subject`. */
export function checkSubject(subject: unknown): asserts subject is string {
  check(subject, 'subject')
}

/** Throws `INVALID_SUBJECT` unless a user may subscribe to `pattern`. */
export function checkPattern(pattern: unknown): asserts pattern is string {
  check(pattern, 'pattern')
}

/** Grammar only: reserved subjects pass. */
export function isSubject(subject: unknown): boolean {
  return typeof subject === 'string' && fault(subject, 'subject') === undefined
}

/** Grammar only: reserved patterns pass. */
export function isPattern(pattern: unknown): boolean {
  return typeof pattern === 'string' && fault(pattern, 'pattern') === undefined
}

export function isReserved(subject: string): boolean {
  return subject.startsWith(RESERVED_PREFIX)
}

/** A subject with an empty token matches nothing. Allocates nothing, as replay calls it for each event. */
export function matches(pattern: string, subject: string): boolean {
  let p = 0
  let s = 0
  for (;;) {
    const patternEnd = tokenEnd(pattern, p)
    const subjectEnd = tokenEnd(subject, s)
    if (subjectEnd === s) return false
    const sign = patternEnd === p + 1 ? pattern[p] : ''
    if (sign === '*' || sign === '>') {
      if (p === 0 && isReserved(subject)) return false
      if (sign === '>') return !subject.endsWith('.') && !subject.includes('..', s)
    } else {
      if (patternEnd - p !== subjectEnd - s) return false
      while (p < patternEnd) if (pattern.charCodeAt(p++) !== subject.charCodeAt(s++)) return false
    }
    if (patternEnd === pattern.length) return subjectEnd === subject.length
    if (subjectEnd === subject.length) return false
    p = patternEnd + 1
    s = subjectEnd + 1
  }
}

/** Whether `wide` matches every subject that `narrow` does. */
export function covers(wide: string, narrow: string): boolean {
  if (!comparable(wide, narrow)) return false
  const outer = wide.split('.')
  const inner = narrow.split('.')
  for (const [i, token] of outer.entries()) {
    if (i === inner.length) return false
    if (token === '>') return true
    if (inner[i] === '>' || (token !== '*' && token !== inner[i])) return false
  }
  return outer.length === inner.length
}

/** Whether some subject matches both patterns. */
export function overlaps(a: string, b: string): boolean {
  if (!comparable(a, b)) return false
  const left = a.split('.')
  const right = b.split('.')
  for (let i = 0; i < left.length && i < right.length; i++) {
    if (left[i] === '>' || right[i] === '>') return true
    if (left[i] !== right[i] && left[i] !== '*' && right[i] !== '*') return false
  }
  return left.length === right.length
}

/** The tokens before the first wildcard, joined; `''` if there are none. */
export function literalPrefix(pattern: string): string {
  const tokens = pattern.split('.')
  const wildcard = tokens.findIndex(token => token === '*' || token === '>')
  return wildcard < 0 ? pattern : tokens.slice(0, wildcard).join('.')
}

function comparable(a: string, b: string): boolean {
  return isReserved(a) === isReserved(b) && isPattern(a) && isPattern(b)
}

function tokenEnd(text: string, start: number): number {
  const dot = text.indexOf('.', start)
  return dot < 0 ? text.length : dot
}

function check(text: unknown, kind: Kind): void {
  if (typeof text !== 'string') {
    const given = text === null ? 'null' : typeof text
    throw new ShoalError('INVALID_SUBJECT', `A ${kind} must be a string such as "orders.eu.created", not ${given}.`)
  }
  const cause = isReserved(text)
    ? `begins with "${RESERVED_PREFIX}", which is reserved. Choose another first token`
    : fault(text, kind)
  if (cause !== undefined) throw new ShoalError('INVALID_SUBJECT', `The ${kind} ${quote(text)} ${cause}.`)
}

function fault(text: string, kind: Kind): string | undefined {
  if (text.length <= MAX_SUBJECT_BYTES && PLAIN.test(text)) return undefined
  if (text === '') return 'is empty. Give at least one token'
  if (text.length > MAX_SUBJECT_BYTES || Buffer.byteLength(text) > MAX_SUBJECT_BYTES) {
    return `is longer than ${MAX_SUBJECT_BYTES} bytes. Shorten it`
  }
  const blank = BLANK_OR_CONTROL.exec(text)
  if (blank) {
    const code = blank[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')
    return `has whitespace or a control character (U+${code}) at index ${blank.index}. Remove it`
  }
  if (LONE_SURROGATE.test(text)) return 'has a lone surrogate, which UTF-8 cannot carry. Remove it'
  const tokens = text.split('.')
  for (const [i, token] of tokens.entries()) {
    if (token === '') return 'has an empty token. Remove the leading, trailing or doubled dot'
    if (token !== '*' && token !== '>') continue
    if (kind === 'subject') return `has the wildcard "${token}". Wildcards are for subscribing: name one subject`
    if (token === '>' && i < tokens.length - 1) return 'has ">" before its last token. Use "*" to match one token'
  }
  return undefined
}
