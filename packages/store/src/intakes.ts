import { Signal, isCode, isDiskFault, keepTrying } from '@shoal/node/runtime'
import type { Core, RecoveryDriver, Receiver } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { PUBLISHER_GRACE_MS, keepsAny } from '@shoal/protocol/recovery'
import type { Selector } from '@shoal/protocol/recovery'
import { covers, matches } from '@shoal/protocol/subject'
import type { Ack, Departure } from '@shoal/protocol/wire'
import type { Appender } from './appender.ts'
import type { Archive } from './archive.ts'
import { GroupCommit } from './group-commit.ts'
import { Intake } from './intake.ts'
import type { Ingest } from './intake.ts'
import { testForEarlyCloses } from './missed-closes.ts'
import { compileSelection } from './selection.ts'
import type { Select } from './selection.ts'
import type { Commit, Writer } from './writer.ts'

/** Past this, live events are let go by and fetched later. */
const MAX_UNSYNCED_BYTES = 32 * 1024 * 1024
/** A position that moved with nothing to keep is written this much later, or with the next events. */
const LAZY_MS = 5000
const RETRY_MS = 500

/** Takes in every publisher's events for a store, and writes them. */
export class Intakes implements Receiver, Ingest {
  readonly core: Core
  readonly recovery: RecoveryDriver
  readonly selector: Selector
  readonly select: Select
  readonly all = new Map<string, Intake>()
  /** Raised after each write, and when a hole is among what it wrote. */
  readonly synced = new Signal(error => this.core.reporter.fail(error))
  readonly holed = new Signal()
  readonly awaitingRoom = new Set<{ wake(): void }>()
  readonly groupCommit: GroupCommit
  unsyncedBytes = 0
  fault: Ack['fault'] = 'none'

  readonly #archive: Archive
  readonly #writer: Writer
  readonly #appender: Appender
  readonly firstRun: boolean
  readonly #closedEarly: (departure: Departure) => boolean
  readonly #dirty = new Set<Intake>()
  /** In a store's first run, the members that it found there. */
  #firstMembers: Set<string> | undefined
  #writing = false
  #lazyPending = false

  constructor(
    core: Core,
    recovery: RecoveryDriver,
    archive: Archive,
    writer: Writer,
    appender: Appender,
    subjects: readonly string[],
    firstRun: boolean,
  ) {
    this.core = core
    this.recovery = recovery
    this.#archive = archive
    this.#writer = writer
    this.#appender = appender
    this.firstRun = firstRun
    this.#closedEarly = testForEarlyCloses(core, archive.meta)
    this.groupCommit = new GroupCommit(core.waits, () => this.#reviewDirty())
    this.selector = { patterns: subjects }
    this.select = compileSelection(this.selector)
  }

  get full(): boolean {
    return this.unsyncedBytes > MAX_UNSYNCED_BYTES
  }

  get settled(): boolean {
    return !this.#writing && this.#dirty.size === 0
  }

  /** Call once the store has joined. Publishers left open by its last run are sealed unless they show up. */
  handleJoined(): void {
    this.#firstMembers = new Set(this.firstRun ? this.core.engine.members.peers.keys() : [])
    keepTrying(this.core, async () => {
      for (const publisher of this.#archive.openPublishers()) this.finishIfSilent(publisher)
    })
  }

  /** How far the store can vouch for a publisher's stream. */
  headOf(publisher: string): number {
    return this.all.get(publisher)?.done ?? this.#archive.stream(publisher)?.head ?? 0
  }

  /** The stores with other subjects that a publisher is known to have had events for. */
  othersOf(publisher: string): string[] {
    const sealed = this.#archive.stream(publisher)?.seals.flatMap(({ others = [] }) => others) ?? []
    return [...new Set([...sealed, ...(this.all.get(publisher)?.others ?? [])])]
  }

  /** Whether more of a publisher's stream than `seq` is on its way to disk. */
  expects(publisher: string, seq: number): boolean {
    const intake = this.all.get(publisher)
    return this.core.isAlive(publisher) || (intake !== undefined && Math.max(intake.horizon, intake.accepted) > seq)
  }

  /** Whether the publisher is a member, or its stream is still being written. */
  knows(publisher: string): boolean {
    return this.core.peer(publisher) !== undefined || this.all.has(publisher)
  }

  intakeOf(publisher: string): Intake {
    let intake = this.all.get(publisher)
    if (!intake) {
      const early = this.firstRun && (this.#firstMembers?.has(publisher) ?? true)
      this.all.set(publisher, (intake = new Intake(this, publisher, () => this.#archive.stream(publisher), early)))
    }
    return intake
  }

  sinkFor(peer: Peer): Intake {
    const intake = this.intakeOf(peer.id)
    intake.peer = peer
    intake.finishedAt = undefined
    return intake
  }

  handleGone(peer: Peer): void {
    if (this.all.has(peer.id)) this.finishIfSilent(peer.id)
  }

  handleForgotten({ id }: Peer): void {
    const intake = this.all.get(id)
    if (!intake) return
    intake.peer = undefined
    this.finish(intake, 0)
  }

  handleDeparted(departure: Departure, peer: Peer | undefined): void {
    const { id, seq, subjects, accounts } = departure
    if (!this.firstRun && !peer && !this.all.has(id) && this.#closedEarly(departure)) return
    const account = accounts.find(entry => entry.id === this.core.host.id)
    const mayConcern =
      subjects.length === 0 ||
      subjects.some(subject => this.selector.patterns.some(pattern => matches(pattern, subject)))
    const wanted = account?.wanted ?? (mayConcern ? seq : 0)
    if (wanted === 0 && !this.all.has(id)) return
    const intake = this.intakeOf(id)
    peer?.inbox?.abandonGaps()
    intake.peer = undefined
    intake.others = this.#othersKeeping(subjects)
    intake.learn(wanted)
    this.finish(intake, seq)
  }

  /** Seals the stream once it is all written. */
  finish(intake: Intake, seq: number): void {
    intake.finishedAt = Math.max(seq, intake.finishedAt ?? 0)
    this.handleWork(intake)
  }

  finishIfSilent(publisher: string): void {
    const { core } = this
    const heardAt = core.peer(publisher)?.path.heardAt
    core.waits.after(PUBLISHER_GRACE_MS, () => {
      const peer = core.peer(publisher)
      if (peer && (peer.state === 'alive' || peer.path.heardAt !== heardAt)) return
      peer?.inbox?.abandonGaps()
      this.finish(this.intakeOf(publisher), 0)
    })
  }

  handleWork(intake: Intake): void {
    this.#dirty.add(intake)
    if (intake.finishedAt !== undefined || this.full) return this.write()
    if (intake.urgent) return this.groupCommit.complete ? this.write() : undefined
    if (this.#lazyPending) return
    this.#lazyPending = true
    this.core.waits.after(LAZY_MS, () => {
      this.#lazyPending = false
      this.write()
    })
  }

  write(): void {
    if (this.#writing || this.#dirty.size === 0) return
    this.#writing = true
    this.core.reporter.watchOver(this.#write())
  }

  /** What fails to be written stays in memory, and is tried again until the disk takes it. */
  async #write(): Promise<void> {
    let taken: Taken[]
    for (;;) {
      taken = []
      try {
        await this.#writer.write(commit => void (taken = this.#take(commit)))
        this.#setFault(undefined)
        break
      } catch (error) {
        if (isCode(error, 'CLOSED')) throw error
        for (const { intake } of taken) this.#dirty.add(intake)
        this.#setFault(error)
        await this.core.waits.sleep(RETRY_MS)
      }
    }
    this.core.contain(() => this.#confirm(taken))
    this.#writing = false
    this.groupCommit.handleSynced()
    this.#reviewDirty()
    for (const waiter of this.awaitingRoom) waiter.wake()
    this.awaitingRoom.clear()
    this.synced.raise()
  }

  /** The stores that keep what this one does not of a publisher's subjects. An empty list stands for any subject. */
  #othersKeeping(subjects: readonly string[]): string[] {
    const unkept = (subjects.length > 0 ? subjects : ['>']).filter(
      subject => !this.selector.patterns.some(pattern => covers(pattern, subject)),
    )
    const { live, absent } = this.recovery.stores
    return [...live.filter(({ peer }) => !peer.isSelf), ...absent]
      .filter(store => keepsAny(store, unkept))
      .map(({ id }) => id)
  }

  #reviewDirty(): void {
    for (const intake of this.#dirty) this.handleWork(intake)
  }

  #take(commit: Commit): Taken[] {
    const taken = [...this.#dirty].map(intake => {
      // A publisher that was taken for finished may have come back.
      if (intake.peer?.state === 'alive') intake.finishedAt = undefined
      const sealed = intake.complete()
      if (intake.unsynced.length > 0) this.#appender.append(commit, intake.publisher, intake.unsynced)
      if (sealed) this.#appender.seal(commit, intake.publisher, intake.others)
      return { intake, count: intake.unsynced.length, sealed, holed: intake.unsynced.some(({ hole }) => hole) }
    })
    this.#dirty.clear()
    this.groupCommit.handleWriting()
    return taken
  }

  #confirm(taken: readonly Taken[]): void {
    for (const { intake, count, sealed } of taken) {
      intake.handleSynced(count)
      if (sealed && !intake.peer && !intake.catchingUp && intake.unsynced.length === 0)
        this.all.delete(intake.publisher)
    }
    if (taken.some(({ holed }) => holed)) this.holed.raise()
  }

  #setFault(error: unknown): void {
    const fault = error === undefined ? 'none' : isCode(error, 'STORE_FULL') ? 'full' : 'failed'
    if (fault === this.fault) return
    this.fault = fault
    for (const { peer } of this.all.values()) peer?.inbox?.sendAck()
    if (error === undefined) this.core.reporter.log('info', 'The store can write again.')
    else if (!isDiskFault(error))
      this.core.reporter.fail(
        new ShoalError('STORE_FAILED', `The store cannot write: ${String(error)}`, { cause: error }),
      )
  }
}

interface Taken {
  intake: Intake
  count: number
  sealed: boolean
  holed: boolean
}
