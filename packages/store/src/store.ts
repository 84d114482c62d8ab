import type { Store } from '@shoal/node'
import {
  Core,
  RecoveryDriver,
  MAX_TIMER_MS,
  MeshMember,
  Roster,
  advertsOf,
  checkDuration,
  checkInteger,
  invalidOption,
  keepTrying,
  startMember,
} from '@shoal/node/runtime'
import type { BehaviourOptions, Host, KeepOptions, OwnStats, Storage, StoreSurvey } from '@shoal/node/runtime'
import { REMEMBER_MS, ShoalError } from '@shoal/protocol'
import { checkPattern } from '@shoal/protocol/subject'
import { NO_BYTES } from '@shoal/protocol/wire'
import { Appender } from './appender.ts'
import { Archive } from './archive.ts'
import { Health, ignoreDiskFault } from './health.ts'
import { Intakes } from './intakes.ts'
import { AntiEntropy } from './anti-entropy.ts'
import type { AntiEntropyParts } from './anti-entropy.ts'
import { askForMissedCloses } from './missed-closes.ts'
import { Queues } from './queues/queues.ts'
import type { ServedQueuesParts } from './queues/served-queues.ts'
import { Registry } from './registry.ts'
import { Repairs } from './repairs.ts'
import { Replication } from './replication.ts'
import { Retention } from './retention.ts'
import type { RetentionParts } from './retention.ts'
import { KEY } from './schema.ts'
import type { Meta } from './schema.ts'
import { durablesIn, serveReaders } from './serving.ts'
import { Table } from './table.ts'
import { Writer } from './writer.ts'
import { Pages } from './pages.ts'
import { sizesFor } from './queues/sizes.ts'

export type { Store } from '@shoal/node'

const MAX_SUBJECTS = 256
const FAREWELL_MS = 500
/** The last write gets this long, however little of the deadline is left. */
const MIN_DISK_CLOSE_MS = 1000

interface StartOptions extends BehaviourOptions, KeepOptions {
  /** The jobs of a queue that are kept in memory. */
  queueWindow?: number
}

export function checkKeep({ subjects, maxAge, maxBytes }: KeepOptions): void {
  if (subjects !== undefined && (!Array.isArray(subjects) || subjects.length === 0 || subjects.length > MAX_SUBJECTS)) {
    throw invalidOption('subjects', `a list of 1 to ${MAX_SUBJECTS} patterns`, subjects)
  }
  for (const pattern of subjects ?? []) checkPattern(pattern)
  checkDuration('maxAge', maxAge, 1)
  if (maxBytes !== Infinity) checkInteger('maxBytes', maxBytes, 1)
}

/** Undefined for a store that has never been written to. */
export function readMeta(table: Table): Meta | undefined {
  const meta = table.get<Meta>(KEY.meta[0]) ?? table.get<Meta>(KEY.meta[1])
  if (meta || KEY.meta.every(key => table.storage.get(key) === undefined)) return meta
  throw new ShoalError(
    'STORE_DAMAGED',
    "Both copies of the store's header are damaged. Restore a backup, or empty the directory to copy from a replica.",
  )
}

/** A node that keeps what it subscribes to. */
class StorePeer extends MeshMember implements Store {
  readonly #parts: AntiEntropyParts & RetentionParts & ServedQueuesParts
  readonly #registry: Registry
  readonly #replication: Replication
  readonly #queues: Queues
  readonly #repairs: Repairs

  constructor(core: Core, storage: Storage, meta: Meta, firstRun: boolean, options: StartOptions, seat: string) {
    super(core)
    const subjects = [...new Set(options.subjects ?? ['>'])]
    const roster = new Roster(core)
    const health = new Health(core, roster)
    const table = new Table(health.watch(storage))
    const writer = new Writer(table, core.host.clock, meta)
    const archive = new Archive(table, () => writer.meta, subjects)
    const appender = new Appender(archive, writer, core.host.clock)
    const recovery = new RecoveryDriver(core, roster)
    const intakes = new Intakes(core, recovery, archive, writer, appender, subjects, firstRun)
    const parts = (this.#parts = {
      core,
      roster,
      recovery,
      health,
      table,
      archive,
      writer,
      appender,
      intakes,
      pages: new Pages({ core, roster, table, writer }),
      subjects,
      maxBytes: options.maxBytes ?? Infinity,
      sizes: sizesFor(options.queueWindow),
    })
    core.receiver = intakes
    core.sawStamp(meta.stamp)
    for (const pattern of subjects) core.engine.members.announcer.add({ pattern, group: '', where: NO_BYTES, note: '' })

    this.#registry = new Registry(parts, seat)
    this.#replication = new Replication(parts, this.#registry)
    this.#repairs = new Repairs(parts, this.#replication)
    this.#queues = new Queues(parts, this.#replication)
    serveReaders(parts, this.#replication)
    writer.synced.listen(() => core.sawStamp(writer.meta.stamp))
    core.calls.serve('survey', async () => {
      const { events, bytes } = writer.meta
      const store: StoreSurvey = { subjects, events, bytes, durables: [], queues: [] }
      try {
        store.durables = durablesIn(archive, name => advertsOf(core, 'durable', name).length > 0)
        Object.assign(store, await this.#queues.survey())
      } catch (error) {
        ignoreDiskFault(error)
      }
      return { ...this.account(), subscriptions: [], store }
    })
  }

  /** Starts the background work, once the store has joined. */
  static async run(store: StorePeer, options: KeepOptions): Promise<void> {
    const parts = store.#parts
    const { core } = parts
    await store.#registry.start()
    parts.intakes.handleJoined()
    const antiEntropy = new AntiEntropy(parts)
    const retention = new Retention(parts, options, () => store.#queues.pins())
    if (!parts.intakes.firstRun) keepTrying(core, () => askForMissedCloses(core))
    keepTrying(core, () => store.#repairs.scrub())
    keepTrying(core, () => antiEntropy.run())
    keepTrying(core, () => retention.run())
    await store.#replication.start()
    store.#queues.start()
  }

  get writable(): boolean {
    return this.#parts.intakes.fault === 'none' && !this.#parts.health.stalled
  }

  protected gauges(): OwnStats {
    return { subscriptions: this.#parts.subjects.length, queuedBytes: this.#parts.intakes.unsyncedBytes, stuck: [] }
  }

  protected async shutDown(timeoutMs: number): Promise<void> {
    const { core, health, intakes, subjects } = this.#parts
    const farewellMs = Math.min(FAREWELL_MS, timeoutMs / 4)
    const deadline = core.now() + timeoutMs - farewellMs
    try {
      // A replica may lack the last checkpoints, and may be the only store left to ask.
      const handedOn = Promise.all([this.#queues.close(), this.#replication.pushDocuments()])
      await core.waits.bound(handedOn, { timeout: deadline - core.now() }, String).catch(() => {})
      // What has arrived by now is written and confirmed. Publishers keep the rest for the next run.
      const arrived = [...intakes.all.values()].map(intake => ({ intake, to: intake.accepted }))
      intakes.write()
      await core.waits.within(
        deadline - core.now(),
        intakes.synced,
        () =>
          intakes.fault !== 'none' ||
          (health.stalled && health.yields(subjects)) ||
          intakes.settled ||
          arrived.every(({ intake, to }) => (intake.unsynced[0]?.to ?? Infinity) > to),
      )
      await core.waits.turn()
      await core.stop(farewellMs)
    } finally {
      await this.#closeDisk(Math.max(MIN_DISK_CLOSE_MS, deadline - core.now()))
    }
  }

  /** A write that hangs cannot be called off. The directory then stays locked until it ends, or the process does. */
  #closeDisk(timeoutMs: number): Promise<void> {
    const { core, writer, table } = this.#parts
    return new Promise((resolve, reject) => {
      const cancel = core.host.clock.after(Math.min(timeoutMs, MAX_TIMER_MS), () => {
        core.reporter.unfinished('The store', ['a write to its disk had not ended'])
        resolve()
      })
      writer
        .close()
        .finally(cancel)
        .then(() => table.storage.close())
        .then(resolve, reject)
    })
  }
}

/** Starts a store on any host. `seat` says where it runs, so that a new store there replaces the old one. */
export async function startStore(
  host: Host,
  storage: Storage,
  options: StartOptions = {},
  seat = options.name ?? '',
): Promise<Store> {
  try {
    return await startMember(
      host,
      () => {
        checkKeep(options)
        checkInteger('queueWindow', options.queueWindow, 4)
        const saved = readMeta(new Table(storage))
        const wall = host.clock.wall()
        const bornAt = Math.min(saved?.bornAt ?? wall, saved?.aliveAt ?? wall)
        const blank = {
          id: host.id,
          row: 0,
          change: 0,
          events: 0,
          bytes: 0,
          written: 0,
          latest: 0,
          expiredRow: 0,
          forgottenRow: 0,
          expiredTime: 0,
          markers: 0,
          stamp: 0,
          aliveAt: wall,
        }
        const meta: Meta = {
          ...blank,
          ...saved,
          row: Math.max(saved?.row ?? 0, wall * 1000),
          change: Math.max(saved?.change ?? 0, wall * 1000),
          bornAt,
        }
        // It may have missed a close before its last write too, and a clock that has been set back hides its age.
        const core = new Core(host, options, { store: meta.id, pastMs: saved ? REMEMBER_MS : 0 })
        return [core, new StorePeer(core, storage, meta, saved === undefined, options, seat)]
      },
      store => StorePeer.run(store, options),
    )
  } catch (error) {
    await storage.close()
    throw error
  }
}
