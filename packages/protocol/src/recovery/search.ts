/**
 * Finds the next stretch of a range in one publisher's stream. It tries the `tail` of live batches, the publisher's
 * `log`, each store that keeps all that is wanted (`whole stores`), and then all the `narrow stores` together. A call
 * that fails counts as a source with nothing. If a source may yet come back, the search sleeps and begins a new
 * `round`. Only when none can does it call the stretch `lost`.
 */
import type { Covered } from '../delivery/assembler.ts'
import { offsetAfter } from '../wire/batch.ts'
import { RETRY_MS } from './activity.ts'
import type { Activity } from './activity.ts'
import { joinAnswers } from './answers.ts'
import type { Joined, Need } from './answers.ts'
import type { Call, LossReason } from './context.ts'
import { keepsAll, keepsAny } from './stores.ts'
import type { RunningStore, StoreEntry } from './stores.ts'

/** How long a publisher that stopped answering is waited for. Its log keeps events about this long. */
export const PUBLISHER_GRACE_MS = 60_000
/** How long a store that is away, or is itself catching up, is waited for. */
const STORE_GRACE_MS = 15_000
export const DURABLE_STORE_GRACE_MS = 60_000

/** A stretch: everything in it that could be found, and whether any of it is lost. */
export interface Step {
  to: number
  batch: Uint8Array
  source: 'log' | 'store'
  lost?: LossReason
  /** With `lost`: a running store gave no answer, and may have it. */
  unanswered?: boolean
}

export class Search {
  state: 'tail' | 'round' | 'log' | 'whole stores' | 'narrow stores' | 'lost' = 'tail'
  readonly #activity: Activity
  readonly #need: Need
  readonly #live: () => Covered | undefined
  #log: Call<'range'> | undefined
  /** This round's stores: all that were running, the whole ones that it has yet to ask, and those that it has asked. */
  #running: readonly RunningStore[] = []
  #unasked: RunningStore[] = []
  #asked: { store: RunningStore; call: Call<'range'> }[] = []
  #pendingSince = Infinity
  #lost: Step | undefined

  /** `live` gives the first live batch that holds for the reader and ends after `need.from`. */
  constructor(activity: Activity, need: Need, live: () => Covered | undefined = () => undefined) {
    this.#activity = activity
    this.#need = { ...need }
    this.#live = live
  }

  /** Returns undefined while it waits. */
  poll(): Step | undefined {
    const { context } = this.#activity
    const need = this.#need
    const { publisher, from, selector, sinceMs } = need
    while (!this.#log?.pending && !this.#asked.some(({ call }) => call.pending)) {
      if (this.state === 'tail') {
        const live = this.#live()
        if (live && live.from <= from) return { to: live.to, batch: live.batch, source: 'log' }
        need.to = Math.min(need.to, live?.from ?? Infinity)
        this.state = 'round'
      } else if (this.state === 'round') {
        const peer = context.peer(publisher)
        const request = { publisher, from, to: need.to, selector, sinceMs }
        const answering = peer?.state === 'alive' && !peer.path.doubted
        this.#log = answering ? this.#activity.call(peer, 'range', request) : undefined
        this.#asked = []
        this.state = 'log'
      } else if (this.state === 'log') {
        const answer = this.#log?.answer
        if (answer?.outcome === 'covered') return { to: answer.to, batch: answer.batch, source: 'log' }
        this.#running = context.stores.live
        this.#unasked = context.stores.bestFirst(this.#candidates(true))
        this.state = 'whole stores'
      } else if (this.state === 'whole stores') {
        const answer = this.#asked.at(-1)?.call.answer
        if (answer?.outcome === 'covered') return { to: answer.to, batch: answer.batch, source: 'store' }
        const next = this.#unasked.shift()
        for (const store of next ? [next] : this.#candidates(false)) this.#ask(store)
        if (!next) this.state = 'narrow stores'
      } else if (this.state === 'lost') return this.#unlessLive(this.#lost!)
      else {
        // A store that has not met the publisher in this run cannot know that it may yet bring more.
        const known = context.mayReturn(publisher) && { level: false, open: true }
        const replies = this.#asked.map(({ store, call: { answer } }) => ({
          store,
          answer: answer?.level ? { ...answer, ...known } : answer,
        }))
        const joined = joinAnswers({ ...need, to: this.#to }, replies, context.stores, this.#missed())
        const step: Step = { to: joined.to, batch: joined.batch, source: joined.known ? 'store' : 'log' }
        this.state = 'round'
        // A store that has come meanwhile is not waited for as absent, and has not been asked either.
        if (context.stores.live.some(({ peer }) => !this.#running.some(store => store.peer === peer))) continue
        if (joined.whole) return step
        if (this.#mayTurnUp(joined)) return this.#activity.sleep(RETRY_MS)
        const lost = this.#log?.answer || joined.known ? 'expired' : 'gone'
        this.#lost = { ...step, lost, unanswered: replies.some(({ answer }) => !answer) }
        this.state = 'lost'
        // Batches that were held behind the gap come in this same turn.
        return this.#activity.sleep(0)
      }
    }
    return undefined
  }

  /** The stores are asked only for what the log lacks. */
  get #to(): number {
    return this.#log?.answer?.outcome === 'missing' ? this.#log.answer.to : this.#need.to
  }

  #candidates(whole: boolean): RunningStore[] {
    const { selector, patience } = this.#need
    const forStore = patience === 'store' || patience === 'none'
    return this.#running.filter(
      store =>
        keepsAny(store, selector.patterns) &&
        keepsAll(store, selector.patterns) === whole &&
        !(forStore && store.peer.isSelf),
    )
  }

  #ask(store: RunningStore): void {
    const { publisher, from, selector, marks } = this.#need
    const call = this.#activity.call(store.peer, 'range', { publisher, from, to: this.#to, selector, marks })
    this.#asked.push({ store, call })
  }

  #mayTurnUp({ pending, silent }: Joined): boolean {
    const { context } = this.#activity
    const { now, stores } = context
    const { publisher, patience, selector } = this.#need
    if (pending || silent) this.#pendingSince = Math.min(this.#pendingSince, now)
    if (patience === 'none') return false
    if (!this.#log?.answer && context.mayReturn(publisher)) return true
    if (patience === 'store') return false
    if (patience === 'durable' && !stores.planFor(selector.patterns)) return true
    const waitMs = silent ? this.#graceMs : STORE_GRACE_MS
    return ((pending || silent) && now - this.#pendingSince < waitMs) || this.#missed().length > 0
  }

  get #graceMs(): number {
    return this.#need.patience === 'durable' ? DURABLE_STORE_GRACE_MS : STORE_GRACE_MS
  }

  /** The stores that have left so lately that the reader waits for them. */
  #missed(): StoreEntry[] {
    const { patience, selector } = this.#need
    if (patience === 'none' || patience === 'store') return []
    return this.#activity.context.stores.recentlyLeft(this.#graceMs).filter(store => keepsAny(store, selector.patterns))
  }

  /** What came live during the search is not lost. */
  #unlessLive(step: Step): Step {
    const live = this.#live()
    if (!live || live.from >= step.to) return step
    if (live.from <= this.#need.from) return { to: live.to, batch: live.batch, source: 'log' }
    return { ...step, to: live.from, batch: step.batch.subarray(0, offsetAfter(step.batch, live.from)) }
  }
}
