// An event or a request carries its data as it is, so plain nodes can talk to Nest. A `ShoalClient` names a subject for
// streams in a header. A handler's only answer is the request's answer. Of several, each is published on that subject,
// while the request stays open so that a server that dies is noticed.
import { inspect } from 'node:util'
import { escapeSubject, tokenOf } from '../subject-token.ts'

export const OWN_PREFIX = '_NEST.'
/** Takes a call's header when its caller gives up before any answer, and so knows of no server to tell. */
export const ABANDON_SUBJECT = `${OWN_PREFIX}abandon`
/** On a request: the subject for a stream, a space, and the number of the call. */
export const CALL_HEADER = 'Nest-Call'
/** On an answer that is not simply a value. `streamed` only closes the request. */
export const OUTCOME_HEADER = 'Nest-Outcome'
export type Outcome = 'error' | 'streamed'

/** Nest's `WritePacket`. */
export interface Packet {
  err?: unknown
  response?: unknown
  isDisposed?: boolean
}

/** Its `reply` subject takes the call's subject and number, to stop the stream. */
export type StreamEvent = [call: number, packet: Packet]

const MAX_SUBJECT_BYTES = 255

/** `route` is a pattern as Nest writes it: a string as it is, and an object as JSON with its keys in order. */
export function subjectOf(route: string): string {
  if (/^[[{]/.test(route) || /^$|^\.|\.\.|\.$/.test(route)) return tokenOf(route, MAX_SUBJECT_BYTES)
  return escapeSubject(route, /[%\s\p{Cc}\p{Cs}]/gu, MAX_SUBJECT_BYTES)
}

export function matches(pattern: string, subject: string): boolean {
  const [wanted, tokens] = [pattern.split('.'), subject.split('.')]
  const fits = wanted.at(-1) === '>' ? tokens.length >= wanted.length : tokens.length === wanted.length
  return fits && wanted.every((token, at) => token === '*' || token === '>' || token === tokens[at])
}

/** An error as JSON would carry it, as on Nest's own transports, but with its message. */
export function plainError(error: unknown): unknown {
  try {
    const json = JSON.stringify(error, (_, value: unknown) =>
      value instanceof Error ? { ...value, message: value.message } : value,
    )
    return JSON.parse(json) || { status: 'error', message: 'Internal server error' }
  } catch {
    return { status: 'error', message: messageOf(error) }
  }
}

export function messageOf(error: unknown): string {
  const message = typeof error === 'string' ? error : (error as { message?: unknown } | undefined)?.message
  if (typeof message === 'string') return message
  return typeof error === 'object' && error !== null
    ? inspect(error, { breakLength: Infinity })
    : 'Internal server error'
}
