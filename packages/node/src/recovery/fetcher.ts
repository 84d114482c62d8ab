import { coversShare } from '@shoal/protocol/recovery'
import type { RangeAnswer, RangeRequest } from '@shoal/protocol/recovery'
import { NO_BYTES, mergeBatches, offsetAfter } from '@shoal/protocol/wire'
import type { Loss } from '../contract/reports.ts'
import { ifAnswered } from '../core/calls.ts'
import type { Core } from '../core/core.ts'
import { keepsAll, keepsAny } from './roster.ts'
import type { LiveStore, Roster, StoreEntry } from './roster.ts'

/** How long a publisher that stopped answering is waited for. Its log keeps events about this long. */
export const PUBLISHER_GRACE_MS = 60_000
/** How long a store that is away, or is itself catching up, is waited for. */
const STORE_GRACE_MS = 15_000
const DURABLE_STORE_GRACE_MS = 60_000
const RETRY_MS = 200

export interface Need extends RangeRequest {
  /** Up to here only what stores keep was promised, so what none of them keeps is no loss. */
  keptTo: number
  /** The stores that there were when the reader's cursor began. */
  origins?: readonly string[]
  /** While no store runs, a durable reader waits for as long as it takes. A store never waits for another. */
  patience: 'durable' | 'live' | 'store' | 'none'
  /** Ends the wait: nobody wants the answer any more. */
  abandoned(): boolean
}

/** The next stretch of a range: everything in it that could be found, and whether any of it is lost. */
export interface Step {
  to: number
  batch: Uint8Array
  replayed: boolean
  lost: Loss['reason'] | undefined
}

interface Reply {
  store: LiveStore
  answer: RangeAnswer | undefined
}

interface Found extends Omit<Step, 'lost'> {
  whole: boolean
  /** A store may yet have more. */
  pending: boolean
  /** A running store did not answer, or a narrow one has yet to hear the last of the publisher. */
  silent: boolean
}

/** Fills a gap in one publisher's stream: from its log, then from the stores, and only then calls it lost. */
export class Fetcher {
  readonly #core: Core
  readonly #roster: Roster
  readonly #goneAt = new WeakMap<object, number>()

  constructor(core: Core, roster: Roster) {
    this.#core = core
    this.#roster = roster
    core.peerLost.listen(peer => this.#goneAt.set(peer, core.now()))
  }

  /** Resolves to undefined only if the need is abandoned. */
  async next(need: Need): Promise<Step | undefined> {
    const core = this.#core
    const { publisher, from, selector, sinceMs } = need
    let pendingSince = Infinity
    while (!need.abandoned()) {
      const peer = core.peer(publisher)
      let to = need.to
      let logged: RangeAnswer | undefined
      if (peer?.state === 'alive' && !peer.path.doubted) {
        logged = await ifAnswered(this.#roster.ask(peer, 'range', { publisher, from, to, selector, sinceMs }))
        if (logged?.outcome === 'covered')
          return { to: logged.to, batch: logged.batch, replayed: false, lost: undefined }
        if (logged?.outcome === 'missing') to = logged.to
      }

      const asked = new Set(this.#roster.live.map(store => store.peer))
      const found = await this.#askStores({ ...need, to })
      if (found.whole) return { ...found, lost: undefined }
      // A store that has come meanwhile is no longer waited for as absent, and has not been asked either.
      if (this.#roster.live.some(store => !asked.has(store.peer))) continue
      if (found.pending || found.silent) pendingSince = Math.min(pendingSince, core.now())
      if (
        need.patience === 'none' ||
        !((logged === undefined && this.mayReturn(publisher)) || this.#awaitsStores(need, found, pendingSince))
      ) {
        return { ...found, lost: logged || found.replayed ? 'expired' : 'gone' }
      }
      await core.waits.sleep(RETRY_MS)
    }
    return undefined
  }

  /** Whether a publisher is alive, or has not been silent for long enough to be given up. */
  mayReturn(publisher: string): boolean {
    const peer = this.#core.peer(publisher)
    return (
      peer !== undefined && (peer.state === 'alive' || this.#core.now() - this.#goneAt.get(peer)! < PUBLISHER_GRACE_MS)
    )
  }

  #awaitsStores({ patience, selector }: Need, { pending, silent }: Found, pendingSince: number): boolean {
    const roster = this.#roster
    if (patience === 'durable' && !roster.planFor(selector.patterns[0])) return true
    if (patience === 'store') return false
    const graceMs = patience === 'durable' ? DURABLE_STORE_GRACE_MS : STORE_GRACE_MS
    return (
      ((pending || silent) && this.#core.now() - pendingSince < (silent ? graceMs : STORE_GRACE_MS)) ||
      roster.recentlyLeft(graceMs).some(store => keepsAny(store, selector.patterns))
    )
  }

  /** Tries each store that keeps everything asked for. Failing that, joins what the partial ones have. */
  async #askStores(need: Need): Promise<Found> {
    const { publisher, from, selector, keptTo, marks } = need
    const { patterns } = selector
    const stores = this.#roster.live.filter(
      store =>
        keepsAny(store, patterns) && !(store.peer.isSelf && (need.patience === 'store' || need.patience === 'none')),
    )
    const answers: Reply[] = []
    const ask = async (store: LiveStore): Promise<RangeAnswer | undefined> => {
      const answer = await ifAnswered(
        this.#roster.ask(store.peer, 'range', { publisher, from, to: need.to, selector, marks }),
      )
      answers.push({ store, answer })
      return answer
    }

    const wholes = stores.filter(store => keepsAll(store, patterns))
    for (const store of this.#roster.bestFirst(wholes)) {
      const answer = await ask(store)
      if (answer?.outcome === 'covered')
        return { to: answer.to, batch: answer.batch, replayed: true, whole: true, pending: false, silent: false }
    }
    await Promise.all(stores.filter(store => !wholes.includes(store)).map(ask))

    const having = (...outcomes: (RangeAnswer['outcome'] | undefined)[]): Reply[] =>
      answers.filter(({ answer }) => outcomes.includes(answer?.outcome))
    const covered = having('covered')
    const reached = having('covered', 'missing').map(({ answer }) => answer!.to)
    const to = Math.min(from < keptTo ? keptTo : Infinity, ...(reached.length > 0 ? reached : [need.to]))
    const vouched = covered.flatMap(({ store }) => store.subjects)
    return {
      to,
      batch:
        covered.length === 0
          ? NO_BYTES
          : mergeBatches(covered.map(({ answer }) => answer!.batch.subarray(0, offsetAfter(answer!.batch, to)))),
      replayed: reached.length > 0,
      whole: coversShare(vouched, ['>'], patterns) || (from < keptTo && this.#nothingKeptIsMissing(need, answers)),
      pending: having('pending').length > 0,
      silent: answers.some(({ store, answer }) => !answer || (answer.open && !wholes.includes(store))),
    }
  }

  /** Whether the answers add up to all that stores have kept of a range since the reader's cursor began. */
  #nothingKeptIsMissing({ selector: { patterns }, origins = [] }: Need, answers: readonly Reply[]): boolean {
    const { live, absent } = this.#roster
    // A store that came later is not expected to have the past, unless it may have come in place of one that did.
    const noneReplaced = origins.every(id => live.some(store => store.id === id))
    const covered: string[] = []
    const tooLate: string[] = []
    const lacking: StoreEntry[] = []
    // One that is away may well have what the others came too late for.
    const unheard = [...absent]
    const owed = answers.flatMap(({ answer }) => answer?.others ?? [])
    for (const { store, answer } of answers) {
      // A publisher that had nothing for a narrow store leaves no trace there.
      const mayHaveNone = !keepsAll(store, patterns) && !owed.includes(store.id)
      if (answer?.outcome === 'covered' || (answer?.level && mayHaveNone)) covered.push(...store.subjects)
      else if (answer?.early && origins.includes(store.id)) tooLate.push(...store.subjects)
      else if (!answer) unheard.push(store)
      else if (answer.outcome === 'beyond' ? answer.open || !mayHaveNone : !(answer.early && noneReplaced))
        lacking.push(store)
    }
    const explained = [...covered, ...tooLate]
    return (
      explained.length > 0 &&
      lacking.every(({ subjects }) => coversShare(explained, subjects, patterns)) &&
      unheard.every(({ subjects }) => coversShare(covered, subjects, patterns))
    )
  }
}
