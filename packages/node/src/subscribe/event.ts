import { Buffer } from 'node:buffer'
import { markAsUntransferable } from 'node:worker_threads'
import { BINARY, EXTRAS, dataAt, extrasAt, flagsAt, seqIn, timeIn, viewNumber, viewOf } from '@shoal/protocol/wire'
import type { Extras } from '@shoal/protocol/wire'
import type { Headers } from '../contract/options.ts'
import type { Event } from '../contract/types.ts'
import { Incoming, REPLY_SUBJECT } from '../publish/responder.ts'
import type { Responder } from '../publish/responder.ts'

const NO_HEADERS: Headers = Object.freeze({})
let guardedView = -1

/** A record that has been matched and not yet decoded. */
export interface Arrival {
  subject: string
  publisher: string
  batch: Uint8Array
  at: number
  replayed: boolean
  /** Others may read the same bytes, so raw data must be copied before a handler can change it. */
  shared: boolean
  /** Set if it may be a request, and had to wait. */
  queuedAt?: number
}

/** Plain fields, so that an event can be logged, spread and compared. */
export class ReceivedEvent implements Event {
  // Declared only, so that each is written once.
  declare subject: string
  declare data: unknown
  declare headers: Headers
  declare publisher: string
  declare seq: number
  declare time: number
  declare replayed: boolean
  declare id?: string
  declare key?: string
  declare priority?: number
  declare reply?: string
  /** Set while somebody awaits an answer. */
  #request: Incoming | undefined

  constructor({ subject, publisher, replayed }: Arrival, data: unknown, seq: number, time: number) {
    this.subject = subject
    this.data = data
    this.headers = NO_HEADERS
    this.publisher = publisher
    this.seq = seq
    this.time = time
    this.replayed = replayed
  }

  static from(arrival: Arrival, responder?: Responder, copy = false, extras?: Extras): ReceivedEvent {
    const { batch, at } = arrival
    const view = viewOf(batch)
    const event = new ReceivedEvent(arrival, dataOf(arrival, copy), seqIn(view, at), timeIn(view, at))
    ReceivedEvent.complete(event, arrival, responder, extras)
    return event
  }

  /** Adds what the record has beside its data. */
  static complete(event: ReceivedEvent, arrival: Arrival, responder?: Responder, extras?: Extras): void {
    const { batch, at } = arrival
    if (flagsAt(batch, at) & EXTRAS)
      event.#request = takeExtras(event, arrival, extras ?? extrasAt(batch, at), responder)
  }

  /** A getter, so that `({ data, respond }) => ...` works, at no cost to events that are never answered. */
  get respond(): Event['respond'] {
    return (data, options) => this.#request?.respond(data, options) ?? Promise.resolve()
  }

  get signal(): AbortSignal | undefined {
    return this.#request?.signal
  }

  static requestOf(event: ReceivedEvent): Incoming | undefined {
    return event.#request
  }
}

export function dataOf({ batch, at, shared }: Arrival, copy = false): unknown {
  const data = dataAt(batch, at)
  if (!(flagsAt(batch, at) & BINARY)) return data
  if (shared || copy) return copyOf(data as Uint8Array)
  if (viewNumber() !== guardedView) guard(viewOf(batch).buffer)
  guardedView = viewNumber()
  return data
}

/** Raw data shares its batch's memory. A handler that transferred it to a thread would empty the other events too. */
export function guard(memory: ArrayBufferLike): true {
  markAsUntransferable(memory)
  return true
}

function takeExtras(
  event: ReceivedEvent,
  arrival: Arrival,
  extras: Extras,
  responder?: Responder,
): Incoming | undefined {
  if (extras.headers) event.headers = extras.headers
  if (extras.id !== undefined) event.id = extras.id
  if (extras.key !== undefined) event.key = extras.key
  if (extras.priority !== undefined) event.priority = extras.priority
  if (extras.origin) [event.subject, event.publisher, event.seq, event.time] = extras.origin
  if (!responder || (extras.request === undefined && extras.reply === undefined)) return undefined
  event.reply = extras.reply ?? REPLY_SUBJECT
  return new Incoming(responder, event.publisher, extras, arrival.queuedAt)
}

/** With memory of its own. `slice` would look up the class to make, which takes longer than a short copy. */
export function copyOf(bytes: Uint8Array): Uint8Array {
  const copy = bytes instanceof Buffer ? Buffer.allocUnsafeSlow(bytes.length) : new Uint8Array(bytes.length)
  copy.set(bytes)
  return copy
}
