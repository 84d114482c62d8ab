// The global Buffer is a getter, which would be called for every event.
import { Buffer } from 'node:buffer'
import { ShoalError } from '@shoal/protocol'
import type { Audience, Interest, Peer, Topic } from '@shoal/protocol'
import { checkSubject } from '@shoal/protocol/subject'
import { BINARY, BUFFER, MAX_PAYLOAD_BYTES, MAX_RECORD_BYTES, RETAIN, encodeValue } from '@shoal/protocol/wire'
import type { Extras } from '@shoal/protocol/wire'
import { checkChoice, checkInteger, checkTime, invalidOption } from '../contract/checks.ts'
import type { OutgoingHeaders, PublishOptions } from '../contract/options.ts'

const MAX_HEADER_BYTES = 64 * 1024
const MAX_KEY_BYTES = 1024
const MAX_ID_BYTES = 256
/** The gateway keeps here the text that the data was read from. That is as large as data, so it has its own limit. */
const SOURCE_HEADER = 'Shoal-Gateway-Json'
/** With the data. The rest of a record is left for the other headers, and for the members of groups. */
const MAX_SOURCE_BYTES = MAX_RECORD_BYTES + 1 - 1024 * 1024

/** What a publish returns when there is nothing to wait for. */
export const ACCEPTED = Promise.resolve()

/** An event on its way to the log. */
export interface Outgoing {
  topic: Topic
  flags: number
  payload: Uint8Array
  extras: Extras | undefined
  /** Whether it must have a subscriber or a store, or a subscriber alone, as a request must. */
  needs: 'anyone' | 'subscriber' | 'responder' | undefined
  /** For a reply: the one node that gets it. */
  to?: Peer
  /** For an event handed over: the subject that it is matched by, the group that it stays in, and who may get it. */
  handover?: {
    topic: Topic
    group: string
    eligible(member: Interest): boolean
  }
  /** Told where it stands in the log, to whom it goes, and whether any of them is a member of a group. */
  placed?(seq: number, audience: Audience, grouped: boolean): void
}

export function flagsFor(data: unknown): number {
  return data instanceof Buffer ? BINARY | BUFFER : data instanceof Uint8Array ? BINARY : 0
}

/** Valid only until the caller's data changes or the next value is encoded: copy it to keep it. */
export function payloadFor(data: unknown, flags: number): Uint8Array {
  const payload = flags & BINARY ? (data as Uint8Array) : encodeValue(data)
  if (payload.length > MAX_PAYLOAD_BYTES) throw tooLarge(payload)
  return payload
}

function tooLarge(payload: Uint8Array): ShoalError {
  return new ShoalError(
    'TOO_LARGE',
    `The data is ${payload.length} bytes, and the limit is ${MAX_PAYLOAD_BYTES} (8 MiB). Split it, or publish a reference to it.`,
  )
}

/**
 * Checks the options, and takes a copy of everything that the caller could still change. With `atOnce`, the event will
 * be in the log before the caller goes on, so raw bytes need no copy.
 */
export function prepare(topic: Topic, data: unknown, options: PublishOptions, atOnce = false): Outgoing {
  const { headers, key, priority, reply, retain, mandatory, id, delay, at, ttl } = options
  checkChoice('retain', retain, [true, false])
  checkChoice('mandatory', mandatory, [true, false, 'subscriber'])
  let extras: Extras | undefined
  if (headers !== undefined) (extras ??= {}).headers = copyHeaders(headers)
  if (key !== undefined) (extras ??= {}).key = textOf('key', key, 0, MAX_KEY_BYTES)
  if (id !== undefined) (extras ??= {}).id = idOf(id)
  if (delay !== undefined || at !== undefined || ttl !== undefined) extras = { ...extras, ...timingOf(options) }
  if (priority !== undefined) {
    checkInteger('priority', priority, 0, 9)
    ;(extras ??= {}).priority = priority
  }
  if (reply !== undefined) {
    checkSubject(reply)
    ;(extras ??= {}).reply = reply
  }
  const flags = flagsFor(data) | (retain ? RETAIN : 0)
  const payload = atOnce && flags & BINARY ? payloadFor(data, flags) : Buffer.from(payloadFor(data, flags))
  const source = extras?.headers?.[SOURCE_HEADER]
  if (source !== undefined && Buffer.byteLength(source) + payload.length > MAX_SOURCE_BYTES) {
    throw new ShoalError(
      'TOO_LARGE',
      `The data and the header ${SOURCE_HEADER} are over ${MAX_SOURCE_BYTES} bytes together. Leave the header out.`,
    )
  }
  return { topic, flags, payload, extras, needs: mandatory === true ? 'anyone' : mandatory || undefined }
}

export function idOf(id: unknown): string {
  return textOf('id', id, 1, MAX_ID_BYTES)
}

/** Whether an event asks of queues what a store of version 0.1 would ignore. */
export function needsJobs({ extras }: Outgoing): boolean {
  return extras !== undefined && (extras.id ?? extras.delay ?? extras.at ?? extras.ttl) !== undefined
}

function textOf(name: string, value: unknown, leastBytes: number, mostBytes: number): string {
  const text = typeof value === 'bigint' || Number.isFinite(value) ? String(value) : value
  if (typeof text === 'string' && text.length >= leastBytes && Buffer.byteLength(text) <= mostBytes) return text
  throw invalidOption(
    name,
    `a finite number, or text of ${leastBytes ? `${leastBytes} to` : 'at most'} ${mostBytes} bytes`,
    value,
  )
}

function timingOf({ delay, at, ttl }: PublishOptions): Extras {
  checkTime('delay', delay, 0)
  checkTime('ttl', ttl, 1)
  if (at !== undefined && !(at instanceof Date && !Number.isNaN(at.getTime())))
    throw invalidOption('at', 'a valid Date', at)
  if (at && delay !== undefined) throw new ShoalError('INVALID_OPTION', 'Give `delay` or `at`, not both.')
  return { ...(delay && { delay }), ...(at && { at: at.getTime() }), ...(ttl && { ttl }) }
}

function copyHeaders(headers: OutgoingHeaders): Record<string, string> {
  const prototype: unknown =
    typeof headers === 'object' && headers !== null ? Object.getPrototypeOf(headers) : undefined
  if (prototype !== null && (prototype === undefined || Object.getPrototypeOf(prototype) !== null)) {
    throw invalidOption('headers', 'a plain object of strings', headers)
  }
  const entries = Object.entries(headers).filter((entry): entry is [string, string] => entry[1] !== undefined)
  let bytes = 0
  for (const [name, value] of entries) {
    if (typeof value !== 'string') throw invalidOption(`headers.${name.slice(0, 100)}`, 'a string', value)
    if (name !== SOURCE_HEADER) bytes += Buffer.byteLength(name) + Buffer.byteLength(value) + 2
  }
  if (bytes > MAX_HEADER_BYTES)
    throw new ShoalError(
      'TOO_LARGE',
      `The headers are ${bytes} bytes, and the limit is ${MAX_HEADER_BYTES}. Move what is large into the data.`,
    )
  return Object.fromEntries(entries)
}
