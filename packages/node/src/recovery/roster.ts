import { ShoalError } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { coversShare, keepsAll, keepsAny } from '@shoal/protocol/recovery'
import type { RunningStore, StoreEntry, Stores } from '@shoal/protocol/recovery'
import { matches } from '@shoal/protocol/subject'
import { quote } from '@shoal/protocol/text'
import type { WaitOptions } from '../contract/options.ts'
import type { StoreFault } from '../contract/survey.ts'
import { allAdvertsOf } from '../core/adverts.ts'
import { isUnanswered } from '../core/calls.ts'
import type { Answer, Args, AskOptions } from '../core/calls.ts'
import type { Core } from '../core/core.ts'
import type { Methods } from '../core/methods.ts'
import { isCode, isDiskFault } from '../core/waits.ts'

const MAX_CACHED_SUBJECTS = 65_536
/** A store that has failed a call is asked last for this long. A failure that goes on is reported this often. */
const FAILURE_MEMORY_MS = 30_000
/** No reader waits longer for a store that is away. */
const MAX_MISSED_MS = 60_000
/** A store that closed cleanly is taken to be restarting for this long. */
const RESTART_MS = 60_000
/** A call that waits for a store tries again when the mesh changes, and within these bounds. */
const MIN_INSIST_MS = 20
const INSIST_MS = 1000
/** An attempt to subscribe changes the mesh itself, and so must not be repeated at once. */
const SELF_CHANGED_MS = 250

/** What a store advertises: itself, and every other store that it knows of. */
export interface StoreNote extends StoreEntry {
  others: StoreEntry[]
  /** Higher for each later run on the same directory. */
  run: number
  /** It has yet to copy what its replicas had when it started. */
  behind: boolean
  /** Set while it is sick. */
  fault?: StoreFault
  /** Set if it serves ids, delays, schedules and the like. A store of version 0.1 does not. */
  jobs?: true
}

export interface LiveStore extends RunningStore, Pick<StoreNote, 'run' | 'behind' | 'fault' | 'jobs'> {}

export interface Keepers {
  known: number
  live: LiveStore[]
}

export function noStore(what: string): ShoalError {
  return new ShoalError(
    'NO_STORE',
    `No running store keeps ${quote(what)}. Start one with \`shoal store --dir DIR\`, or widen its subjects. A call waits for one only as long as its \`timeout\`.`,
  )
}

export function tooOld({ peer }: LiveStore, what: string): ShoalError {
  const { name, address } = peer.profile!
  return new ShoalError(
    'WRONG_VERSION',
    `The store ${quote(name)} at ${address} is too old for ${what}. Upgrade it first.`,
  )
}

/** The stores of the mesh, as their adverts tell it. */
export class Roster implements Stores {
  readonly core: Core
  #epoch = -1
  #live: LiveStore[] = []
  #absent: StoreEntry[] = []
  /** Since when each store has been away. */
  readonly #missed = new Map<string, { store: StoreEntry; at: number }>()
  /** The stores that have listed each store. If one of them runs and lists it no more, it has been retired. */
  readonly #vouchers = new Map<string, Set<string>>()
  readonly #keepers = new Map<string, Keepers>()
  readonly #failures = new WeakMap<Peer, { at: number; reportedAt: number }>()

  readonly #entries = new WeakMap<Peer, StoreEntry>()
  /** When each store last closed cleanly. */
  readonly #closed = new Map<string, { store: StoreEntry; at: number }>()

  constructor(core: Core) {
    this.core = core
    // A store's advert goes with it, so it is read while it is there.
    core.meshChanged.listen(() => this.#refresh())
    core.peerLost.listen((peer, clean) => {
      const store = this.#entries.get(peer)
      if (store && clean) this.#closed.set(store.id, { store, at: core.now() })
    })
  }

  /** Whether a call that lacks a store for these patterns waits for one: it has a timeout, or one is restarting. */
  isWorthWaiting(patterns: readonly string[], { timeout }: WaitOptions): boolean {
    this.#refresh()
    for (const [id, { at }] of this.#closed) if (this.core.now() - at >= RESTART_MS) this.#closed.delete(id)
    return timeout !== undefined || [...this.#closed.values()].some(({ store }) => keepsAny(store, patterns))
  }

  /** Repeats an attempt that fails with `NO_STORE`, for as long as a store is worth waiting for. */
  async insist<T>(patterns: readonly string[], options: WaitOptions, attempt: () => Promise<T>): Promise<T> {
    const { waits, meshChanged } = this.core
    const deadline = this.core.now() + (options.timeout ?? Infinity)
    for (let refusal: unknown; ;) {
      const { epoch } = this.core.engine.members.directory
      const last = deadline - this.core.now() <= INSIST_MS
      try {
        return await attempt()
      } catch (error) {
        // An attempt with little time left would hide the cause behind a timeout.
        if (refusal && last && isCode(error, 'TIMEOUT')) throw refusal
        if (!isCode(error, 'NO_STORE') || !this.isWorthWaiting(patterns, options)) throw error
        const timeout = Math.max(0, Math.min(INSIST_MS, deadline - this.core.now()))
        const changed = (): boolean => this.core.engine.members.directory.epoch !== epoch
        const pauseMs = refusal && changed() ? SELF_CHANGED_MS : MIN_INSIST_MS
        refusal = error
        await waits.until(meshChanged, changed, { timeout, signal: options.signal }).catch((cause: unknown) => {
          if (!isCode(cause, 'TIMEOUT')) throw cause
        })
        await waits.sleep(Math.min(timeout, pauseMs))
        if (this.core.now() >= deadline) throw error
      }
    }
  }

  /** Those that are well and up to date first, and then by id, so that all nodes agree on which comes first. */
  get live(): LiveStore[] {
    this.#refresh()
    return this.#live
  }

  /** Stores that a running one vouches for, or that have lately stopped answering. */
  get absent(): StoreEntry[] {
    this.#refresh()
    return this.#absent
  }

  /**
   * The absent stores that this node missed within so long. With them are those that it knew, and that the running
   * stores, being all new, cannot vouch for.
   */
  recentlyLeft(withinMs: number): StoreEntry[] {
    this.#refresh()
    const since = this.core.now() - withinMs
    return [...this.#missed.values()].filter(({ at }) => at > since).map(({ store }) => store)
  }

  /** The stores that have lately left, and that had run beside another. One that ran alone may just have been replaced. */
  get missedReplicas(): StoreEntry[] {
    return this.recentlyLeft(MAX_MISSED_MS).filter(({ id }) => this.#vouchers.has(id))
  }

  keepersOf(subject: string): Keepers {
    this.#refresh()
    let keepers = this.#keepers.get(subject)
    if (!keepers) {
      const keeps = ({ subjects }: StoreEntry): boolean => subjects.some(pattern => matches(pattern, subject))
      const live = this.#live.filter(keeps)
      if (this.#keepers.size >= MAX_CACHED_SUBJECTS) this.#keepers.clear()
      this.#keepers.set(subject, (keepers = { live, known: live.length + this.#absent.filter(keeps).length }))
    }
    return keepers
  }

  /** Whether a store other than this peer is well, up to date, and keeps all the patterns. */
  hasStandIn(peer: Peer, patterns: readonly string[]): boolean {
    return this.live.some(
      store =>
        store.peer !== peer && !store.fault && !store.behind && !store.peer.path.doubted && keepsAll(store, patterns),
    )
  }

  /** Whether the peer is a sick store whose work a replica can do, so that nobody should wait for it. */
  isDispensable(peer: Peer): boolean {
    const store = peer.isStore ? this.live.find(each => each.peer === peer) : undefined
    return store?.fault !== undefined && this.hasStandIn(peer, store.subjects)
  }

  /** The likeliest to answer first. Stores that keep failing take turns, as each may have what another cannot read. */
  bestFirst<Store extends RunningStore>(stores: readonly Store[]): Store[] {
    const longAgo = this.core.now() - FAILURE_MEMORY_MS
    const failedAt = ({ peer }: Store): number => Math.max(longAgo, this.#failures.get(peer)?.at ?? longAgo)
    return stores.toSorted(
      (a, b) => Number(a.peer.path.doubted) - Number(b.peer.path.doubted) || failedAt(a) - failedAt(b),
    )
  }

  /**
   * Asks a store. One that fails counts as one that did not answer, so the caller tries another, or waits. The user is
   * told, unless it was the store's disk and a replica stands in.
   */
  async ask<Name extends keyof Methods>(
    peer: Peer,
    name: Name,
    args: Args<Name>,
    options?: AskOptions,
  ): Promise<Answer<Name>> {
    try {
      return await this.core.calls.ask(peer, name, args, options)
    } catch (cause) {
      if (isUnanswered(cause) || isCode(cause, 'CLOSED', 'ABORTED')) throw cause
      this.#handleFailure(peer, cause)
      throw new ShoalError('UNREACHABLE', `The node ${quote(peer.profile!.name)} failed to answer.`, { cause })
    }
  }

  /** The fewest running stores that hold all that any store keeps of the patterns, or undefined if some of it is away. */
  planFor(patterns: readonly string[]): LiveStore[] | undefined {
    const relevant = this.live.filter(store => keepsAny(store, patterns))
    const whole = relevant.filter(store => keepsAll(store, patterns))
    if (whole.length > 0) return this.bestFirst(whole).slice(0, 1)

    const plan: LiveStore[] = []
    const planned = ({ subjects }: StoreEntry): boolean =>
      coversShare(
        plan.flatMap(store => store.subjects),
        subjects,
        patterns,
      )
    for (const store of this.bestFirst(relevant)) if (!planned(store)) plan.push(store)
    return plan.length > 0 && this.#absent.every(planned) ? plan : undefined
  }

  #handleFailure(peer: Peer, error: unknown): void {
    const at = this.core.now()
    const failure = { reportedAt: -Infinity, ...this.#failures.get(peer), at }
    this.#failures.set(peer, failure)
    const subjects = this.live.find(store => store.peer === peer)?.subjects ?? []
    if (at - failure.reportedAt < FAILURE_MEMORY_MS) return
    if (isDiskFault(error) && (this.core.self.isStore || this.hasStandIn(peer, subjects))) return
    failure.reportedAt = at
    this.core.reporter.fail(error)
  }

  #refresh(): void {
    const { epoch } = this.core.engine.members.directory
    if (epoch === this.#epoch) return
    this.#epoch = epoch
    this.#keepers.clear()
    const live = new Map<string, LiveStore>()
    const absent = new Map<string, StoreEntry>()
    const silent: StoreEntry[] = []
    for (const { peer, note } of allAdvertsOf(this.core, 'store')) {
      const { others, ...entry } = JSON.parse(note) as StoreNote
      if (peer.state !== 'alive') silent.push(entry)
      else {
        this.#entries.set(peer, entry)
        // Just after a restart, the old run may not have been missed yet.
        const rival = live.get(entry.id)
        if (!rival || peer.isSelf || (!rival.peer.isSelf && entry.run >= rival.run))
          live.set(entry.id, { ...entry, peer })
        for (const other of others) {
          absent.set(other.id, other)
          this.#vouchers.set(other.id, (this.#vouchers.get(other.id) ?? new Set<string>()).add(entry.id))
        }
      }
    }
    // Running stores keep the list, and can be told to drop one from it.
    if (live.size === 0) for (const entry of silent) absent.set(entry.id, entry)
    for (const id of live.keys()) this.#closed.delete(id)
    const before = [...this.#live, ...this.#absent]
    const rank = ({ fault, behind }: LiveStore): number => (fault ? 2 : Number(behind))
    this.#live = [...live.values()].toSorted((a, b) => rank(a) - rank(b) || (a.id < b.id ? -1 : 1))
    const isAway = ({ id, seat }: StoreEntry): boolean =>
      !live.has(id) && !this.#live.some(store => seat !== '' && store.seat === seat)
    this.#absent = [...absent.values()].filter(isAway)

    const now = this.core.now()
    const missed = this.#missed
    for (const store of [...before.filter(isAway), ...this.#absent])
      missed.set(store.id, { store, at: missed.get(store.id)?.at ?? now })
    for (const [id, { store, at }] of missed) {
      const unvouched = now - at < MAX_MISSED_MS && ![...(this.#vouchers.get(id) ?? [])].some(other => live.has(other))
      if (!isAway(store) || !(absent.has(id) || unvouched)) missed.delete(id)
    }
    for (const id of this.#vouchers.keys())
      if (!live.has(id) && !absent.has(id) && !missed.has(id)) this.#vouchers.delete(id)
  }
}
