import { Buffer } from 'node:buffer'
import { markAsUntransferable } from 'node:worker_threads'
import { BINARY, EXTRAS, dataAt, extrasAt, seqIn, timeIn, viewNumber, viewOf } from '@shoal/protocol/wire'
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

  constructor(arrival: Arrival, responder?: Responder, copy = false, extras?: Extras) {
    const { subject, publisher, batch, at, replayed, shared } = arrival
    const view = viewOf(batch)
    const flags = view.getUint8(at + 3)
    if (flags & BINARY && viewNumber() !== guardedView) guard(view)
    const data = dataAt(batch, at)
    this.subject = subject
    this.data = (shared || copy) && flags & BINARY ? copyOf(data as Uint8Array) : data
    this.headers = NO_HEADERS
    this.publisher = publisher
    this.seq = seqIn(view, at)
    this.time = timeIn(view, at)
    this.replayed = replayed
    if (flags & EXTRAS) this.#request = takeExtras(this, arrival, extras ?? extrasAt(batch, at), responder)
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

/** Raw data shares its batch's memory. A handler that transferred it to a thread would empty the other events too. */
function guard({ buffer }: DataView): void {
  guardedView = viewNumber()
  markAsUntransferable(buffer)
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
function copyOf(bytes: Uint8Array): Uint8Array {
  const copy = bytes instanceof Buffer ? Buffer.allocUnsafeSlow(bytes.length) : new Uint8Array(bytes.length)
  copy.set(bytes)
  return copy
}
