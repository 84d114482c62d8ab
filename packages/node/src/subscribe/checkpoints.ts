import { ShoalError } from '@shoal/protocol'
import type { Cursor } from '@shoal/protocol/recovery'
import { quote } from '@shoal/protocol/text'
import type { SubscribeOptions, WaitOptions } from '../contract/options.ts'
import { isUnanswered } from '../core/calls.ts'
import type { Core } from '../core/core.ts'
import type { Checkpointed } from '../core/methods.ts'
import { keepTrying } from '../core/retry.ts'
import { isCode } from '../core/waits.ts'
import { keepsAny, noStore } from '../recovery/roster.ts'
import type { LiveStore, Roster } from '../recovery/roster.ts'
import type { Feeds } from './feeds.ts'
import { firstCursor } from './first-cursor.ts'
import type { History } from './history.ts'
import type { Reader } from './reader.ts'

/** After a crash, a durable subscriber sees again about this much of its work. */
const INTERVAL_MS = 200
/** With nothing handled it still asks now and then, in case a store has events that never came live. */
const IDLE_INTERVAL_MS = 2000
/** Once one replica has a checkpoint, the others are given this long. */
const STRAGGLER_MS = 250
/** What a store has is given this long to come live, or far longer if its publisher is in touch, before it is fetched. */
const UNREAD_MS = 100
const UNREAD_WHILE_FED_MS = 5000
/** A position is kept until every store is sure to speak for it, unless the cursor has more than this many. */
const MAX_POSITIONS = 128

/** Opens a reader's cursor at the stores, and keeps it there up to date and small. */
export class Checkpoints {
  readonly #core: Core
  readonly #feeds: Feeds
  readonly #roster: Roster
  readonly #reader: Reader
  readonly #history: History
  readonly #name: string | undefined
  #revision = 0
  #unread = new Map<string, { to: number; since: number }>()
  /** Why a store that answered did not take the last checkpoint. */
  #refusal: unknown
  #pulling = false

  constructor(feeds: Feeds, roster: Roster, reader: Reader, history: History) {
    this.#core = feeds.core
    this.#feeds = feeds
    this.#roster = roster
    this.#reader = reader
    this.#history = history
    this.#name = reader.options.durable
  }

  get refusal(): unknown {
    return this.#refusal
  }

  /** Finds the saved cursor, or makes and saves a new one, and starts the replay. */
  async open(from: NonNullable<SubscribeOptions['from']>): Promise<void> {
    const { pattern } = this.#reader
    const request = { name: this.#name, from: from instanceof Date ? from.getTime() : from }
    const stores = this.#stores()
    const begun = await Promise.allSettled(
      stores.map(async store => ({ ...(await this.#core.calls.ask(store.peer, 'begin', request)), store })),
    )
    const answers = begun.flatMap(result => (result.status === 'fulfilled' ? [result.value] : []))
    // Stores that have yet to copy their replicas would begin the name afresh, past the events that it is owed.
    const unsure = this.#name !== undefined && answers.every(({ revision, store }) => revision === 0 && store.behind)
    if (answers.length === 0 || (unsure && answers.length < stores.length)) {
      const errors = begun.flatMap(result => (result.status === 'rejected' ? [result.reason as unknown] : []))
      throw errors.find(error => !isUnanswered(error)) ?? noStore(pattern)
    }
    const newest = answers.reduce((best, next) => (next.revision > best.revision ? next : best))
    this.#revision = newest.revision
    if (newest.saved && newest.saved.pattern !== pattern) {
      throw new ShoalError(
        'INVALID_OPTION',
        `The durable name ${quote(this.#name!)} reads ${quote(newest.saved.pattern)}, not ${quote(pattern)}. Use another name, or remove it first.`,
      )
    }
    if (newest.revision === 0 && answers.some(({ damaged }) => damaged)) {
      throw new ShoalError(
        'STORE_DAMAGED',
        `The stored position of ${quote(this.#name!)} is damaged. Start a replica that has it, or remove the name and subscribe again with \`from\`.`,
      )
    }

    const cursor = newest.saved?.cursor ?? firstCursor(answers, pattern, from === 'now' && this.#feeds.all.values())
    if (!newest.saved && this.#name !== undefined && (await this.#send(cursor, {})).size === 0)
      throw this.#refusal ?? noStore(pattern)
    if (this.#reader.closed) return
    this.#history.start(cursor)
    keepTrying(this.#core, () => this.#run())
  }

  /** Resolves to whether any store has the cursor now. */
  async save(options: WaitOptions = {}): Promise<boolean> {
    const history = this.#history
    // The node's own events never come live then, and to the name's next holder they would be another node's.
    if (this.#reader.options.echo === false) history.skip(this.#core.host.id, this.#core.engine.outbox.log.head)
    history.moved = false
    const sent = structuredClone(history.done)
    const answers = await this.#send(sent, options)
    history.moved ||= answers.size === 0
    for (const [{ id }, answer] of answers) {
      history.reportForgotten(id, answer)
      history.passMark(id, answer.mark, sent.marks[id] ?? 0)
    }
    this.#fold(sent, answers)
    this.#pullUnread(Object.assign({}, ...[...answers.values()].map(({ unread }) => unread)))
    return answers.size > 0
  }

  #stores(): LiveStore[] {
    return this.#roster.live.filter(store => keepsAny(store, [this.#reader.pattern]))
  }

  async #send(cursor: Cursor, options: WaitOptions): Promise<Map<LiveStore, Checkpointed>> {
    const { calls, waits } = this.#core
    const save =
      this.#name === undefined
        ? undefined
        : { name: this.#name, revision: (this.#revision = this.#core.nextStamp(this.#revision)) }
    const answers = new Map<LiveStore, Checkpointed>()
    const asked = this.#stores().map(async store => {
      answers.set(
        store,
        await calls.ask(store.peer, 'checkpoint', { cursor, selector: this.#reader.selector, save }, options),
      )
    })
    const all = Promise.allSettled(asked)
    this.#refusal = await Promise.any(asked).then(
      () => undefined,
      ({ errors }: AggregateError) => errors.find(error => !isUnanswered(error)),
    )
    await waits.bound(all, { timeout: STRAGGLER_MS }, String).catch(error => {
      if (!isCode(error, 'TIMEOUT')) throw error
    })
    return new Map(answers)
  }

  async #run(): Promise<void> {
    const reader = this.#reader
    const history = this.#history
    for (let quietMs = 0; ; quietMs += INTERVAL_MS) {
      await this.#core.waits.sleep(INTERVAL_MS)
      if (reader.closed) return
      if (!history.moved && this.#unread.size === 0 && quietMs < IDLE_INTERVAL_MS) continue
      quietMs = 0
      if (!reader.mailbox.full) {
        for (const feed of this.#feeds.all.values())
          if (feed.peer && !feed.ended && feed.admits(reader)) history.reach(feed.publisher, feed.gate.position)
      }
      await this.save()
    }
  }

  /** Drops the positions that the marks now speak for. */
  #fold(sent: Cursor, answers: ReadonlyMap<LiveStore, Checkpointed>): void {
    const { received } = this.#history
    const { pattern } = this.#reader
    const crowded = Object.keys(sent.positions).length > MAX_POSITIONS
    const away = [...this.#roster.absent, ...this.#roster.recentlyLeft(Infinity)]
    const stores = crowded
      ? (this.#roster.planFor(pattern) ?? [])
      : [...this.#stores(), ...away.filter(store => keepsAny(store, [pattern]))]
    const lists = stores.map(({ id }) => {
      const answer = [...answers].find(([store]) => store.id === id)?.[1]
      return new Set(crowded ? answer?.folded : answer?.settled)
    })
    for (const publisher of lists[0] ?? []) {
      const feed = this.#feeds.all.get(publisher)
      const still = received.positions[publisher] === sent.positions[publisher] && (!feed?.peer || feed.ended)
      if (!still || !lists.every(list => list.has(publisher))) continue
      feed?.raiseValidFrom(this.#reader, sent.positions[publisher] ?? 0)
      this.#history.fold(publisher)
    }
  }

  /** Fetches stored events that have not come live in good time. */
  #pullUnread(mentioned: Record<string, number>): void {
    const history = this.#history
    const reader = this.#reader
    const now = this.#core.now()
    const lacks = (publisher: string, to: number): boolean => (history.received.positions[publisher] ?? 0) < to
    const before = this.#unread
    this.#unread = new Map()
    const overdue: [publisher: string, to: number][] = []
    for (const [publisher, last] of Object.entries(mentioned)) {
      history.unfold(publisher)
      if (!lacks(publisher, last)) continue
      const known = before.get(publisher)
      const { to, since } = known && lacks(publisher, known.to) ? known : { to: last, since: now }
      this.#unread.set(publisher, { to, since })
      const feed = this.#feeds.all.get(publisher)
      const fed = feed?.peer?.state === 'alive' && !feed.ended
      if (!feed?.apart.has(reader) && now - since >= (fed ? UNREAD_WHILE_FED_MS : UNREAD_MS))
        overdue.push([publisher, to])
    }
    if (history.replaying || reader.closed || this.#pulling || overdue.length === 0) return
    this.#pulling = true
    const pullAll = async (): Promise<void> => {
      for (const [publisher, to] of overdue) await history.pull(publisher, await history.positionOf(publisher), to)
    }
    this.#core.reporter.watchOver(pullAll().finally(() => (this.#pulling = false)))
  }
}
