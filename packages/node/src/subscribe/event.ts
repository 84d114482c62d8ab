import { markAsUntransferable } from 'node:worker_threads'
import { BINARY, EXTRAS, dataAt, extrasAt, seqIn, timeIn, viewNumber, viewOf } from '@shoal/protocol/wire'
import type { Extras } from '@shoal/protocol/wire'
import type { Headers } from '../contract/options.ts'
import type { Event } from '../contract/types.ts'
import { REPLY_SUBJECT } from '../publish/requests.ts'
import type { Requests } from '../publish/requests.ts'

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
}

interface Asked {
  requests: Requests
  extras: Extras
  answered: boolean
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
  declare key?: string
  declare priority?: number
  declare reply?: string
  /** Set while somebody awaits an answer. */
  #asked: Asked | undefined

  constructor({ subject, publisher, batch, at, replayed, shared }: Arrival, requests: Requests | undefined) {
    const view = viewOf(batch)
    const flags = view.getUint8(at + 3)
    if (flags & BINARY && viewNumber() !== guardedView) guard(view)
    const data = dataAt(batch, at)
    this.subject = subject
    this.data = shared && flags & BINARY ? Uint8Array.prototype.slice.call(data) : data
    this.headers = NO_HEADERS
    this.publisher = publisher
    this.seq = seqIn(view, at)
    this.time = timeIn(view, at)
    this.replayed = replayed
    if (flags & EXTRAS) this.#asked = takeExtras(this, extrasAt(batch, at), requests)
  }

  /** A getter, so that `({ data, respond }) => ...` works, at no cost to events that are never answered. */
  get respond(): Event['respond'] {
    return (data, options) => {
      const asked = this.#asked
      if (!asked) return Promise.resolve()
      asked.answered = true
      const sent = asked.requests.respond(this.publisher, asked.extras, data, options)
      // An answer that cannot be sent is the responder's failure, whether or not the handler awaits it.
      sent.catch((error: unknown) => {
        asked.answered = false
        ReceivedEvent.fail(this, error)
      })
      return sent
    }
  }

  /** Tells a requester that the handler threw. Returns false if there is nobody to tell. */
  static fail(event: ReceivedEvent, error: unknown): boolean {
    const asked = event.#asked
    if (!asked || asked.answered || asked.extras.request === undefined) return false
    asked.answered = true
    asked.requests
      .respond(event.publisher, asked.extras, error instanceof Error ? error : new Error(String(error)), undefined)
      .catch(() => {})
    return true
  }
}

/** Raw data shares its batch's memory. A handler that transferred it to a thread would empty the other events too. */
function guard({ buffer }: DataView): void {
  guardedView = viewNumber()
  markAsUntransferable(buffer)
}

function takeExtras(event: ReceivedEvent, extras: Extras, requests: Requests | undefined): Asked | undefined {
  if (extras.headers) event.headers = extras.headers
  if (extras.key !== undefined) event.key = extras.key
  if (extras.priority !== undefined) event.priority = extras.priority
  if (extras.origin) [event.subject, event.publisher, event.seq, event.time] = extras.origin
  if (!requests || (extras.request === undefined && extras.reply === undefined)) return undefined
  event.reply = extras.reply ?? REPLY_SUBJECT
  return { requests, extras, answered: false }
}
