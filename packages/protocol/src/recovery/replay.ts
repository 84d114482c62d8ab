/**
 * Reads stored events into a reader that has a cursor. It is `planning` until running stores hold all that it reads,
 * and then in turn `asking` one of them for a page and `reading` that. If a store fails, it plans again. After the last
 * page it is `following`: the feeds have the reader, and the replay only fetches stored events that never came live.
 *
 * A row that one store cannot give whole becomes a *pull*, which searches every source for that range. Nothing else
 * moves until the pulls are done, so each publisher's order holds.
 */
import { Fifo } from '../fifo.ts'
import { cutter } from '../wire/call.ts'
import { Activity, RETRY_MS } from './activity.ts'
import type { Forgotten, ReplayPage, ReplayRow } from './calls.ts'
import type { Call, Delivery, Reader, Readers, RecoveryContext } from './context.ts'
import { withMark } from './cursor.ts'
import type { Feed } from './feed.ts'
import { locateByCursor, vouchedTo } from './locate.ts'
import type { Locate } from './locate.ts'
import type { Progress } from './progress.ts'
import { DURABLE_STORE_GRACE_MS, Search } from './search.ts'
import { coversShare } from './stores.ts'
import type { RunningStore } from './stores.ts'

interface Pull {
  publisher: string
  from: number | Locate
  to: number
  search?: Search
}

export interface ReplayOwner {
  readonly feeds: ReadonlyMap<string, Feed>
  endReplay(reader: Reader): void
}

export class Replay {
  state: 'planning' | 'asking' | 'reading' | 'following' = 'planning'
  readonly activity: Activity
  readonly #readers: Readers
  readonly #owner: ReplayOwner
  readonly #reader: Reader
  readonly #progress: Progress
  readonly #pulls = new Fifo<Pull>()
  /** For publishers in the cursor that closed during the replay, their last events. */
  readonly #lastEvents = new Map<string, number>()
  /** The stores that are left to read. */
  #plan: RunningStore[] = []
  /** Of several stores with different subjects, each only says whose events come next, and those are pulled. */
  #hintsOnly = false
  #next!: Call<'replay'>
  #reading: { page: ReplayPage; row: number; cut(size: number): Uint8Array } | undefined
  /** For each store, the forgotten rows that the reader has been told of. */
  readonly #toldForgotten = new Map<string, number>()

  constructor(context: RecoveryContext, readers: Readers, owner: ReplayOwner, reader: Reader) {
    this.#readers = readers
    this.#owner = owner
    this.#reader = reader
    this.#progress = reader.progress!
    this.activity = new Activity(context, () => {
      while (!reader.closed && this.#advance());
    })
  }

  /** Whether it has nothing to fetch. */
  get idle(): boolean {
    return this.state === 'following' && this.#pulls.length === 0
  }

  /** Fetches a publisher's events from wherever the reader is up to `to`. */
  pull(publisher: string, to: number): void {
    const from = locateByCursor(this.#reader, publisher, () => this.#owedAfter(publisher))
    this.#pulls.push({ publisher, from, to })
  }

  /** The same for the last events of a publisher that has closed, once the stores have been read. */
  pullLast(publisher: string, to: number): void {
    if (this.state !== 'following') return void this.#lastEvents.set(publisher, to)
    this.pull(publisher, to)
    this.activity.run()
  }

  reportForgotten(store: string, { forgotten, forgottenRow = 0 }: Forgotten): void {
    if (!forgotten || forgottenRow === this.#toldForgotten.get(store)) return
    this.#toldForgotten.set(store, forgottenRow)
    this.#readers.lose('', 0, 0, 'expired', [this.#reader])
  }

  /** Takes one step, and returns true unless it must wait. */
  #advance(): true | void {
    if (this.#pulls.length > 0) return this.#advancePull(this.#pulls.at(0)!)
    switch (this.state) {
      case 'planning':
        this.#plan = this.#makePlan()
        this.#hintsOnly = this.#plan.length > 1
        return this.#plan.length > 0 ? this.#ask() : this.activity.sleep(RETRY_MS)
      case 'asking':
        if (this.#reader.full) return this.#reader.awaitRoom(this.activity)
        return this.#next.pending ? undefined : this.#open(this.#next.answer)
      case 'reading': {
        const reading = this.#reading!
        const row = reading.page.rows[reading.row++]
        return row && !this.#hintsOnly ? this.#takeRow(row, reading.cut(row.size)) : this.#close(reading.page)
      }
    }
  }

  /** A store that is new may not know of one that this node has just missed, and whose subjects it would pass over. */
  #makePlan(): RunningStore[] {
    const { stores } = this.activity.context
    const { patterns } = this.#reader.selector
    const plan = stores.planFor(patterns) ?? []
    const planned = plan.flatMap(({ subjects }) => subjects)
    const missed = stores.recentlyLeft(DURABLE_STORE_GRACE_MS)
    return missed.every(({ subjects }) => coversShare(planned, subjects, patterns)) ? plan : []
  }

  /** With no `mark`, it asks from where the reader is. */
  #ask(mark?: number): true {
    const [{ id, peer }] = this.#plan
    const { received, checked } = this.#progress
    const marks = mark === undefined ? received.marks : withMark(received.marks, id, Math.max(mark, checked[id] ?? 0))
    const request = { cursor: { ...received, marks }, selector: this.#reader.selector, hintsOnly: this.#hintsOnly }
    this.#next = this.activity.call(peer, 'replay', request)
    this.state = 'asking'
    return true
  }

  #open(page: ReplayPage | undefined): true | void {
    this.state = 'planning'
    if (!page) return this.activity.sleep(RETRY_MS)
    if (!page.heads) this.#ask(page.mark)
    this.reportForgotten(this.#plan[0].id, page)
    this.#reading = { page, row: 0, cut: cutter(page.batch) }
    this.state = 'reading'
    if (this.#hintsOnly)
      for (const [publisher, to] of new Map(page.rows.map(row => [row.publisher, row.to]))) this.pull(publisher, to)
    // The next request leaves first, so the store reads that page while this one is handled.
    return page.heads ? true : this.activity.sleep(0)
  }

  #takeRow({ publisher, from, to, hole }: ReplayRow, batch: Uint8Array): true {
    const vouched = this.#vouchedTo(publisher)
    if (hole || to > vouched) this.#pulls.push({ publisher, from: Math.min(from, vouched), to })
    else this.#deliver({ publisher, from, to, batch, source: 'store', shared: false })
    return true
  }

  #close({ mark, heads }: ReplayPage): true {
    this.#progress.reachMark(this.#plan[0].id, mark)
    this.#reading = undefined
    this.state = 'asking'
    if (!heads) return true
    for (const [publisher, head] of this.#hintsOnly ? [] : Object.entries(heads))
      this.#progress.reach(publisher, Math.min(head, this.#vouchedTo(publisher)))
    this.#plan.shift()
    if (this.#plan.length > 0) return this.#ask()
    this.state = 'following'
    this.#progress.replaying = false
    for (const [publisher, to] of this.#lastEvents) this.pull(publisher, to)
    this.#lastEvents.clear()
    this.#owner.endReplay(this.#reader)
    return true
  }

  #advancePull(pull: Pull): true | void {
    const reader = this.#reader
    const { publisher, to } = pull
    const start = typeof pull.from === 'number' ? pull.from : pull.from(this.activity)
    if (start === undefined) return
    pull.from = start
    const { positions, marks, origins } = this.#progress.received
    const from = Math.max(start, positions[publisher] ?? 0)
    if (from >= to) {
      this.#pulls.shift()
      return true
    }
    if (!pull.search) {
      if (reader.full) return reader.awaitRoom(this.activity)
      const [feed, keptTo] = [this.#feedOf(publisher), this.#owedAfter(publisher)]
      const need = { publisher, from, to, selector: reader.selector, marks, origins, keptTo, patience: reader.patience }
      pull.search = new Search(this.activity, need, () => feed?.tail.after(Math.max(from, keptTo)))
    }
    const step = pull.search.poll()
    if (!step) return
    pull.search = undefined
    if (step.lost && step.to > from) this.#readers.lose(publisher, from, step.to, step.lost, [reader])
    this.#deliver({ ...step, publisher, from, shared: true })
    return true
  }

  #deliver(delivery: Omit<Delivery, 'admits'>): void {
    this.#readers.deliver({ ...delivery, admits: () => true, only: this.#reader })
    this.#progress.reach(delivery.publisher, delivery.to)
  }

  /** The publisher's feed, if the publisher knows of the reader. It then owes it events that no store keeps too. */
  #feedOf(publisher: string): Feed | undefined {
    const feed = this.#owner.feeds.get(publisher)
    return feed && this.#reader.version <= feed.applied ? feed : undefined
  }

  #owedAfter(publisher: string): number {
    return this.#feedOf(publisher)?.owedAfter(this.#reader) ?? Infinity
  }

  #vouchedTo(publisher: string): number {
    return vouchedTo(this.#plan, this.#reader, this.#owedAfter(publisher))
  }
}
