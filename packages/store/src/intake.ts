import { keepTrying, nextStep } from '@shoal/node/runtime'
import type { Core, Fetcher, Signal, Step } from '@shoal/node/runtime'
import type { Peer, Sink, Standing } from '@shoal/protocol'
import { Tail, TransactionGate } from '@shoal/protocol/recovery'
import type { RecordTest, Selector } from '@shoal/protocol/recovery'
import { NO_BYTES, filterBatch } from '@shoal/protocol/wire'
import type { Ack, Status } from '@shoal/protocol/wire'
import type { Stretch } from './appender.ts'
import type { GroupCommit } from './group-commit.ts'
import type { Stream } from './schema.ts'

const STRETCH_COST_BYTES = 128

/** What the intakes of all publishers share: the way to disk, and the room that is left on it. */
export interface Ingest {
  readonly core: Core
  readonly fetcher: Fetcher
  readonly selector: Selector
  readonly keeps: RecordTest
  readonly groupCommit: GroupCommit
  readonly synced: Signal
  readonly full: boolean
  readonly fault: Ack['fault']
  unsyncedBytes: number
  handleWork(intake: Intake): void
}

/** One publisher's stream on its way to disk: strictly in order, from the live route or from wherever a gap can be filled. */
export class Intake implements Sink {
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
  readonly #gate = new TransactionGate(0)
  readonly #tail: Tail
  /** Set until the disk has said where the stream stands. Nothing is accepted before that. */
  #readStream: (() => Stream | undefined) | undefined
  #synced = 0
  #missing = 0
  #started = false
  #validFrom = 0
  #knownTo = 0
  #running = false

  constructor(ingest: Ingest, publisher: string, readStream: () => Stream | undefined, early: boolean) {
    this.#ingest = ingest
    this.publisher = publisher
    this.early = early
    this.#readStream = readStream
    this.#tail = new Tail(ingest.core.tails)
    try {
      this.#load()
    } catch {
      this.#catchUp()
    }
  }

  get horizon(): number {
    return Math.max(this.#gate.position, this.#validFrom, this.#knownTo)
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
    return this.#running
  }

  handleStatus({ cutovers, floor }: Status): number {
    if (!this.#started) this.#gate.skipTo(Math.min(floor, cutovers[0]?.after ?? floor))
    // What a store keeps never changes within a run, so only the first cutover matters.
    if (!this.#started) this.#validFrom = this.#gate.position
    this.#started = true
    this.#catchUp()
    return this.#gate.position
  }

  handleBatch(_from: number, to: number, batch: Uint8Array): void {
    const covered = this.#gate.pass(to, batch)
    if (!covered || covered.to <= this.accepted) return
    if (covered.from === this.accepted && !this.#running && !this.#ingest.full) {
      this.#accept({ ...covered, replayed: false, lost: undefined })
      return
    }
    this.#tail.add(covered)
    this.#catchUp()
  }

  handleGap(_from: number, to: number): void {
    this.#gate.skipTo(to)
    this.#catchUp()
  }

  standing(): Standing {
    const fault = this.#readStream ? 'failed' : this.#ingest.fault
    return { done: this.done, progress: this.accepted, missing: this.#missing, fault }
  }

  /** There are events up to `seq`, which may never come live. */
  learn(seq: number): void {
    this.#knownTo = Math.max(this.#knownTo, seq)
    this.#catchUp()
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
    if (this.finishedAt === undefined || this.#running || this.accepted < this.horizon) return false
    if (this.accepted > 0 && this.accepted < this.finishedAt)
      this.#accept({ to: this.finishedAt, batch: NO_BYTES, replayed: false, lost: undefined })
    return true
  }

  #load(): void {
    const { head = 0, missing = 0 } = this.#readStream!() ?? {}
    this.#readStream = undefined
    this.accepted = this.#synced = head
    this.#missing = missing
    this.early &&= head === 0
  }

  #catchUp(): void {
    if (this.#running || (this.accepted >= this.horizon && !this.#readStream)) return
    this.#running = true
    keepTrying(this.#ingest.core, () => this.#run())
  }

  async #run(): Promise<void> {
    const ingest = this.#ingest
    const { core, fetcher, selector } = ingest
    if (this.#readStream) {
      this.#load()
      this.peer?.inbox?.sendAck()
    }
    while (this.accepted < this.horizon) {
      if (ingest.full) await core.waits.until(ingest.synced, () => !ingest.full)
      const need = { publisher: this.publisher, from: this.accepted, to: this.horizon, selector, keptTo: 0 }
      const step = await nextStep(fetcher, this.#tail, this.#validFrom, {
        ...need,
        patience: 'store',
        abandoned: () => false,
      })
      this.#accept(step!)
    }
    this.#running = false
    this.#tail.clear()
    ingest.handleWork(this)
  }

  #accept({ to, batch, lost }: Step): void {
    const ingest = this.#ingest
    if (lost) {
      if (!this.early) ingest.core.reporter.loss(this.publisher, this.accepted, to, lost)
      this.unsynced.push({ to, batch: NO_BYTES, hole: this.early ? 'early' : 'hole' })
      this.#missing = to
    } else {
      const kept = filterBatch(batch, ingest.keeps)
      this.early = false
      ingest.unsyncedBytes += kept.length + STRETCH_COST_BYTES
      if (kept.length > 0) ingest.groupCommit.handleArrival(to - this.accepted)
      this.unsynced.push({ to, batch: kept })
    }
    this.accepted = to
    ingest.handleWork(this)
  }
}
