import type { KeepOptions } from '@shoal/node/runtime'
import type { Load } from '../report/load.ts'
import { Meter } from '../report/meter.ts'
import type { FaultMark } from '../report/report.ts'
import type { Disk } from '../virtual/disk.ts'
import type { Machine } from '../virtual/machine.ts'
import type { Universe } from '../virtual/universe.ts'
import { Excuses } from './excuses.ts'
import { PatternTable, patternCovers, patternMatches, patternsOverlap } from './patterns.ts'
import type { StoreCall } from './progress.ts'
import type { QueueRecord } from './queues.ts'
import { isHeld, isUp } from './records.ts'
import type { Incarnation, Membership, Publication, Standby, WatchedReader } from './records.ts'
import type { WatchRecord } from './state.ts'
import { Troubles, targetOf } from './troubles.ts'
import { Violations } from './violations.ts'

const MAX_FAULT_MARKS = 1000
/** Time for a checkpoint or an ack to be written and copied, and more where packets are slow or lost. */
const FLIGHT = { leastMs: 1500, trips: 20, lossyMs: 3000 }

function subjectsOf({ options }: { options: KeepOptions }): readonly string[] {
  return options.subjects ?? ['>']
}

/** Everything that has been promised in a world, and what has come of it. */
export class Ledger {
  readonly universe: Universe
  readonly now = (): number => this.universe.scheduler.nowMs
  readonly violations = new Violations(this.now)
  readonly troubles = new Troubles(this.now, () => this.#flightMs())
  readonly excuses = new Excuses(this)
  readonly meter = new Meter()
  readonly faults: FaultMark[] = []
  readonly incarnations = new Map<string, Incarnation>()
  readonly loads = new Map<Machine, [name: string, load: Load]>()
  /** The latest incarnation on each disk. */
  readonly stores = new Map<Disk, Incarnation>()
  readonly readers: WatchedReader[] = []
  /** Durable names and groups. */
  readonly named = new Map<string, WatchedReader>()
  readonly memberships: Membership[] = []
  readonly standbys: Standby[] = []
  /** Calls that wait for a store. */
  readonly storeCalls = new Set<StoreCall>()
  /** The calls, readers and queues that have been reported as making no progress. */
  readonly stalled = new WeakSet<object>()
  readonly watches: WatchRecord[] = []
  readonly queues = new Map<string, QueueRecord>()
  /** Every offset that the wall clock of a store has had. */
  readonly storeSkews = [0]
  /** Who has ever published under each id. */
  readonly idGivers = new Map<string, Set<Incarnation>>()
  /** Events whose `stored` publish has resolved. */
  readonly confirmed: Publication[] = []
  /** Who has ever tried to set each subject's current value. */
  readonly writers = new Map<string, Set<Incarnation>>()
  /** Losses of events that something should still have had. */
  readonly suspectLosses: { reader: WatchedReader; publication: Publication; source: string; atMs: number }[] = []
  /** For each incarnation, a representative of its mesh, as last worked out. */
  meshes = new Map<Incarnation, Incarnation>()
  /** The most that one call has published. */
  largestBytes = 0
  sampling = false
  expected = 0
  duplicates = 0
  /** What is published after the script has ended is not waited for. */
  endTick = Infinity
  readonly #byPattern = new PatternTable<WatchedReader>()
  readonly #outages = new Map<Machine, (() => void)[]>()
  /** Every disk on which a store has begun to start. It may confirm events before it is enrolled. */
  readonly #disks = new Map<Disk, { options: KeepOptions }>()
  readonly #starting = new Map<Machine, Disk>()
  #tick = 0

  constructor(universe: Universe) {
    this.universe = universe
    universe.onEscape = (id, error) =>
      this.violations.add(
        'integrity',
        `An error escaped in ${this.incarnations.get(id)?.name ?? id}: ${error instanceof Error ? error.stack : error}`,
      )
  }

  tick(): number {
    return ++this.#tick
  }

  mark(what: string): void {
    if (this.faults.length < MAX_FAULT_MARKS) this.faults.push({ atMs: this.now(), what })
  }

  meshOf(incarnation: Incarnation): Incarnation {
    return this.meshes.get(incarnation) ?? incarnation
  }

  /** A store is missed until it is back. A node's death is a trouble only at the time. */
  takeDown(incarnation: Incarnation, kind: 'crash' | 'stop'): void {
    const what = `${kind === 'stop' ? 'close' : kind} ${incarnation.name}`
    this.mark(what)
    const end = this.troubles.begin(kind, what, targetOf(incarnation))
    if (incarnation.disk) this.#untilBack(incarnation, end)
    else end()
    // A store that is still starting has had no chance to copy from this one.
    for (const [machine, disk] of this.#starting)
      if (incarnation.disk) this.checkStale(disk, machine, this.#disks.get(disk)!.options)
  }

  /** Call as a store begins to start, since it serves from then on, and again once it has. */
  checkStale(disk: Disk, machine: Machine, options: KeepOptions): void {
    this.#disks.set(disk, { options })
    this.#starting.set(machine, disk)
    const leftAtMs = this.stores.get(disk)?.closingAtMs ?? 0
    for (const other of this.keepersOfAny(subjectsOf({ options }))) {
      if (other.disk === disk || isUp(other) || other.endedAtMs < leftAtMs) continue
      const what = `a store runs without ${other.name}`
      if (this.troubles.all.some(one => one.what === what && one.machine === machine && one.toMs === Infinity)) continue
      this.#untilBack(other, this.troubles.begin('stale', what, { machine }))
    }
  }

  bringUp(machine: Machine): void {
    this.#starting.delete(machine)
    for (const end of this.#outages.get(machine)?.splice(0) ?? []) end()
  }

  addReader(reader: WatchedReader): void {
    this.readers.push(reader)
    this.#byPattern.add(reader.pattern, reader)
  }

  owe(reader: WatchedReader, publication: Publication): void {
    if (publication.effect === 'retract' || reader.pending.has(publication) || reader.done?.has(publication)) return
    if (!reader.checked || !reader.wants(publication)) return
    reader.pending.add(publication)
    publication.followers++
    this.expected++
  }

  /** Records an event that has been given its sequence number. */
  accept(publication: Publication): void {
    const { publisher, subject, tick } = publication
    publication.acceptedAtMs = this.now()
    publication.wallMs = publisher.host.clock.wall()
    publisher.publications.set(publication.seq, publication)
    publisher.load.published++
    publisher.load.payloadBytes += publication.bytes
    this.meter.countPublished(this.now())
    if (publication.effect !== 'none') {
      publication.previous = publisher.values.get(subject)
      publisher.values.set(subject, publication)
    }
    for (const reader of this.#byPattern.match(subject)) {
      const promised = reader.holders.some(
        holder => holder.readyTick < tick && (reader.kind === 'durable' || isHeld(holder)),
      )
      if (promised) this.owe(reader, publication)
    }
  }

  keepersOf(subject: string): Incarnation[] {
    return [...this.stores.values()].filter(store => subjectsOf(store).some(one => patternMatches(one, subject)))
  }

  disksOf(subject: string): Disk[] {
    return [...this.#disks].flatMap(([disk, store]) =>
      subjectsOf(store).some(one => patternMatches(one, subject)) ? disk : [],
    )
  }

  /** The stores that keep any part of the patterns. */
  keepersOfAny(patterns: readonly string[]): Incarnation[] {
    return [...this.stores.values()].filter(store =>
      subjectsOf(store).some(kept => patterns.some(pattern => patternsOverlap(kept, pattern))),
    )
  }

  keepsAllOf(store: Incarnation, other: Incarnation): boolean {
    return subjectsOf(other).every(pattern => subjectsOf(store).some(kept => patternCovers(kept, pattern)))
  }

  /** Every process that has run at the addresses from which this one started. */
  seedsOf({ seeds }: Incarnation): Incarnation[] {
    return [...this.incarnations.values()].filter(({ host }) => seeds.includes(host.process.machine.address))
  }

  /** The disks that may have lost their copy of the event. */
  lostCopiesOf({ subject, atMs }: Publication): Machine[] {
    const { lostDisks } = this.troubles
    const machines = lostDisks.length > 0 ? this.keepersOf(subject).map(({ host }) => host.process.machine) : []
    return lostDisks.flatMap(({ kind, machine, fromMs }) =>
      machine && machines.includes(machine) && (kind === 'damage' || fromMs >= atMs) ? [machine] : [],
    )
  }

  /** Whether a store must still have the event: it was confirmed, cannot have expired, and a copy was spared. */
  isKept(publication: Publication): boolean {
    const { copies, subject, publisher, atMs, acceptedAtMs } = publication
    if (copies === 0 || this.expires(subject)) return false
    const lost = this.lostCopiesOf(publication)
    if (copies > lost.length) return true
    // With no fault in its way, it reached every replica, however few the publisher waited for.
    const keepers = this.keepersOf(subject)
    return (
      keepers.some(({ host, startedAtMs }) => startedAtMs < atMs && !lost.includes(host.process.machine)) &&
      this.troubles.inFlight([publisher, ...keepers], atMs, acceptedAtMs).length === 0
    )
  }

  /** Whether a store that keeps the subject has a limit on what it keeps. */
  expires(subject: string): boolean {
    return this.keepersOf(subject).some(({ options }) => options.maxAge !== undefined || options.maxBytes !== undefined)
  }

  #untilBack({ host }: Incarnation, end: () => void): void {
    const { machine } = host.process
    this.#outages.set(machine, [...(this.#outages.get(machine) ?? []), end])
  }

  isLossy(): boolean {
    return this.universe.fabric.paths.some(({ loss, burstLoss }) => loss + burstLoss > 0)
  }

  #flightMs(): number {
    const times = this.universe.fabric.paths.map(
      ({ latency, jitter, loss, burstLoss }) =>
        FLIGHT.leastMs + FLIGHT.trips * (latency + jitter) + (loss + burstLoss > 0 ? FLIGHT.lossyMs : 0),
    )
    return Math.max(...times)
  }
}
