import { ShoalError } from '@shoal/protocol/error.ts'
import { quote } from '@shoal/protocol/quote.ts'
import { withMark } from '@shoal/protocol/recovery/cursor.ts'
import type { Cursor } from '@shoal/protocol/recovery/cursor.ts'
import type { SubscribeOptions, WaitOptions } from '../api/options.ts'
import { ifAnswered } from '../core/calls.ts'
import type { Core } from '../core/core.ts'
import type { Checkpointed } from '../core/methods.ts'
import { isCode } from '../core/waits.ts'
import type { Feeds } from '../subscribe/feeds.ts'
import type { Reader } from '../subscribe/reader.ts'
import type { History } from './history.ts'
import { keepsAny, noStore } from './roster.ts'
import type { LiveStore, Roster } from './roster.ts'

/** After a crash, a durable subscriber sees again about this much of its work. */
const INTERVAL_MS = 200
/** With nothing handled it still asks now and then, in case a store has events that never came live. */
const IDLE_INTERVAL_MS = 2000
/** Once one replica has a checkpoint, the others are given this long. */
const STRAGGLER_MS = 250

/** Opens a reader's cursor at the stores, and keeps it there up to date and small. */
export class Checkpoints {
  readonly #core: Core
  readonly #feeds: Feeds
  readonly #roster: Roster
  readonly #reader: Reader
  readonly #history: History
  readonly #name: string | undefined
  #revision = 0
  #unread: Record<string, number> = {}
  #pulling = false

  constructor(feeds: Feeds, roster: Roster, reader: Reader, history: History) {
    this.#core = feeds.core
    this.#feeds = feeds
    this.#roster = roster
    this.#reader = reader
    this.#history = history
    this.#name = reader.options.durable
  }

  /** Finds the saved cursor, or makes and saves a new one, and starts the replay. */
  async open(from: NonNullable<SubscribeOptions['from']>): Promise<void> {
    const { pattern } = this.#reader
    const request = { name: this.#name, from: from instanceof Date ? from.getTime() : from }
    const answers = (
      await Promise.all(this.#stores().map(({ peer }) => ifAnswered(this.#core.calls.ask(peer, 'begin', request))))
    ).filter(answer => answer !== undefined)
    if (answers.length === 0) throw noStore(pattern)
    const newest = answers.reduce((best, next) => (next.revision > best.revision ? next : best))
    this.#revision = newest.revision
    if (newest.saved && newest.saved.pattern !== pattern) {
      throw new ShoalError(
        'INVALID_OPTION',
        `The durable name ${quote(this.#name!)} reads ${quote(newest.saved.pattern)}, not ${quote(pattern)}. Use another name, or remove it first.`,
      )
    }

    const cursor =
      newest.saved?.cursor ??
      this.#begin(
        answers.map(({ fresh }) => fresh),
        from === 'now',
      )
    if (!newest.saved && this.#name !== undefined && (await this.#send(cursor, {})).size === 0) throw noStore(pattern)
    if (this.#reader.closed) return
    this.#history.start(cursor)
    this.#core.reporter.watchOver(this.#run())
  }

  /** Resolves to whether any store has the cursor now. */
  async save(options: WaitOptions = {}): Promise<boolean> {
    const history = this.#history
    history.moved = false
    const sent = structuredClone(history.done)
    const answers = await this.#send(sent, options)
    history.moved ||= answers.size === 0
    for (const [{ id }, { mark }] of answers) {
      for (const cursor of [history.done, history.received])
        cursor.marks = withMark(cursor.marks, id, Math.max(mark, cursor.marks[id] ?? 0))
    }

    const planned = (this.#roster.planFor(this.#reader.pattern) ?? []).map(
      ({ id }) => [...answers].find(([store]) => store.id === id)?.[1],
    )
    if (planned.length > 0 && planned.every(answer => answer !== undefined)) this.#fold(sent, planned)
    this.#pullUnread(Object.assign({}, ...[...answers.values()].map(({ unread }) => unread)))
    return answers.size > 0
  }

  #stores(): LiveStore[] {
    return this.#roster.live.filter(store => keepsAny(store, [this.#reader.pattern]))
  }

  /** `now` is also past what publishers had sent by the time that they heard of the subscription. */
  #begin(fresh: readonly Cursor[], now: boolean): Cursor {
    const cursor: Cursor = {
      positions: {},
      marks: {},
      origins: fresh.flatMap(({ origins }) => origins),
      since: fresh[0].since,
    }
    const pass = (publisher: string, seq: number): void =>
      void (cursor.positions[publisher] = Math.max(seq, cursor.positions[publisher] ?? 0))
    for (const { marks, positions } of fresh) {
      Object.assign(cursor.marks, marks)
      for (const [publisher, seq] of Object.entries(positions)) pass(publisher, seq)
    }
    if (now) for (const { publisher, horizon } of this.#feeds.all.values()) pass(publisher, horizon)
    return cursor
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
    await Promise.any(asked).catch(() => {})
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
      if (!history.moved && quietMs < IDLE_INTERVAL_MS) continue
      quietMs = 0
      if (!reader.mailbox.full) {
        for (const feed of this.#feeds.all.values())
          if (feed.admits(reader)) history.reach(feed.publisher, feed.gate.position)
      }
      await this.save()
    }
  }

  #fold(sent: Cursor, answers: readonly Checkpointed[]): void {
    const { done, received } = this.#history
    const [first, ...others] = answers.map(({ folded }) => new Set(folded))
    for (const publisher of first) {
      const still = received.positions[publisher] === sent.positions[publisher] && !this.#feeds.all.get(publisher)?.peer
      if (!still || !others.every(folded => folded.has(publisher))) continue
      delete done.positions[publisher]
      delete received.positions[publisher]
      this.#history.moved = true
    }
  }

  /** Fetches stored events that the reader has not had by the second time that a store mentions them. */
  #pullUnread(unread: Record<string, number>): void {
    const history = this.#history
    const overdue = Object.entries(this.#unread).filter(([publisher, to]) => {
      const feed = this.#feeds.all.get(publisher)
      const fed =
        feed !== undefined &&
        (feed.apart.has(this.#reader) || (feed.admits(this.#reader) && feed.peer?.state === 'alive'))
      return publisher in unread && !fed && (history.received.positions[publisher] ?? 0) < to
    })
    this.#unread = unread
    if (history.replaying || this.#reader.closed || this.#pulling || overdue.length === 0) return
    this.#pulling = true
    const pullAll = async (): Promise<void> => {
      for (const [publisher, to] of overdue) await history.pull(publisher, await history.positionOf(publisher), to)
    }
    this.#core.reporter.watchOver(pullAll().finally(() => (this.#pulling = false)))
  }
}
