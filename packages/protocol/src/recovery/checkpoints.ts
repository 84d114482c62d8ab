/**
 * Decides when a reader's cursor goes to the stores, and acts on their answers. It drops the positions that the marks
 * imply, so that the cursor stays small, and has the replay fetch stored events that have not come live in good time.
 */
import { Activity } from './activity.ts'
import type { Checkpointed } from './calls.ts'
import type { Reader } from './context.ts'
import type { Cursor } from './cursor.ts'
import type { Feed } from './feed.ts'
import type { Progress } from './progress.ts'
import type { Replay } from './replay.ts'
import { keepersAway, keepsAny } from './stores.ts'

/** After a crash, a durable subscriber sees again about this much of its work. */
const INTERVAL_MS = 200
/** With nothing handled it still asks now and then, in case a store has events that never came live. */
const IDLE_INTERVAL_MS = 2000
/** What a store has is given this long to come live, or far longer if its publisher is in touch, before it is fetched. */
const UNREAD_MS = 100
const UNREAD_WHILE_FED_MS = 5000
/** A position is kept until every store is sure to imply it, unless the cursor has more than this many. */
export const MAX_POSITIONS = 128

export class Checkpoints {
  readonly #activity: Activity
  readonly #feeds: ReadonlyMap<string, Feed>
  readonly #replay: Replay
  readonly #reader: Reader
  readonly #progress: Progress
  #quietMs = 0
  #unread = new Map<string, { to: number; since: number }>()

  /** `checkpoint` asks the host to `take` the cursor, send it, and bring back the answers. */
  constructor(feeds: ReadonlyMap<string, Feed>, replay: Replay, reader: Reader, checkpoint: () => void) {
    this.#feeds = feeds
    this.#replay = replay
    this.#reader = reader
    this.#progress = reader.progress!
    this.#activity = new Activity(replay.activity.context, () => reader.closed || this.#tick(checkpoint))
    this.#activity.sleep(INTERVAL_MS)
  }

  take(): Cursor {
    this.#progress.moved = false
    return structuredClone(this.#progress.done)
  }

  /** `answers` has the stores that took the cursor, by id. */
  handleAnswers(sent: Cursor, answers: ReadonlyMap<string, Checkpointed>): void {
    this.#progress.moved ||= answers.size === 0
    for (const [id, answer] of answers) {
      this.#replay.reportForgotten(id, answer)
      this.#progress.confirmMark(id, answer.mark, sent.marks[id] ?? 0)
    }
    this.#fold(sent, answers)
    this.#pullUnread(Object.assign({}, ...[...answers.values()].map(({ unread }) => unread)))
  }

  #tick(checkpoint: () => void): void {
    this.#activity.sleep(INTERVAL_MS)
    this.#quietMs += INTERVAL_MS
    if (!this.#progress.moved && this.#unread.size === 0 && this.#quietMs < IDLE_INTERVAL_MS) return
    this.#quietMs = 0
    for (const feed of this.#reader.full ? [] : this.#feeds.values())
      if (feed.peer && !feed.ended && feed.isLive(this.#reader)) this.#progress.reach(feed.publisher, feed.position)
    checkpoint()
  }

  #fold(sent: Cursor, answers: ReadonlyMap<string, Checkpointed>): void {
    const { stores } = this.#activity.context
    const { patterns } = this.#reader.selector
    const crowded = Object.keys(sent.positions).length > MAX_POSITIONS
    const voters = crowded
      ? (stores.planFor(patterns) ?? [])
      : [...stores.live.filter(store => keepsAny(store, patterns)), ...keepersAway(stores, patterns)]
    const votes = voters.map(({ id }) => new Set(answers.get(id)?.[crowded ? 'folded' : 'settled']))
    for (const publisher of votes[0] ?? []) {
      const feed = this.#feeds.get(publisher)
      const position = this.#progress.received.positions[publisher]
      const finished = position === sent.positions[publisher] && (!feed?.peer || feed.ended)
      if (!finished || !votes.every(vote => vote.has(publisher))) continue
      feed?.handleFolded(this.#reader, position)
      this.#progress.fold(publisher)
    }
  }

  #pullUnread(mentioned: Record<string, number>): void {
    const { now } = this.#activity.context
    const lacks = (publisher: string, to: number): boolean => (this.#progress.received.positions[publisher] ?? 0) < to
    const before = this.#unread
    const { idle } = this.#replay
    this.#unread = new Map()
    for (const [publisher, last] of Object.entries(mentioned)) {
      this.#progress.unfold(publisher)
      if (!lacks(publisher, last)) continue
      const known = before.get(publisher)
      const { to, since } = known && lacks(publisher, known.to) ? known : { to: last, since: now }
      this.#unread.set(publisher, { to, since })
      const feed = this.#feeds.get(publisher)
      const fed = feed?.peer?.state === 'alive' && !feed.ended
      const inCohort = feed !== undefined && !['live', 'unannounced'].includes(feed.stateOf(this.#reader))
      if (idle && !inCohort && now - since >= (fed ? UNREAD_WHILE_FED_MS : UNREAD_MS)) this.#replay.pull(publisher, to)
    }
    this.#replay.activity.run()
  }
}
