import { advertise, advertsOf, closedError, isDiskFault } from '@shoal/node/runtime'
import type { Advert, Core, QueueOutline, Roster } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { keepsAll, keepsAny } from '@shoal/protocol/recovery'
import { quote } from '@shoal/protocol/text'
import type { Archive } from '../archive.ts'
import { readDocument } from '../documents.ts'
import { ignoreDiskFault } from '../health.ts'
import type { Health } from '../health.ts'
import { cursorFrom } from '../reading.ts'
import type { Replication } from '../replication.ts'
import { DOCUMENT } from '../schema.ts'
import type { Table } from '../table.ts'
import { hasDisplaced, restoreDisplaced } from './displaced.ts'
import type { DisplacedParts } from './displaced.ts'
import { Ledger } from './ledger.ts'
import type { LedgerParts } from './ledger.ts'
import { hasLostItsJobs, remadeQueue, restoredQueue } from './lost-queue.ts'
import type { LostQueueParts } from './lost-queue.ts'
import { QueueServer, elsewhere } from './server.ts'
import type { Holder } from './server.ts'
import { boundPatterns, newQueue } from './state.ts'
import type { QueueState } from './state.ts'
import { Turns } from './turns.ts'

const MAX_QUEUES = 10_000
/** For this long after a store has let a queue go, callers may not have heard. */
const NEWS_MS = 1000

interface Served {
  server: QueueServer
  advert: Advert
  note: string
}

export interface OwnershipParts extends LedgerParts, DisplacedParts, LostQueueParts {
  core: Core
  roster: Roster
  health: Health
  table: Table
  archive: Archive
  subjects: readonly string[]
}

/** What is to be done if this store has no such queue, and which patterns it must keep besides the queue's own. */
export interface Request {
  /**
   * With `wait`, a consumer that has had the queue waits for its store, unless this one knows that it was deleted.
   * With `discard`, an empty queue stands in for one whose record is damaged.
   */
  ifMissing?: 'create' | 'wait' | 'discard'
  patterns?: readonly string[]
  /** What a consumer remembers. The queue is made again from it, if no store that could have it is away. */
  outline?: QueueOutline
}

/**
 * Which queues this store serves. It takes one on when asked and nobody else has it, and says so in an advert. If
 * two stores come to serve one queue, the later claim wins: the other's finished jobs may run again, and none is lost.
 * While it is sick it gives up, and refuses, every queue that a replica can serve.
 */
export class Ownership {
  readonly #parts: OwnershipParts
  readonly #replication: Replication
  readonly #served = new Map<string, Served>()
  /** Taking a queue on, and giving it up, one at a time for each name. */
  readonly #changes = new Map<string, Turns>()
  readonly #startRow: number
  #droppedAt = -Infinity
  #closed = false

  constructor(parts: OwnershipParts, replication: Replication) {
    this.#parts = parts
    this.#replication = replication
    parts.core.meshChanged.listen(() => {
      for (const [name, { note }] of this.#served) if (this.#outbid(name, note)) this.#drop(name)
    })
    this.#startRow = parts.archive.meta.row
    parts.health.changed.listen(() => {
      for (const [name, server] of this.servers())
        if (!server.resigned && this.#yields(server)) parts.core.reporter.watchOver(this.resign(name))
    })
  }

  *servers(): Generator<[name: string, server: QueueServer]> {
    for (const [name, { server }] of this.#served) yield [name, server]
  }

  /** What a queue binds, if this store serves it. */
  patternsOf(name: string): string[] | undefined {
    const served = this.#served.get(name)
    return served && boundPatterns(served.server.ledger.state)
  }

  /** The server of a queue that this store has already taken on. */
  current(name: string): QueueServer {
    const served = this.#served.get(name)
    if (!served) throw elsewhere()
    return served.server
  }

  async server(name: string, request: Request = {}): Promise<QueueServer> {
    if (this.#closed) throw closedError()
    const served = this.#changes.has(name) ? undefined : this.#served.get(name)
    if (served) return served.server
    const askedAt = this.#parts.core.now()
    return this.#change(name, async () => this.#served.get(name)?.server ?? this.#takeOn(name, request, askedAt))
  }

  async delete(name: string): Promise<void> {
    await this.#end(name, async ({ journal, state }) => {
      await this.#parts.health.unlessStalled(boundPatterns(state), () => journal.delete())
      await this.#replication.pushDocuments()
      return true
    })
  }

  /** Saves a queue, here or else at the replicas, and leaves it to whichever store is asked next. */
  resign(name: string): Promise<boolean> {
    const resigned = this.#end(name, async ledger => {
      try {
        await this.#save(ledger)
      } catch (error) {
        ignoreDiskFault(error)
        const { letters, queue } = ledger.journal.surrender()
        return this.#replication.handOver(letters, queue)
      }
      await this.#replication.pushDocuments()
      return true
    })
    const server = this.#served.get(name)?.server
    return server ? (server.resigned ??= resigned) : resigned
  }

  /** Resolves once a queue's state is on disk. If this disk cannot take it, the queue moves to a replica that can. */
  async save(name: string, server: QueueServer): Promise<void> {
    try {
      await this.#save(server.ledger)
      if (!server.ledger.stopped) return
    } catch (error) {
      if (!isDiskFault(error) || !this.#yields(server)) throw error
    }
    const serving = this.#served.get(name)?.server === server
    if (!(await (server.resigned ?? (serving && this.resign(name))))) throw elsewhere()
  }

  /** Lets go of a queue for which an earlier record has turned up. It is taken on again from that. */
  review(name: string): void {
    if (!this.#changes.has(name) && hasDisplaced(this.#parts.table, name)) this.#drop(name)
  }

  async close(): Promise<void> {
    this.#closed = true
    await Promise.all([...this.#served.keys()].map(name => this.resign(name)))
  }

  /** Throws `NO_STORE`, which sends the caller on to the next store. */
  checkKept(name: string, patterns: readonly string[]): void {
    const store = { id: '', seat: '', subjects: [...this.#parts.subjects] }
    const outside = patterns.find(pattern => !keepsAll(store, [pattern]))
    if (outside === undefined) return
    throw new ShoalError(
      'NO_STORE',
      `The queue ${quote(name)} needs one running store that keeps all that it binds, ${quote(outside)} included. Widen a store's subjects.`,
    )
  }

  #save({ journal, state }: Ledger<Holder>): Promise<void> {
    return this.#parts.health.unlessStalled(boundPatterns(state), () => journal.save())
  }

  #yields({ ledger }: QueueServer): boolean {
    return this.#parts.health.yields(boundPatterns(ledger.state))
  }

  async #change<T>(name: string, task: () => Promise<T>): Promise<T> {
    const turns = this.#changes.get(name) ?? new Turns()
    this.#changes.set(name, turns)
    try {
      return await turns.run(task)
    } finally {
      if (turns.length === 0 && this.#changes.get(name) === turns) this.#changes.delete(name)
    }
  }

  async #takeOn(name: string, request: Request, askedAt: number): Promise<QueueServer> {
    const { core, health, roster, subjects } = this.#parts
    const { patterns = [] } = request
    const { state, revision } = await this.#load(name, request).catch((error: unknown) => {
      const others = roster.live.some(({ peer }) => !peer.isSelf)
      throw isDiskFault(error) && others && health.fault ? this.#sickness(name, askedAt, error) : error
    })
    if (this.#served.size >= MAX_QUEUES)
      throw new ShoalError('LIMIT_REACHED', `A store serves at most ${MAX_QUEUES} queues. Delete some.`)
    const bound = [...patterns, ...boundPatterns(state)]
    this.checkKept(name, bound)
    if (health.yields(bound.length > 0 ? bound : subjects)) throw this.#sickness(name, askedAt)

    const note = String(core.nextStamp(revision))
    const advert = advertise(core, 'queue', name, note)
    await advert.confirmed
    if (this.#closed || this.#outbid(name, note)) {
      void advert.withdraw()
      throw elsewhere()
    }
    const server = new QueueServer(
      core,
      name,
      new Ledger<Holder>(this.#parts, this.#replication, name, state, revision),
    )
    this.#served.set(name, { server, advert, note })
    void server.ledger.fill()
    if (this.#yields(server)) core.reporter.watchOver(this.resign(name))
    return server
  }

  /** The newest record of a queue that no other store serves, or a new one. */
  async #load(
    name: string,
    { ifMissing, outline, patterns }: Request,
  ): Promise<{ state: QueueState; revision: number }> {
    const { core, table, archive, health, roster, subjects } = this.#parts
    const checkFree = (): void => {
      if (this.#closed) throw closedError()
      if (advertsOf(core, 'queue', name).some(({ peer }) => !peer.isSelf)) throw elsewhere()
    }
    checkFree()
    const needed = outline?.subjects ?? (patterns?.length ? patterns : subjects)
    const unheard = await health.unlessStalled(needed, () => this.#replication.pullDocuments())
    checkFree()
    await health.unlessStalled(needed, () => restoreDisplaced(this.#parts, name))
    const { revision, value, damaged } = readDocument<QueueState>(table, DOCUMENT.queue(name))
    if (damaged && ifMissing !== 'discard') throw this.#damage(name)
    if (value) {
      if (outline?.saved.store === archive.meta.id && revision < outline.saved.revision)
        return { state: restoredQueue(this.#parts, value, outline, this.#startRow), revision }
      if (hasLostItsJobs(this.#parts, this.#replication, value)) value.emptied = core.nextStamp(revision)
      return { state: value, revision }
    }
    if (ifMissing === 'wait' && revision === 0) {
      if (outline && ![...unheard, ...roster.absent].some(store => keepsAny(store, outline.subjects)))
        return { state: remadeQueue(this.#parts, outline, this.#startRow), revision }
      throw new ShoalError('NO_STORE', `No running store has the queue ${quote(name)}. Start the one that had it.`)
    }
    if (!damaged && ifMissing !== 'create')
      throw new ShoalError('NO_QUEUE', `There is no queue ${quote(name)}. Make it by giving \`subjects\`.`)
    const made = revision === 0 && !damaged ? core.nextStamp() : 0
    return { state: { ...newQueue(cursorFrom(archive, 'now')), made }, revision }
  }

  /** `NO_STORE` sends the caller on to the next store, unless it takes this one for the queue's server. */
  #sickness(name: string, askedAt: number, cause?: ShoalError): ShoalError {
    const { core, health } = this.#parts
    if (askedAt < this.#droppedAt + NEWS_MS) return elsewhere()
    return new ShoalError(
      'NO_STORE',
      `The store ${quote(core.name)} cannot serve the queue ${quote(name)}. ${cause?.message ?? `Its disk is sick (${health.fault}).`}`,
    )
  }

  /** Making the queue afresh would drop its jobs, so that is left to the user. A replica may still have the record. */
  #damage(name: string): ShoalError {
    const { live, absent } = this.#parts.roster
    return new ShoalError(
      live.length + absent.length > 1 ? 'NO_STORE' : 'STORE_DAMAGED',
      `The record of the queue ${quote(name)} is damaged. Start a replica that has it, restore a backup, or delete the queue.`,
    )
  }

  /** The replicas have the last word on the queue before any of them can take it on. */
  #end(name: string, write: (ledger: Ledger<Holder>) => Promise<boolean>): Promise<boolean> {
    return this.#change(name, async () => {
      const server = this.#served.get(name)?.server
      if (!server) return false
      server.stop()
      try {
        return await write(server.ledger)
      } finally {
        this.#drop(name)
      }
    })
  }

  #drop(name: string): void {
    const served = this.#served.get(name)
    if (!served) return
    this.#served.delete(name)
    this.#droppedAt = this.#parts.core.now()
    served.server.stop()
    served.server.ledger.journal.stopped = true
    void served.advert.withdraw()
  }

  /** Of two equal claims, the one that `advertsOf` puts first wins at both stores. */
  #outbid(name: string, note: string): boolean {
    const [best] = advertsOf(this.#parts.core, 'queue', name)
    return best !== undefined && !best.peer.isSelf && Number(best.note) >= Number(note)
  }
}
