/**
 * When a queue changes stores, its workers go on with the jobs that they have begun. The new store first *recalls*
 * every node that may hold one, and hands out nothing until each has said what it holds or is gone. A job that a worker
 * holds and the board cannot give it is a *stray*: the store has yet to read it, or the store's record is so old that an
 * earlier job of its key is still open. No job of a stray's key goes out while the stray runs.
 */
import { Signal } from '@shoal/node/runtime'
import type { Core } from '@shoal/node/runtime'
import { isFinal } from '@shoal/protocol/queue'
import type { Settlement } from '@shoal/protocol/queue'
import type { Ledger } from './ledger.ts'
import type { StoredJob } from './state.ts'

/** A little longer than it takes to give up on a node that is silent. */
const RECALL_MS = 7000
/** For a node that this store has yet to meet, or that does not know the call, to join by itself. */
const GRACE_MS = 1000
const MAX_STRAYS = 20_000
/** The outcome of a job that has not been read is kept this long. */
const OUTCOME_MS = 60_000

export class Recall {
  /** The nodes that have yet to say what they hold. */
  readonly awaited: Set<string>
  readonly done: Promise<void>
  readonly #core: Core
  readonly #joined = new Set<string>()
  readonly #joins = new Signal()

  constructor(core: Core, name: string, workers: readonly string[]) {
    this.#core = core
    this.awaited = new Set(workers.filter(id => !core.engine.members.sync.hasDeparted(id)))
    const recalls = [...this.awaited].map(id => this.#recall(name, id).finally(() => this.awaited.delete(id)))
    this.done = Promise.allSettled(recalls).then(() => this.#joined.clear())
  }

  handleJoin(node: string): void {
    if (!this.awaited.has(node)) return
    this.#joined.add(node)
    this.#joins.raise()
  }

  async #recall(name: string, node: string): Promise<void> {
    const core = this.#core
    if (!core.peer(node)) await core.waits.within(GRACE_MS, core.meshChanged, () => core.isAlive(node))
    if (!core.isAlive(node)) return
    try {
      await core.calls.ask(core.peer(node)!, 'rejoinQueue', { name }, { timeout: RECALL_MS })
    } catch {
      if (core.isAlive(node)) await core.waits.within(GRACE_MS, this.#joins, () => this.#joined.has(node))
    }
  }
}

interface Stray<Holder> {
  holder: Holder
  /** How it ended, if it has, and when that is forgotten. */
  ended?: { settlement: Settlement; until: number }
  /** The job whose turn it is on the stray's key, which is kept back meanwhile. */
  keptBack?: StoredJob
}

export class Strays<Holder extends object> {
  readonly #ledger: Ledger<Holder>
  readonly #apply: (job: StoredJob, settlement: Settlement) => void
  readonly #all = new Map<string, Stray<Holder>>()

  constructor(ledger: Ledger<Holder>, apply: (job: StoredJob, settlement: Settlement) => void) {
    this.#ledger = ledger
    this.#apply = apply
  }

  get size(): number {
    return this.#all.size
  }

  get holders(): Holder[] {
    return [...this.#all.values()].map(({ holder }) => holder)
  }

  /** A worker says that it holds a job. */
  claim(id: string, holder: Holder): void {
    const job = this.#ledger.jobWithId(id)
    const stray = job ? !this.#ledger.board.claim(job, holder) : this.#ledger.isUnread(id)
    if (stray && this.#all.size < MAX_STRAYS && !this.#all.has(id)) this.#all.set(id, { holder })
  }

  /** A worker has settled a job that the board does not give it. One that ran out of turn runs again in its turn. */
  settle(id: string, holder: Holder, settlement: Settlement, now: number): void {
    if (this.#all.get(id)?.holder === holder) this.#remove(id)
    const ledger = this.#ledger
    if (!isFinal(settlement) || this.#all.size >= MAX_STRAYS || ledger.jobWithId(id) || !ledger.isUnread(id)) return
    this.#all.set(id, { holder, ended: { settlement, until: now + OUTCOME_MS } })
  }

  /** A worker has gone, or is about to say afresh what it holds. */
  release(holder: Holder): void {
    for (const [id, stray] of this.#all) if (stray.holder === holder && !stray.ended) this.#remove(id)
  }

  /** Call before jobs go out. */
  review(now: number): void {
    const { board } = this.#ledger
    for (const [id, stray] of this.#all) {
      const { holder, ended } = stray
      const job = this.#ledger.jobWithId(id)
      if (!job) {
        if (ended && now >= ended.until) this.#remove(id)
      } else if (board.claim(job, holder)) {
        this.#remove(id)
        if (ended) this.#apply(job, ended.settlement)
      } else if (ended || board.holderOf(job) !== undefined) this.#remove(id)
      else {
        const keeper = { ...holder }
        stray.keptBack ??= board.jobs.list().find(other => other.key === job.key && board.claim(other, keeper))
      }
    }
  }

  #remove(id: string): void {
    const { keptBack } = this.#all.get(id)!
    this.#all.delete(id)
    if (keptBack) this.#ledger.board.putBack(keptBack)
  }
}
