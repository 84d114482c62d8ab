import { ShoalError } from '@shoal/protocol'
import type { Outbox, Selection, Topic, Topics } from '@shoal/protocol'
import { readLog } from '@shoal/protocol/recovery'
import { checkSubject } from '@shoal/protocol/subject'
import { quote } from '@shoal/protocol/text'
import {
  BINARY,
  MAX_TRANSACTION_BYTES,
  NO_BYTES,
  RETAIN,
  RETRACT,
  TRANSACTION,
  decodeValue,
  encodePlain,
  encodeValue,
  recordBytes,
} from '@shoal/protocol/wire'
import type { Draft, Extras } from '@shoal/protocol/wire'
import { checkOptions, optionNames } from '../contract/checks.ts'
import type { PublishOptions, WaitOptions } from '../contract/options.ts'
import type { TransactionOptions } from '../contract/types.ts'
import type { Core } from '../core/core.ts'
import { checkWait, closedError } from '../core/waits.ts'
import { tooOld } from '../recovery/roster.ts'
import type { Roster } from '../recovery/roster.ts'
import { ACCEPTED, flagsFor, needsJobs, payloadFor, prepare } from './drafts.ts'
import type { Outgoing } from './drafts.ts'
import { Receipts, checkStored } from './receipts.ts'
import type { Quorum, Stored } from './receipts.ts'
import { Retained } from './retained.ts'
import { WaitingLine } from './waiting-line.ts'

const PUBLISH_OPTIONS = optionNames(
  'headers',
  'stored',
  'key',
  'priority',
  'retain',
  'mandatory',
  'reply',
  'id',
  'delay',
  'at',
  'ttl',
)
/** After this much in one turn, `publish` resolves only on the next, so that a loop lets the node send and listen. */
const TURN_BYTES = 512 * 1024
const EVENT_COST_BYTES = 64
/** What trying one filter counts for. */
const FILTER_COST_BYTES = 8

const NO_OPTIONS: PublishOptions = {}

interface Drafted extends Pick<Selection, 'audience' | 'members'> {
  draft: Draft
}

/** Takes events into the log in the order of the calls. */
export class Publisher {
  readonly receipts: Receipts
  readonly retained: Retained
  readonly waiting: WaitingLine
  readonly #core: Core
  readonly #roster: Roster
  readonly #outbox: Outbox
  readonly #topics: Topics
  #turnBytes = 0
  #handoverTurn = 0
  #nextTurn: Promise<void> | undefined
  /** Reused by the plain path, which then allocates nothing per event. */
  readonly #draft: Draft = { flags: 0, time: 0, subject: NO_BYTES, following: 0, extras: undefined, payload: NO_BYTES }

  constructor(core: Core, roster: Roster) {
    this.#core = core
    this.#roster = roster
    this.#outbox = core.engine.outbox
    this.#topics = core.engine.topics
    this.receipts = new Receipts(core, roster)
    this.retained = new Retained(core)
    this.waiting = new WaitingLine(core, roster, this.receipts, (events, options) => this.#commit(events, options))
    core.polled.listen(() => (this.#turnBytes = 0))
    core.calls.serve('range', request => {
      this.#outbox.seal(core.now())
      return readLog(this.#outbox.log, request)
    })
  }

  topic(subject: string): Topic {
    return this.#topics.get(subject, checkSubject)
  }

  publish(subject: string, data: unknown, options: PublishOptions | undefined): Promise<void> {
    const topic = this.topic(subject)
    const plain =
      options === undefined || (isPlain(options) && !(options.stored && this.receipts.lackFor(subject, options.stored)))
    const fixed = plain && this.waiting.clear ? this.#topics.fixed(topic) : undefined
    if (!fixed) return this.submit([prepare(topic, data, options ?? NO_OPTIONS)], options ?? NO_OPTIONS)

    const stored = options?.stored
    const flags = flagsFor(data)
    const payload = payloadFor(data, flags)
    const quorum = stored ? this.receipts.quorumFor(subject, stored) : undefined
    const draft = this.#draft
    draft.payload = payload
    draft.flags = flags
    draft.subject = topic.bytes
    draft.time = this.#core.host.clock.wall()
    const seq = this.#outbox.append(draft, fixed.audience)
    this.#count(payload.length)
    draft.payload = NO_BYTES
    return quorum ? this.receipts.awaitOne(seq, quorum) : this.#accepted()
  }

  /** Publishes one event, or several as a transaction. */
  submit(events: readonly Outgoing[], options: TransactionOptions): Promise<void> {
    if (this.#core.waits.closed) throw closedError()
    checkWait(options)
    checkStored(options.stored)
    if (this.waiting.mustWait(events, options)) return this.waiting.add(events, options)
    return this.#commit(events, options) ?? this.#accepted()
  }

  /** With `storesOnly`, it waits for stores alone, and not for publishes that wait for more of them to start. */
  async flush(options: WaitOptions, storesOnly = false): Promise<void> {
    const core = this.#core
    const admitted = this.waiting.mark()
    let seq: number | undefined
    const awaited = (): string[] =>
      this.#outbox
        .awaited(seq ?? Infinity)
        .flatMap(({ peer }) => (storesOnly && !peer.isStore ? [] : [peer.profile!.name]))
    const flushed = (): boolean => {
      if (!admitted() && !(storesOnly && this.waiting.awaitsStore)) return false
      seq ??= this.#outbox.flush(core.now())
      return awaited().length === 0
    }
    await core.waits.until(
      core.progressed,
      flushed,
      options,
      () =>
        `The flush timed out waiting for ${awaited()
          .slice(0, 5)
          .map(name => quote(name))
          .join(', ')}.`,
    )
  }

  close(): void {
    this.waiting.close()
    this.receipts.close()
  }

  /** Everything that can refuse the events comes before anything is changed. Returns the wait for stores, if any. */
  #commit(events: readonly Outgoing[], options: TransactionOptions): Promise<void> | undefined {
    if (events.length === 0) return undefined
    for (const event of events) if (needsJobs(event)) this.#checkStoresServe(event)
    const time = this.#core.host.clock.wall()
    const quorums = options.stored ? this.#quorumsFor(events, options.stored) : undefined
    const first = this.#outbox.log.head + 1
    const last = events.length === 1 ? this.#appendOne(events[0], time) : this.#appendTransaction(events, time)
    for (let i = 0; i < events.length; i++) {
      this.#count(events[i].payload.length)
      this.#core.host.handleNumbered?.(first + i, events[i].topic.subject)
    }
    return quorums && this.receipts.await(first, last, quorums, options)
  }

  #checkStoresServe({ topic }: Outgoing): void {
    const old = this.#roster.keepersOf(topic.subject).live.find(store => !store.jobs)
    if (old) throw tooOld(old, '`id`, `delay`, `at` or `ttl`, so the event was not published')
  }

  #appendOne(event: Outgoing, time: number): number {
    const { draft, audience, members } = this.#draftOf(event, time, undefined)
    if (event.flags & (RETAIN | RETRACT)) this.retained.keep([event], [draft], this.#outbox.log.head + 1)
    event.placed?.(this.#outbox.log.head + 1, audience, members !== undefined)
    return this.#outbox.append(draft, audience)
  }

  #appendTransaction(events: readonly Outgoing[], time: number): number {
    const entries = events.map((event, i) => this.#draftOf(event, time, events.length - 1 - i))
    const drafts = entries.map(({ draft }) => draft)
    if (drafts.reduce((sum, draft) => sum + recordBytes(draft), 0) > MAX_TRANSACTION_BYTES) throw transactionTooLarge()
    if (events.some(({ flags }) => flags & (RETAIN | RETRACT)))
      this.retained.keep(events, drafts, this.#outbox.log.head + 1)
    return this.#outbox.appendTransaction(entries)
  }

  #quorumsFor(events: readonly Outgoing[], stored: Stored): Quorum[] {
    const subjects =
      events.length === 1 ? [events[0].topic.subject] : [...new Set(events.map(({ topic }) => topic.subject))]
    return subjects.map(subject => this.receipts.quorumFor(subject, stored))
  }

  #draftOf(event: Outgoing, time: number, following: number | undefined): Drafted {
    const { topic, flags, payload } = event
    const { audience, members } = this.#select(event)
    let { extras } = event
    if (members) extras = { ...extras, members }
    if (flags & (RETAIN | RETRACT)) extras = { ...extras, stamp: this.#core.nextStamp() }
    const draft = {
      flags: following === undefined ? flags : flags | TRANSACTION,
      time,
      subject: topic.bytes,
      following: following ?? 0,
      extras: extras && encodeExtras(extras, following !== undefined || (flags & (RETAIN | RETRACT)) !== 0),
      payload,
    }
    return { draft, audience, members }
  }

  #select({ topic, flags, payload, extras, needs, to, handover }: Outgoing): Pick<Selection, 'audience' | 'members'> {
    if (to) return { audience: this.#topics.audienceOf(this.#core.peer(to.id) === to ? [to] : []), members: undefined }
    const data = (): unknown => (flags & BINARY ? payload : decodeValue(payload))
    const selection = this.#topics.select(
      handover ? this.#narrowed(handover) : topic,
      data,
      extras?.key,
      handover?.group,
    )
    this.#turnBytes += (topic.index?.cost ?? 0) * FILTER_COST_BYTES
    if (needs === 'responder' && !selection.heard) {
      throw new ShoalError(
        'NO_RESPONDERS',
        `Nobody subscribes to ${quote(topic.subject)}. Start the responder, or see \`shoal why\`.`,
      )
    }
    if (needs === 'anyone' && !selection.heard && !selection.kept) {
      throw new ShoalError(
        'NO_SUBSCRIBERS',
        `No subscriber or store wants ${quote(topic.subject)}, so the event was not published. See \`shoal why\`.`,
      )
    }
    if (needs === 'subscriber' && !selection.heard) {
      throw new ShoalError(
        'NO_SUBSCRIBERS',
        `Nobody subscribes to ${quote(topic.subject)}, so the event was not published. See \`shoal why\`.`,
      )
    }
    return selection
  }

  /** The topic as one handed-over event sees it. It takes turns apart, so as not to skew those of new events. */
  #narrowed({ topic, eligible }: NonNullable<Outgoing['handover']>): Topic {
    const { directory } = this.#core.engine.members
    const interests = directory.match(topic.subject).filter(eligible)
    return {
      ...topic,
      epoch: directory.epoch,
      interests,
      fixed: undefined,
      index: undefined,
      turn: this.#handoverTurn++,
    }
  }

  #count(payloadBytes: number): void {
    const { counters } = this.#core
    counters.published++
    counters.publishedBytes += payloadBytes
    this.#turnBytes += payloadBytes + EVENT_COST_BYTES
  }

  #accepted(): Promise<void> {
    return this.#turnBytes < TURN_BYTES ? ACCEPTED : this.#afterTurn()
  }

  #afterTurn(): Promise<void> {
    return (this.#nextTurn ??= new Promise(resolve => {
      this.#core.host.clock.defer(() => {
        this.#nextTurn = undefined
        resolve()
      })
    }))
  }
}

/** Checks the options' names, and says whether they ask for nothing but `stored`. */
function isPlain(options: PublishOptions): boolean {
  checkOptions('publish', options, PUBLISH_OPTIONS)
  checkStored(options.stored)
  const { headers, key, priority, retain, mandatory, reply, id, delay, at, ttl, timeout, signal } = options
  return (
    headers === undefined &&
    key === undefined &&
    priority === undefined &&
    retain === undefined &&
    mandatory === undefined &&
    reply === undefined &&
    id === undefined &&
    delay === undefined &&
    at === undefined &&
    ttl === undefined &&
    timeout === undefined &&
    signal === undefined
  )
}

export function transactionTooLarge(): ShoalError {
  return new ShoalError(
    'TOO_LARGE',
    `A transaction or snapshot holds at most ${MAX_TRANSACTION_BYTES / 2 ** 20} MiB. Split it. Nothing was published.`,
  )
}

/** Without `kept`, the bytes are valid only until the next value is encoded. */
function encodeExtras(extras: Extras, kept: boolean): Uint8Array {
  const { headers, key, id, reply, failure, members, origin } = extras
  const bytes =
    (headers ?? key ?? id ?? reply ?? failure ?? members ?? origin) === undefined
      ? encodePlain(extras)
      : encodeValue(extras)
  return kept ? Buffer.from(bytes) : bytes
}
