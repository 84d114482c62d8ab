import type { Load } from '../report/load.ts'
import { Meter } from '../report/meter.ts'
import type { FaultMark } from '../report/report.ts'
import type { Disk } from '../virtual/disk.ts'
import type { Machine } from '../virtual/machine.ts'
import type { Universe } from '../virtual/universe.ts'
import { patternMatches, PatternTable } from './patterns.ts'
import type { QueueRecord } from './queues.ts'
import { isHeld } from './records.ts'
import type { Incarnation, Publication, Reader } from './records.ts'
import type { WatchRecord } from './state.ts'
import { Troubles } from './troubles.ts'
import { Violations } from './violations.ts'

const MAX_FAULT_MARKS = 1000

/** Everything that has been promised in a world, and what has come of it. */
export class Ledger {
  readonly universe: Universe
  readonly now = (): number => this.universe.scheduler.nowMs
  readonly violations = new Violations(this.now)
  readonly troubles = new Troubles(this.now)
  readonly meter = new Meter()
  readonly faults: FaultMark[] = []
  readonly incarnations = new Map<string, Incarnation>()
  readonly loads = new Map<Machine, [name: string, load: Load]>()
  /** The latest incarnation on each disk. */
  readonly stores = new Map<Disk, Incarnation>()
  /** Disks that the script wiped or damaged, once for each time. */
  lostDisks = 0
  readonly readers: Reader[] = []
  /** Durable names and groups. */
  readonly named = new Map<string, Reader>()
  readonly watches: WatchRecord[] = []
  readonly queues = new Map<string, QueueRecord>()
  /** Events whose `stored` publish has resolved. */
  readonly confirmed: Publication[] = []
  /** Who has ever tried to set each subject's current value. */
  readonly writers = new Map<string, Set<Incarnation>>()
  /** Losses of events that something should still have had. */
  readonly suspectLosses: { reader: Reader; publication: Publication; source: string; atMs: number }[] = []
  /** For each incarnation, a representative of its mesh, as last worked out. */
  meshes = new Map<Incarnation, Incarnation>()
  /** The most that one call has published. */
  largestBytes = 0
  sampling = false
  expected = 0
  duplicates = 0
  /** What is published after the script has ended is not waited for. */
  endTick = Infinity
  readonly #byPattern = new PatternTable<Reader>()
  readonly #outages = new Map<Machine, () => void>()
  #tick = 0

  constructor(universe: Universe) {
    this.universe = universe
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
  takeDown({ host, disk }: Incarnation): void {
    const end = this.troubles.begin([host.process.machine])
    if (disk) this.#outages.set(host.process.machine, end)
    else end()
  }

  bringUp(machine: Machine): void {
    this.#outages.get(machine)?.()
  }

  addReader(reader: Reader): void {
    this.readers.push(reader)
    this.#byPattern.add(reader.pattern, reader)
  }

  owe(reader: Reader, publication: Publication): void {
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
    return [...this.stores.values()].filter(({ options }) =>
      (options.subjects ?? ['>']).some(one => patternMatches(one, subject)),
    )
  }

  /** Whether a store must still have the event: it was confirmed, cannot have expired, and a copy was spared. */
  isKept({ copies, subject }: Publication): boolean {
    return copies > this.lostDisks && !this.expires(subject)
  }

  /** Whether a store that keeps the subject has a limit on what it keeps. */
  expires(subject: string): boolean {
    return this.keepersOf(subject).some(({ options }) => options.maxAge !== undefined || options.maxBytes !== undefined)
  }
}
