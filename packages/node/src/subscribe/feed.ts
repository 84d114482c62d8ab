import type { Peer, Sink, Standing } from '@shoal/protocol'
import { Tail, TransactionGate } from '@shoal/protocol/recovery'
import { offsetAfter } from '@shoal/protocol/wire'
import type { Cutover, Status } from '@shoal/protocol/wire'
import { keepTrying } from '../core/retry.ts'
import { Cohort } from './cohort.ts'
import type { Feeds } from './feeds.ts'
import type { Reader } from './reader.ts'
import type { Admission } from './readers.ts'

/** One publisher's stream as this node's readers get it: who takes it live, and who is catching up. */
export class Feed implements Sink, Admission {
  readonly feeds: Feeds
  readonly publisher: string
  readonly tail: Tail
  readonly gate: TransactionGate
  readonly cohorts = new Set<Cohort>()
  /** The readers that do not take live events, as they are in a cohort. */
  readonly apart = new Map<Reader, Cohort | undefined>()
  readonly overflowed = new Set<Reader>()
  readonly live = true
  peer: Peer | undefined
  /** The newest interest version that the publisher is known to apply, and the event after which it does. */
  applied = -1
  validFrom = 0
  /** Set once the publisher can send no more. */
  ended = false

  /** Readers up to this version take live events. Later cutovers wait until the stream reaches them. */
  #liveVersion = -1
  #pendingCutovers: Cutover[] = []
  #knownTo = 0
  readonly #cutoverOf = new WeakMap<Reader, number>()

  constructor(feeds: Feeds, publisher: string, position: number) {
    this.feeds = feeds
    this.publisher = publisher
    this.tail = new Tail(feeds.core.tails)
    this.gate = new TransactionGate(position)
  }

  /** How far a cohort must go before it can wait for live events. */
  get horizon(): number {
    return Math.max(this.gate.position, this.validFrom, this.#knownTo)
  }

  admits(reader: Reader): boolean {
    return (
      reader.version <= this.#liveVersion &&
      (this.apart.size === 0 || !this.apart.has(reader)) &&
      reader.history?.replaying !== true
    )
  }

  /** The event after which the publisher owes a replaying reader all that it matches. Later subscriptions do not move it. */
  validFromFor(reader: Reader): number {
    return this.#cutoverOf.get(reader) ?? this.validFrom
  }

  /** The reader is done up to `seq`, and its cursor is about to stop saying so. */
  raiseValidFrom(reader: Reader, seq: number): void {
    if (this.#cutoverOf.has(reader)) this.#cutoverOf.set(reader, Math.max(seq, this.validFromFor(reader)))
  }

  /** How far the reader has been given this stream, or will skip it. */
  positionOf(reader: Reader): number {
    const pending = this.#pendingCutovers.find(
      ({ version }) => reader.version > this.#liveVersion && reader.version <= version,
    )
    return this.apart.get(reader)?.position ?? pending?.after ?? (this.admits(reader) ? this.gate.position : Infinity)
  }

  /** Whether the reader has had all that the publisher sent before it applied `version`. */
  isLevel(reader: Reader, version: number): boolean {
    const answering = this.peer?.state === 'alive' && !this.peer.path.doubted
    return !answering || (this.#liveVersion >= version && !this.apart.get(reader)?.behind)
  }

  handleStatus({ cutovers, floor, nowMs, wallMs }: Status): number {
    // Before its first cutover a publisher had nothing for this node, or did not know of it.
    if (this.applied < 0) this.gate.skipTo(Math.min(floor, cutovers[0]?.after ?? floor))
    for (const cutover of cutovers) if (cutover.version > this.applied) this.applyCutover(cutover, nowMs, wallMs)
    return this.gate.position
  }

  /** Places the readers that the cutover brings in. The clocks are the publisher's, as of now or a little earlier. */
  applyCutover(cutover: Cutover, nowMs: number, wallMs: number): void {
    const { core, readers } = this.feeds
    const { version, after } = cutover
    const { position } = this.gate
    const known = this.applied
    this.applied = version
    this.validFrom = Math.max(this.validFrom, after)
    this.#pendingCutovers.push(cutover)
    this.#passCutovers(position)
    const fresh = readers.between(known, version)
    for (const reader of fresh) if (reader.history) this.#cutoverOf.set(reader, this.validFrom)
    if (after === 0 && position === 0) return

    const now = core.now()
    const plain = fresh.filter(({ history }) => !history)
    // A node hears of its own subscription before `subscribe` resolves, however the clocks round.
    const late = this.peer?.isSelf
      ? []
      : plain.filter(({ promisedAt }) => after > 0 && promisedAt <= now - cutover.ageMs)
    if (late.length > 0) {
      const ageMs = Math.ceil(now - late.reduce((earliest, { promisedAt }) => Math.min(earliest, promisedAt), now))
      this.detach(new Cohort(this, late, 0, { monotonicMs: nowMs - ageMs, wallMs: Math.max(0, wallMs - ageMs) }))
    }
    // The cutover was overtaken by events that it applies to.
    const overtaken = position > after ? plain.filter(reader => !this.apart.has(reader)) : []
    if (overtaken.length > 0) this.detach(new Cohort(this, overtaken, after))
    for (const reader of fresh) if (reader.history?.replaying === false) this.attach(reader)
  }

  /** Brings a reader that has finished its replay from where that left it to the live position. */
  attach(reader: Reader): void {
    if (reader.version > this.applied || this.apart.has(reader)) return
    const start = (position: number): void =>
      this.detach(new Cohort(this, [reader], position, undefined, this.validFromFor(reader)))
    const history = reader.history!
    const known = this.horizon === 0 ? 0 : history.received.positions[this.publisher]
    if (known !== undefined) return start(known)
    this.apart.set(reader, undefined)
    keepTrying(this.feeds.core, async () => start(await history.positionOf(this.publisher)))
  }

  handleBatch(_from: number, to: number, batch: Uint8Array): void {
    const covered = this.gate.pass(to, batch)
    if (!covered) return
    const shared = this.apart.size > 0 || this.feeds.holdsForReplay
    if (shared) this.tail.add(covered)

    let rest = covered.batch
    while (this.#pendingCutovers.length > 0 && this.#pendingCutovers[0].after <= covered.to) {
      const { after } = this.#pendingCutovers[0]
      const split = offsetAfter(rest, after)
      this.feeds.readers.dispatch(this.publisher, rest.subarray(0, split), false, shared, this)
      rest = rest.subarray(split)
      this.#passCutovers(after)
    }
    this.feeds.readers.dispatch(this.publisher, rest, false, shared, this)

    if (this.overflowed.size > 0) {
      for (const reader of this.overflowed) this.detach(new Cohort(this, [reader], covered.to, undefined, 0), true)
      this.overflowed.clear()
    }
    if (shared) for (const cohort of this.cohorts) cohort.advance()
  }

  handleGap(_from: number, to: number): void {
    const from = this.gate.position
    this.gate.skipTo(to)
    this.#detachAll(from)
  }

  /** There are events up to `seq` that have not come live, and may never. */
  learn(seq: number): void {
    // Not the horizon: a cutover moves that too, and leaves the earlier readers waiting for the live stream.
    if (seq <= Math.max(this.gate.position, this.#knownTo)) return
    this.#knownTo = seq
    this.#detachAll(this.gate.position)
  }

  standing(): Standing {
    let done = this.gate.position
    let progress = 0
    for (const { position, readers } of this.cohorts) {
      done = Math.min(done, position)
      progress += position + (readers.values().next().value?.handled ?? 0)
    }
    for (const cohort of this.apart.values()) if (!cohort) done = 0
    return { done, progress, missing: 0, fault: 'none' }
  }

  /** With `full`, the cohort stays apart until it has made room, though it is level with the stream. */
  detach(cohort: Cohort, full = false): void {
    this.cohorts.add(cohort)
    for (const reader of cohort.readers) this.apart.set(reader, cohort)
    if (!full) cohort.advance()
  }

  /** A cohort has nothing more to fetch. It rejoins if it is level, and otherwise waits for the stream to reach it. */
  settle(cohort: Cohort): void {
    if (cohort.readers.size === 0 || cohort.position === this.gate.position || this.ended) {
      this.cohorts.delete(cohort)
      for (const reader of cohort.readers) this.apart.delete(reader)
    }
    this.feeds.handleSettled(this)
  }

  /** Tells the publisher how far the readers have got. */
  report(): void {
    this.peer?.inbox?.sendAck()
  }

  #passCutovers(position: number): void {
    while (this.#pendingCutovers.length > 0 && this.#pendingCutovers[0].after <= position)
      this.#liveVersion = this.#pendingCutovers.shift()!.version
  }

  /** Sets every live reader to fetch from `from`, or from its cutover if that is later. */
  #detachAll(from: number): void {
    const { readers } = this.feeds
    const waiting = [...this.cohorts]
    const cohorts: Cohort[] = []
    let known = -1
    for (const { version, after } of [{ version: this.#liveVersion, after: from }, ...this.#pendingCutovers]) {
      const attached = readers
        .between(known, version)
        .filter(reader => !this.apart.has(reader) && !reader.history?.replaying)
      const plain = attached.filter(({ history }) => !history)
      if (plain.length > 0) cohorts.push(new Cohort(this, plain, after))
      for (const reader of attached) if (reader.history) cohorts.push(new Cohort(this, [reader], after))
      known = version
    }
    this.#passCutovers(this.gate.position)
    for (const cohort of cohorts) this.detach(cohort)
    for (const cohort of waiting) cohort.advance()
  }
}
