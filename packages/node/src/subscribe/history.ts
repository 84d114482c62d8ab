import { withMark } from '@shoal/protocol/recovery'
import type { Cursor } from '@shoal/protocol/recovery'
import { cutter, seqIn, timeAt, viewOf } from '@shoal/protocol/wire'
import { ifAnswered } from '../core/calls.ts'
import type { Core } from '../core/core.ts'
import type { ReplayPage } from '../core/methods.ts'
import { keepTrying } from '../core/retry.ts'
import { nextStep } from '../recovery/next-step.ts'
import type { Need } from '../recovery/fetcher.ts'
import { keepsAll } from '../recovery/roster.ts'
import type { LiveStore, Roster } from '../recovery/roster.ts'
import type { Arrival } from './event.ts'
import type { Feed } from './feed.ts'
import type { Feeds } from './feeds.ts'
import { MovingCursor } from './moving-cursor.ts'
import type { Reader } from './reader.ts'
import type { Admission } from './readers.ts'

const RETRY_MS = 200
const MAX_FOLDED = 4096

/** Reads stored events into a reader, and then hands the reader over to the live feeds with no gap and no repeat. */
export class History {
  /** While this holds, live events pass the reader by. */
  replaying = true
  /** Whether `done` has moved since the last checkpoint. */
  moved = false

  readonly #core: Core
  readonly #feeds: Feeds
  readonly #roster: Roster
  readonly #reader: Reader
  readonly #admission: Admission
  /** A store that has not copied the seals would give these publishers' events again. */
  readonly #folded = new Map<string, number>()
  readonly #received = new MovingCursor(this.#folded)
  readonly #done = new MovingCursor()
  #since = 0
  /** For each store, the forgotten rows that the reader has been told of. */
  readonly #toldForgotten = new Map<string, number>()
  /** The marks that checkpoints have come back with. Positions may have been folded into them. */
  #checked: Cursor['marks'] = {}

  constructor(feeds: Feeds, roster: Roster, reader: Reader) {
    this.#core = feeds.core
    this.#feeds = feeds
    this.#roster = roster
    this.#reader = reader
    this.#admission = { admits: other => other === reader, live: false }
    feeds.replaying.add(reader)
    reader.changed.listen(() => reader.closed && feeds.endReplay(reader))
  }

  /** What the reader has been given. */
  get received(): Cursor {
    return this.#received.cursor
  }

  /** What it has handled. */
  get done(): Cursor {
    return this.#done.cursor
  }

  start(cursor: Cursor): void {
    Object.assign(this.received, structuredClone(cursor))
    Object.assign(this.done, structuredClone(cursor))
    this.#since = this.#reader.selector.since = cursor.since
    keepTrying(this.#core, () => this.#replay())
  }

  /** Every source gives a publisher's events in order, so one number is enough to let each through once. */
  admit({ publisher, batch, at }: Arrival): boolean {
    const since = this.#since
    return this.#received.advance(publisher, seqIn(viewOf(batch), at)) && (since === 0 || timeAt(batch, at) >= since)
  }

  /** The reader has been given all that there is for it up to `seq`. */
  reach(publisher: string, seq: number): void {
    if (this.#received.advance(publisher, seq)) this.#reader.after(() => this.finish(publisher, seq))
  }

  /** Nothing up to `seq` is for the reader. */
  skip(publisher: string, seq: number): void {
    if (seq > 0) this.received.positions[publisher] = this.done.positions[publisher] = seq
  }

  /** Drops a position that the marks imply. */
  fold(publisher: string): void {
    this.#folded.set(publisher, this.done.positions[publisher])
    if (this.#folded.size > MAX_FOLDED) this.#folded.delete(this.#folded.keys().next().value!)
    delete this.done.positions[publisher]
    delete this.received.positions[publisher]
    this.moved = true
  }

  /** Puts a folded position back, for a store that does not know it. */
  unfold(publisher: string): void {
    const position = this.#folded.get(publisher)
    if (position === undefined) return
    this.#folded.delete(publisher)
    for (const { positions } of [this.done, this.received])
      positions[publisher] = Math.max(position, positions[publisher] ?? 0)
    this.moved = true
  }

  finish(publisher: string, seq: number): void {
    this.#done.advance(publisher, seq)
    this.moved = true
  }

  /** Takes a store's answer to a checkpoint. A mark below the one sent means that the store was restored. */
  passMark(store: string, mark: number, sent: number): void {
    this.#checked = withMark(this.#checked, store, mark)
    for (const cursor of [this.done, this.received])
      cursor.marks = withMark(cursor.marks, store, mark < sent ? mark : Math.max(mark, cursor.marks[store] ?? 0))
  }

  reportForgotten(
    store: string,
    { forgotten, forgottenRow = 0 }: Pick<ReplayPage, 'forgotten' | 'forgottenRow'>,
  ): void {
    if (!forgotten || forgottenRow === this.#toldForgotten.get(store)) return
    this.#toldForgotten.set(store, forgottenRow)
    this.#feeds.reportLoss('', 0, 0, 'expired', [this.#reader])
  }

  /** A publisher that is not in the cursor may have been folded into a mark, which only a store can tell. */
  positionOf(publisher: string): number | Promise<number> {
    return this.received.positions[publisher] ?? this.#askPosition(publisher)
  }

  /** Fetches one publisher's events up to `to`, from wherever they are. */
  async pull(publisher: string, from: number, to: number): Promise<void> {
    const reader = this.#reader
    const position = (): number => Math.max(from, this.received.positions[publisher] ?? 0)
    while (position() < to && (await this.#room())) {
      const { fetcher } = this.#feeds
      const { marks, origins } = this.received
      const feed = this.#feedOf(publisher)
      const need: Need = {
        publisher,
        from: position(),
        to,
        selector: reader.selector,
        marks,
        origins,
        keptTo: this.#owedAfter(publisher),
        patience: 'durable',
        abandoned: () => reader.closed,
      }
      const step = await (feed ? nextStep(fetcher, feed.tail, need.keptTo, need) : fetcher.next(need))
      if (!step) return
      if (step.lost && step.to > position()) this.#feeds.reportLoss(publisher, position(), step.to, step.lost, [reader])
      this.#feeds.readers.dispatch(publisher, step.batch, step.replayed, feed !== undefined, this.#admission)
      this.reach(publisher, step.to)
    }
  }

  /** A store that does not answer is not taken to mean 0, which would give the publisher's events again. */
  async #askPosition(publisher: string): Promise<number> {
    const { pattern, selector } = this.#reader
    for (; !this.#reader.closed; await this.#core.waits.sleep(RETRY_MS)) {
      const request = { publisher, marks: this.received.marks, selector }
      const stores = this.#roster.planFor(pattern) ?? []
      const answers = await Promise.all(stores.map(({ peer }) => ifAnswered(this.#roster.ask(peer, 'head', request))))
      const positions = answers.flatMap(answer => answer?.position ?? [])
      if (positions.length < stores.length) continue
      // A mark passes over what its store does not keep, which the publisher may still owe the reader.
      const vouched = stores.some(store => keepsAll(store, selector.patterns)) ? Infinity : this.#owedAfter(publisher)
      return Math.max(stores.length > 0 ? Math.min(vouched, ...positions) : 0, this.received.positions[publisher] ?? 0)
    }
    return 0
  }

  /** The publisher's feed, if the publisher knows of the reader. It then owes it events that no store keeps too. */
  #feedOf(publisher: string): Feed | undefined {
    const feed = this.#feeds.all.get(publisher)
    return feed && this.#reader.version <= feed.applied ? feed : undefined
  }

  #owedAfter(publisher: string): number {
    return this.#feedOf(publisher)?.validFromFor(this.#reader) ?? Infinity
  }

  async #replay(): Promise<void> {
    const reader = this.#reader
    for (let finished = false; !finished;) {
      const plan = this.#roster.planFor(reader.pattern)
      finished = plan !== undefined
      for (const store of plan ?? []) finished &&= await this.#replayFrom(store, plan!.length > 1)
      if (reader.closed) return
      if (!finished) await this.#core.waits.sleep(RETRY_MS)
    }
    this.replaying = false
    this.#feeds.endReplay(reader)
  }

  /**
   * Returns false if the store stopped answering. Of several stores with different subjects, each only says whose
   * events come next: those are then fetched from all of them together, which keeps each publisher's order.
   */
  async #replayFrom(store: LiveStore, hintsOnly: boolean): Promise<boolean> {
    const { id, peer } = store
    const { selector } = this.#reader
    const whole = keepsAll(store, selector.patterns)
    const vouchedTo = (publisher: string): number => (whole ? Infinity : this.#owedAfter(publisher))
    const markAfter = (page: ReplayPage): number => Math.max(page.mark, this.#checked[id] ?? 0)
    const ask = (mark: number | undefined): Promise<ReplayPage | undefined> => {
      const cursor =
        mark === undefined ? this.received : { ...this.received, marks: withMark(this.received.marks, id, mark) }
      const page = ifAnswered(this.#roster.ask(peer, 'replay', { cursor, selector, hintsOnly }, { inPieces: true }))
      page.catch(() => {})
      return page
    }
    for (let next = ask(undefined); await this.#room();) {
      const page = await next
      if (!page) return false
      if (!page.heads) {
        next = ask(markAfter(page))
        // The request leaves now, so the store reads the next page while this one is handled.
        await this.#core.waits.turn()
      }
      this.reportForgotten(id, page)
      await (hintsOnly ? this.#takeHints(page) : this.#take(page, vouchedTo))
      if (this.#reader.closed) break
      this.received.marks = withMark(this.received.marks, id, markAfter(page))
      this.#reader.after(() => {
        this.done.marks = withMark(this.done.marks, id, Math.max(page.mark, this.done.marks[id] ?? 0))
        this.moved = true
      })
      if (!page.heads) continue
      if (!hintsOnly)
        for (const [publisher, head] of Object.entries(page.heads))
          this.reach(publisher, Math.min(head, vouchedTo(publisher)))
      return true
    }
    return false
  }

  /** Past `vouchedTo`, a row may lack events that the reader is owed. */
  async #take({ rows, batch }: ReplayPage, vouchedTo: (publisher: string) => number): Promise<void> {
    const next = cutter(batch)
    for (const { publisher, from, to, size, hole } of rows) {
      if (this.#reader.closed) return
      const events = next(size)
      const vouched = vouchedTo(publisher)
      if (hole || to > vouched) await this.pull(publisher, Math.min(from, vouched), to)
      else this.#feeds.readers.dispatch(publisher, events, true, false, this.#admission)
      this.reach(publisher, to)
    }
  }

  async #takeHints({ rows }: ReplayPage): Promise<void> {
    const furthest = new Map(rows.map(({ publisher, to }) => [publisher, to]))
    for (const [publisher, to] of furthest) {
      if (!this.#reader.closed) await this.pull(publisher, await this.positionOf(publisher), to)
    }
  }

  /** Resolves to false if the reader has closed. */
  async #room(): Promise<boolean> {
    const reader = this.#reader
    if (reader.mailbox.full) await this.#core.waits.until(reader.changed, () => reader.mailbox.roomy)
    return !reader.closed
  }
}
