import type { Core, RecoveryDriver } from '@shoal/node/runtime'
import type { Peer, Sink, Standing } from '@shoal/protocol'
import { Feed } from '@shoal/protocol/recovery'
import type { Delivery, LossReason, Reader, Readers, Selector } from '@shoal/protocol/recovery'
import { NO_BYTES } from '@shoal/protocol/wire'
import type { Ack, Status } from '@shoal/protocol/wire'
import type { Stretch } from './appender.ts'
import type { GroupCommit } from './group-commit.ts'
import type { Stream } from './schema.ts'
import type { Select } from './selection.ts'

const STRETCH_COST_BYTES = 128

/** What the intakes of all publishers share: the way to disk, and the room that is left on it. */
export interface Ingest {
  readonly core: Core
  readonly recovery: RecoveryDriver
  readonly selector: Selector
  readonly select: Select
  readonly groupCommit: GroupCommit
  /** Woken after the next write. */
  readonly awaitingRoom: Set<{ wake(): void }>
  readonly full: boolean
  readonly fault: Ack['fault']
  unsyncedBytes: number
  handleWork(intake: Intake): void
}

/** One publisher's stream on its way to disk. It is the only reader of a feed, and so catches up like a subscription. */
export class Intake implements Sink, Reader, Readers {
  readonly version = -1
  readonly patience = 'store'
  readonly promisedAt = 0
  readonly durable = true
  readonly closed = false
  readonly handled = 0
  readonly selector: Selector
  readonly publisher: string
  peer: Peer | undefined
  /** Everything up to here is synced, or is in `unsynced`. */
  accepted = 0
  unsynced: Stretch[] = []
  /** Whether the publisher was about before this store first ran. */
  early: boolean
  /** Set once the publisher has finished: nothing for this store lies between the horizon and this. */
  finishedAt: number | undefined
  /** For its seal: the stores with other subjects that the publisher had events for. */
  others: readonly string[] = []

  readonly #ingest: Ingest
  readonly #feed: Feed
  /** Whether the disk has said where the stream stands. Nothing is accepted before that. */
  #located = false
  #started = false
  #synced = 0
  #missing = 0

  constructor(ingest: Ingest, publisher: string, readStream: () => Stream | undefined, early: boolean) {
    this.#ingest = ingest
    this.selector = ingest.selector
    this.publisher = publisher
    this.early = early
    const handleSettled = (): void => {
      this.#feed.tail.clear()
      if (this.finishedAt !== undefined) ingest.handleWork(this)
    }
    this.#feed = new Feed(ingest.recovery, this, { replaying: false, handleSettled }, publisher)
    this.#feed.addLocated(this, () => this.#locate(readStream()))
  }

  get horizon(): number {
    return this.#feed.horizon
  }

  get full(): boolean {
    return this.#ingest.full
  }

  /** How far the store can vouch for the stream. A stretch with nothing in it needs no sync to be true. */
  get done(): number {
    return this.urgent ? this.#synced : this.accepted
  }

  /** Whether there are events or holes to write. */
  get urgent(): boolean {
    return this.unsynced.some(({ batch, hole }) => hole || batch.length > 0)
  }

  get catchingUp(): boolean {
    return this.#feed.isBehind(this)
  }

  /** What a store keeps never changes within a run, so only the first cutover matters. */
  handleStatus({ cutovers, floor }: Status): number {
    if (!this.#started) this.#feed.handleGap(0, Math.min(floor, cutovers[0]?.after ?? floor))
    this.#started = true
    return this.#feed.position
  }

  handleBatch(from: number, to: number, batch: Uint8Array): void {
    this.#feed.handleBatch(from, to, batch)
  }

  handleGap(from: number, to: number): void {
    this.#feed.handleGap(from, to)
  }

  standing(): Standing {
    const fault = this.#located ? this.#ingest.fault : 'failed'
    return { done: this.done, progress: this.accepted, missing: this.#missing, fault }
  }

  /** There are events up to `seq`, which may never come live. */
  learn(seq: number): void {
    if (seq > this.accepted) this.#feed.learn(seq)
  }

  between(from: number): Reader[] {
    return from < this.version ? [this] : []
  }

  awaitRoom(waiter: { wake(): void }): void {
    this.#ingest.awaitingRoom.add(waiter)
  }

  deliver({ from, to, batch, admits, overflowed }: Delivery): number {
    if (!admits(this) || to <= this.accepted) return to
    // Only an error can have kept a batch from being accepted. It becomes a hole, which a later search fills.
    if (from > this.accepted) this.lose(this.publisher, this.accepted, from, 'gone')
    this.#accept(to, this.#ingest.select(batch))
    if (this.full) overflowed?.add(this)
    return to
  }

  lose(publisher: string, _from: number, to: number, reason: LossReason): void {
    if (to <= this.accepted) return
    if (!this.early) this.#ingest.core.reporter.loss(publisher, this.accepted, to, reason)
    this.unsynced.push({ to, batch: NO_BYTES, hole: this.early ? 'early' : 'hole' })
    this.accepted = this.#missing = to
    this.#ingest.handleWork(this)
  }

  /** The first `count` stretches are on disk. */
  handleSynced(count: number): void {
    for (const { to, batch, hole } of this.unsynced.splice(0, count)) {
      this.#synced = to
      if (!hole) this.#ingest.unsyncedBytes -= batch.length + STRETCH_COST_BYTES
    }
    this.peer?.inbox?.sendAck()
  }

  /** Covers the rest of a finished stream, if all that was for this store is in. Returns whether it is. */
  complete(): boolean {
    if (this.finishedAt === undefined || this.catchingUp) return false
    if (this.accepted > 0 && this.accepted < this.finishedAt) this.#accept(this.finishedAt, NO_BYTES)
    return true
  }

  #locate(stream: Stream | undefined): number {
    const { head = 0, missing = 0 } = stream ?? {}
    this.#located = true
    this.accepted = this.#synced = head
    this.#missing = missing
    this.early &&= head === 0
    this.peer?.inbox?.sendAck()
    return head
  }

  #accept(to: number, batch: Uint8Array): void {
    const ingest = this.#ingest
    this.early = false
    ingest.unsyncedBytes += batch.length + STRETCH_COST_BYTES
    if (batch.length > 0) ingest.groupCommit.handleArrival(to - this.accepted)
    this.unsynced.push({ to, batch })
    this.accepted = to
    ingest.handleWork(this)
  }
}
