/**
 * One publisher's stream, and where each reader stands in it. A reader is `unannounced` until the stream reaches the
 * cutover of its interest, and `replaying` while it reads the stores. It is `live` when it is level with the stream:
 * live readers share one position and one pass over each batch. Any other is in a *cohort* of readers with one
 * position, which is `locating` that position, `catching up`, `full`, or `ahead` and waiting for the stream.
 *
 * A reader's position only rises, and every step of it is either delivered or reported lost. A reader is in at most
 * one cohort of a feed, and is given no live batch while it is.
 */
import type { Sink, Standing } from '../delivery/inbox.ts'
import type { Peer } from '../membership/peer.ts'
import { offsetAfter } from '../wire/batch.ts'
import type { Cutover, Status } from '../wire/frame.ts'
import { Activity } from './activity.ts'
import type { Reader, Readers, RecoveryContext } from './context.ts'
import { locateByCursor } from './locate.ts'
import type { Locate } from './locate.ts'
import { Search } from './search.ts'
import type { Step } from './search.ts'
import { mergeSelectors } from './selector.ts'
import { Tail } from './tail.ts'
import { TransactionGate } from './transactions.ts'

const MAX_REPLAY_TAIL_BYTES = 16 * 1024 * 1024

export type ReaderState = 'unannounced' | 'replaying' | 'live' | Cohort['state']

interface Start {
  position: number
  /** For late readers: when they were promised events, on the publisher's two clocks. */
  since?: { monotonicMs: number; wallMs: number }
  locate?: Locate
}

interface Cohort extends Start {
  state: 'locating' | 'catching up' | 'full' | 'ahead'
  readonly readers: Set<Reader>
  readonly activity: Activity
  keptTo: number
  search?: Pick<Search, 'poll'>
}

export interface FeedOwner {
  /** Whether any reader is replaying. Live batches are then kept for it, as the stores may never get them. */
  readonly replaying: boolean
  /** A cohort has nothing more to fetch. */
  handleSettled(feed: Feed): void
}

export class Feed implements Sink {
  readonly publisher: string
  readonly tail: Tail
  peer: Peer | undefined
  /** The newest interest version that the publisher is known to apply, and the event after which it does. */
  applied = -1
  validFrom = 0
  /** Set once the publisher can send no more, and every reader that lacks anything is in a cohort. */
  ended = false

  readonly #context: RecoveryContext
  readonly #readers: Readers
  readonly #owner: FeedOwner
  readonly #gate: TransactionGate
  readonly #cohorts = new Set<Cohort>()
  readonly #cohortOf = new Map<Reader, Cohort>()
  readonly #cutoverOf = new WeakMap<Reader, number>()
  readonly #overflowed = new Set<Reader>()
  /** Readers up to this version are announced. Later cutovers wait until the stream reaches them. */
  #liveVersion = -1
  readonly #pendingCutovers: Cutover[] = []
  #knownTo = 0

  constructor(context: RecoveryContext, readers: Readers, owner: FeedOwner, publisher: string, position = 0) {
    this.#context = context
    this.#readers = readers
    this.#owner = owner
    this.publisher = publisher
    this.tail = new Tail(context.tails)
    this.#gate = new TransactionGate(position)
  }

  /** Where the live readers are. */
  get position(): number {
    return this.#gate.position
  }

  /** The last event that is known to exist. */
  get horizon(): number {
    return Math.max(this.position, this.validFrom, this.#knownTo)
  }

  get hasCohorts(): boolean {
    return this.#cohorts.size > 0
  }

  readonly isLive = (reader: Reader): boolean =>
    reader.version <= this.#liveVersion &&
    (this.#cohortOf.size === 0 || !this.#cohortOf.has(reader)) &&
    reader.progress?.replaying !== true

  stateOf(reader: Reader): ReaderState {
    if (reader.progress?.replaying) return 'replaying'
    return this.#cohortOf.get(reader)?.state ?? (this.isLive(reader) ? 'live' : 'unannounced')
  }

  /** How far the reader has been given this stream, or will skip it. */
  positionOf(reader: Reader): number {
    if (this.isLive(reader)) return this.position
    const pending = this.#pendingCutovers.find(({ version }) => reader.version <= version)
    return this.#cohortOf.get(reader)?.position ?? pending?.after ?? Infinity
  }

  isBehind(reader: Reader): boolean {
    const cohort = this.#cohortOf.get(reader)
    return cohort !== undefined && (cohort.locate !== undefined || cohort.position < this.horizon)
  }

  /** Whether the reader has had all that the publisher sent before it applied `version`. */
  isLevel(reader: Reader, version: number): boolean {
    const answering = this.peer?.state === 'alive' && !this.peer.path.doubted
    return !answering || (this.#liveVersion >= version && !this.isBehind(reader))
  }

  /** The event after which the publisher owes a reader all that it matches. With a cursor, later cutovers leave it. */
  owedAfter(reader: Reader): number {
    return this.#cutoverOf.get(reader) ?? this.validFrom
  }

  /** The reader is done up to `seq`, and its cursor is about to stop saying so. */
  handleFolded(reader: Reader, seq: number): void {
    if (this.#cutoverOf.has(reader)) this.#cutoverOf.set(reader, Math.max(seq, this.owedAfter(reader)))
  }

  handleStatus({ cutovers, floor, nowMs, wallMs }: Status): number {
    // Before its first cutover a publisher had nothing for this node, or did not know of it.
    if (this.applied < 0) this.#gate.skipTo(Math.min(floor, cutovers[0]?.after ?? floor))
    for (const cutover of cutovers) if (cutover.version > this.applied) this.handleCutover(cutover, nowMs, wallMs)
    return this.position
  }

  /** Places the readers that the cutover brings in. The clocks are the publisher's, as of now or a little earlier. */
  handleCutover(cutover: Cutover, nowMs: number, wallMs: number): void {
    const { version, after } = cutover
    const fresh = this.#readers.between(this.applied, version)
    this.applied = version
    this.validFrom = Math.max(this.validFrom, after)
    this.#pendingCutovers.push(cutover)
    this.#passCutovers(this.position)
    for (const reader of fresh) if (reader.progress) this.#cutoverOf.set(reader, this.validFrom)
    if (after === 0 && this.position === 0) return

    const { now } = this.#context
    const plain = fresh.filter(({ progress }) => !progress)
    // A node hears of its own subscription before `subscribe` resolves, however the clocks round.
    const late = after > 0 && !this.peer?.isSelf ? plain.filter(each => each.promisedAt <= now - cutover.ageMs) : []
    this.addLate(late, nowMs, wallMs)
    // The cutover may have been overtaken by events that it applies to.
    const overtaken = this.position > after ? plain.filter(reader => !this.#cohortOf.has(reader)) : []
    this.#add(overtaken, { position: after })
    for (const reader of fresh) if (reader.progress?.replaying === false) this.handleReplayed(reader)
  }

  /** For readers that the publisher heard of late. The clocks are its own, so no two clocks are compared. */
  addLate(readers: readonly Reader[], nowMs: number, wallMs: number): void {
    const { now } = this.#context
    const ageMs = Math.ceil(now - readers.reduce((earliest, { promisedAt }) => Math.min(earliest, promisedAt), now))
    this.#add(readers, { position: 0, since: { monotonicMs: nowMs - ageMs, wallMs: Math.max(0, wallMs - ageMs) } })
  }

  /** Brings a reader from where its replay left it to the live position. */
  handleReplayed(reader: Reader): void {
    if (reader.version > this.applied || this.#cohortOf.has(reader)) return
    const locate = locateByCursor(reader, this.publisher, () => this.owedAfter(reader))
    this.addLocated(reader, this.horizon === 0 ? () => 0 : locate)
  }

  /** Adds a reader that keeps its own position. */
  addLocated(reader: Reader, locate: Locate): void {
    this.#add([reader], { position: 0, locate })
  }

  handleBatch(_from: number, to: number, batch: Uint8Array): void {
    const covered = this.#gate.pass(to, batch)
    if (!covered) return
    const shared = this.hasCohorts || (this.#owner.replaying && this.#context.tails.bytes < MAX_REPLAY_TAIL_BYTES)
    if (shared) this.tail.add(covered)
    // A reader that has left its cohort may be past this batch, which had to wait for its turn.
    if (this.ended) return this.advance()

    let { from, batch: rest } = covered
    while (from < covered.to) {
      const end = Math.min(this.#pendingCutovers.at(0)?.after ?? Infinity, covered.to)
      const split = end < covered.to ? offsetAfter(rest, end) : rest.length
      const reached = this.#deliverLive(from, end, end < covered.to ? rest.subarray(0, split) : rest, shared)
      if (reached < end) {
        if (!shared) this.tail.add(covered)
        this.#overflowed.clear()
        return this.#detachAll(reached)
      }
      if (end < covered.to) rest = rest.subarray(split)
      this.#passCutovers((from = end))
    }

    if (this.#overflowed.size > 0) {
      for (const reader of this.#overflowed) this.#add([reader], { position: covered.to })
      this.#overflowed.clear()
    }
    if (shared) this.advance()
  }

  handleGap(_from: number, to: number): void {
    const from = this.position
    this.#gate.skipTo(to)
    if (!this.ended) this.#detachAll(from)
  }

  /** There are events up to `seq` that have not come live, and may never. */
  learn(seq: number): void {
    // Not the horizon: a cutover moves that too, and leaves the earlier readers waiting for the live stream.
    if (seq <= Math.max(this.position, this.#knownTo)) return
    this.#knownTo = seq
    this.#detachAll(this.position)
  }

  advance(): void {
    for (const { activity } of this.#cohorts) activity.run()
  }

  /** Reports what readers with no saved cursor will never get, as their node is closing. */
  abandon(): void {
    for (const { readers, position, locate } of this.#cohorts) {
      const owed = !locate && position < this.horizon && [...readers].some(each => !each.closed && !each.durable)
      if (owed) this.#readers.lose(this.publisher, position, this.horizon, 'gone', [])
    }
  }

  standing(): Standing {
    let done = this.position
    let progress = 0
    for (const { position, readers } of this.#cohorts) {
      done = Math.min(done, position)
      progress += position + (readers.values().next().value?.handled ?? 0)
    }
    return { done, progress, missing: 0, fault: 'none' }
  }

  #deliverLive(from: number, to: number, batch: Uint8Array, shared: boolean): number {
    const { publisher, isLive: admits } = this
    return this.#readers.deliver({
      publisher,
      from,
      to,
      batch,
      source: 'live',
      shared,
      admits,
      overflowed: this.#overflowed,
    })
  }

  #passCutovers(position: number): void {
    while (this.#pendingCutovers.length > 0 && this.#pendingCutovers[0].after <= position)
      this.#liveVersion = this.#pendingCutovers.shift()!.version
  }

  /** Sets every live reader to fetch from `from`, and every announced one from its cutover. */
  #detachAll(from: number): void {
    let known = -Infinity
    for (const { version, after } of [{ version: this.#liveVersion, after: from }, ...this.#pendingCutovers]) {
      const free = this.#readers.between(known, version).filter(each => !this.#cohortOf.has(each))
      this.#form(
        free.filter(({ progress }) => !progress),
        { position: after },
      )
      for (const reader of free) if (reader.progress?.replaying === false) this.#form([reader], { position: after })
      known = version
    }
    this.#passCutovers(this.position)
    this.advance()
  }

  #add(readers: readonly Reader[], start: Start): void {
    this.#form(readers, start)?.activity.run()
  }

  #form(readers: readonly Reader[], start: Start): Cohort | undefined {
    if (readers.length === 0) return undefined
    const activity = new Activity(this.#context, () => this.#advance(cohort))
    const cohort: Cohort = { ...start, state: 'locating', readers: new Set(readers), activity, keptTo: 0 }
    this.#cohorts.add(cohort)
    for (const reader of readers) this.#cohortOf.set(reader, cohort)
    return cohort
  }

  /** Every change of a cohort's state. It waits only if it must, so it can rejoin between two live batches. */
  #advance(cohort: Cohort): void {
    const { readers, activity } = cohort
    for (let first = this.#prune(cohort); first; first = this.#prune(cohort)) {
      if (cohort.locate) {
        const position = cohort.locate(activity)
        if (position === undefined) return
        Object.assign(cohort, { locate: undefined, position, keptTo: this.owedAfter(first) })
      }
      if (!cohort.search && first.full) {
        if (cohort.state !== 'full') this.peer?.inbox?.sendAck()
        cohort.state = 'full'
        return first.awaitRoom(activity)
      }
      if (cohort.position >= this.horizon) break
      cohort.state = 'catching up'
      const step = (cohort.search ??= this.#search(cohort, first)).poll()
      if (!step) return
      if (!this.#take(cohort, step)) return activity.sleep(0)
    }
    cohort.state = 'ahead'
    if (readers.size === 0 || cohort.position === this.position || this.ended) {
      activity.stop()
      this.#cohorts.delete(cohort)
      for (const reader of readers) this.#cohortOf.delete(reader)
    }
    this.#owner.handleSettled(this)
  }

  /** Drops closed readers, gives each full one a cohort of its own, and returns the first of those that are left. */
  #prune({ readers, position, since, search }: Cohort): Reader | undefined {
    for (const reader of readers) {
      if (!reader.closed && !(reader.full && readers.size > 1 && !search)) continue
      readers.delete(reader)
      this.#cohortOf.delete(reader)
      if (!reader.closed) this.#add([reader], { position, since })
    }
    return readers.values().next().value
  }

  #search({ readers, activity, position: from, since, keptTo }: Cohort, first: Reader): Search {
    const selector = mergeSelectors([...readers].map(reader => reader.selector))
    if (since) selector.since = since.wallMs
    const { marks, origins } = first.progress?.received ?? {}
    const need = { publisher: this.publisher, from, to: this.horizon, selector, keptTo, marks, origins }
    // Live batches from before a reader's cutover were not chosen with it in mind.
    const liveFrom = Math.max(from, this.owedAfter(first))
    return new Search(activity, { ...need, sinceMs: since?.monotonicMs, patience: first.patience }, () =>
      this.tail.after(liveFrom),
    )
  }

  /** Returns false if part of the step is left for the next turn. */
  #take(cohort: Cohort, { to, batch, source, lost }: Step): boolean {
    const { publisher } = this
    const { readers, position: from } = cohort
    cohort.position = to
    cohort.search = undefined
    const only = readers.size === 1 ? readers.values().next().value : undefined
    // The reader's replay may have pulled part of the stretch meanwhile.
    const lostFrom = Math.max(from, only?.progress?.received.positions[publisher] ?? 0)
    if (lost && (lostFrom === from || lostFrom < to)) this.#readers.lose(publisher, lostFrom, to, lost, readers)
    const admits = (reader: Reader): boolean => readers.has(reader)
    const reached = this.#readers.deliver({ publisher, from, to, batch, source, shared: true, admits, only })
    cohort.position = reached
    if (reached < to)
      cohort.search = { poll: () => ({ to, batch: batch.subarray(offsetAfter(batch, reached)), source }) }
    only?.progress?.reach(publisher, reached)
    this.peer?.inbox?.sendAck()
    return reached === to
  }
}
