import { advertise, advertsOf, closedError, isDiskFault } from '@shoal/node/runtime'
import type { Advert } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { Ownership } from '@shoal/protocol/queue'
import { keepsAll } from '@shoal/protocol/recovery'
import { quote } from '@shoal/protocol/text'
import { ignoreDiskFault } from '../health.ts'
import type { Replication } from '../replication.ts'
import { hasDisplaced } from './displaced.ts'
import { Ledger } from './ledger.ts'
import type { LedgerParts } from './ledger.ts'
import { loadQueue } from './loading.ts'
import type { Loaded, LoadingParts, Request } from './loading.ts'
import { QueueServer, elsewhere } from './server.ts'
import { boundPatterns } from './state.ts'
import { Arrivals } from './arrivals.ts'

const MAX_QUEUES = 10_000
/** For this long after a store has let a queue go, callers may not have heard. */
const NEWS_MS = 1000

export type ServedQueuesParts = Omit<LedgerParts, 'arrivals'> & LoadingParts

interface Serve extends Request {
  askedAt: number
  resolve(server: QueueServer): void
  reject(error: unknown): void
}

interface Leave {
  /** Resolves to whether the queue's last state is on some disk. */
  write(ledger: Ledger): Promise<boolean>
  resolve(written: boolean | Promise<boolean>): void
}

/** Drives a store's ownership of queues. While it is sick it gives up, and refuses, every queue that a replica can serve. */
export class ServedQueues {
  readonly #parts: ServedQueuesParts & LedgerParts
  readonly #replication: Replication
  readonly #claims = new Map<string, Loaded & { advert?: Advert }>()
  readonly #servers = new Map<string, QueueServer>()
  readonly #startRow: number
  #droppedAt = -Infinity
  readonly #ownership = new Ownership<Serve, Leave>({
    load: (name, request) => this.#await(name, this.#load(name, request)),
    claim: (name, stamp) => this.#await(name, this.#claim(name, stamp)),
    open: name => this.#open(name),
    leave: (name, request) => this.#leave(name, request),
    release: name => this.#release(name),
    grant: (name, { resolve }) => resolve(this.current(name)),
    refuse: ({ reject }, error = elsewhere()) => reject(error),
    skip: ({ resolve }) => resolve(false),
  })

  constructor(parts: ServedQueuesParts, replication: Replication) {
    this.#parts = { ...parts, arrivals: new Arrivals(parts.writer) }
    this.#replication = replication
    this.#startRow = parts.archive.meta.row
    parts.core.meshChanged.listen(() => {
      for (const name of this.#servers.keys()) this.#ownership.handleRival(name, this.#rivalOf(name))
    })
    parts.health.changed.listen(() => {
      for (const name of this.#servers.keys()) this.#resignIfSick(name)
    })
  }

  servers(): Iterable<[name: string, server: QueueServer]> {
    return this.#servers
  }

  /** What a queue binds, if this store serves it. */
  patternsOf(name: string): string[] | undefined {
    const server = this.#servers.get(name)
    return server && boundPatterns(server.ledger.state)
  }

  /** The server of a queue that this store has already taken on. */
  current(name: string): QueueServer {
    const server = this.#servers.get(name)
    if (!server) throw elsewhere()
    return server
  }

  server(name: string, request: Request = {}): Promise<QueueServer> {
    const { core } = this.#parts
    let stopWatching: (() => void) | undefined
    const served = new Promise<QueueServer>((resolve, reject) => {
      if (this.#ownership.closed) throw closedError()
      // A slow disk can keep a queue leaving long after a replica has taken it on.
      const check = (): unknown =>
        this.#ownership.stateOf(name) === 'leaving' && this.#rivalOf(name) && reject(elsewhere())
      if (this.#ownership.stateOf(name) === 'leaving') stopWatching = core.meshChanged.listen(check)
      check()
      this.#ownership.handleRequest(name, { serve: { ...request, askedAt: core.now(), resolve, reject } })
    })
    return stopWatching ? served.finally(stopWatching) : served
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
    const server = this.#servers.get(name)
    const resigned = this.#end(name, async ledger => {
      try {
        await this.#save(ledger)
      } catch (error) {
        ignoreDiskFault(error)
        return this.#replication.handOver(ledger.journal.surrender())
      }
      await this.#replication.pushDocuments()
      return true
    })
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
    const serving = this.#servers.get(name) === server
    if (!(await (server.resigned ?? (serving && this.resign(name))))) throw elsewhere()
  }

  /** Lets go of a queue for which an earlier record has turned up. It is taken on again from that. */
  review(name: string): void {
    if (hasDisplaced(this.#parts.table, name)) this.#ownership.handleStale(name)
  }

  async close(): Promise<void> {
    this.#ownership.closed = true
    await Promise.all([...this.#servers.keys()].map(name => this.resign(name)))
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

  #save({ journal, state }: Ledger): Promise<void> {
    return this.#parts.health.unlessStalled(boundPatterns(state), () => journal.save())
  }

  #yields({ ledger }: QueueServer): boolean {
    return this.#parts.health.yields(boundPatterns(ledger.state))
  }

  #resignIfSick(name: string): void {
    const server = this.#servers.get(name)
    if (server && !server.resigned && this.#yields(server)) this.#parts.core.reporter.watchOver(this.resign(name))
  }

  #end(name: string, write: Leave['write']): Promise<boolean> {
    return new Promise(resolve => this.#ownership.handleRequest(name, { leave: { write, resolve } }))
  }

  #await(name: string, step: Promise<void>): void {
    this.#parts.core.reporter.watchOver(step.catch((error: unknown) => this.#ownership.handleFailed(name, error)))
  }

  async #load(name: string, request: Serve): Promise<void> {
    const { core, health, roster, subjects } = this.#parts
    const { patterns = [], askedAt } = request
    const loaded = await loadQueue(this.#parts, this.#replication, this.#startRow, name, request).catch(
      (error: unknown) => {
        const others = roster.live.some(({ peer }) => !peer.isSelf)
        throw isDiskFault(error) && others && health.fault ? this.#sickness(name, askedAt, error) : error
      },
    )
    if (this.#ownership.closed) throw closedError()
    if (this.#servers.size >= MAX_QUEUES)
      throw new ShoalError('LIMIT_REACHED', `A store serves at most ${MAX_QUEUES} queues. Delete some.`)
    const bound = [...patterns, ...boundPatterns(loaded.state)]
    this.checkKept(name, bound)
    if (health.yields(bound.length > 0 ? bound : subjects)) throw this.#sickness(name, askedAt)
    this.#claims.set(name, loaded)
    this.#ownership.handleLoaded(name, core.nextStamp(loaded.revision))
  }

  async #claim(name: string, stamp: number): Promise<void> {
    const advert = (this.#claims.get(name)!.advert = advertise(this.#parts.core, 'queue', name, String(stamp)))
    await advert.confirmed
    this.#ownership.handleClaimed(name, this.#rivalOf(name))
    this.#parts.core.contain(() => this.#resignIfSick(name))
  }

  #open(name: string): void {
    const { state, revision } = this.#claims.get(name)!
    const ledger = new Ledger(this.#parts, this.#replication, name, state, revision)
    this.#servers.set(name, new QueueServer(this.#parts.core, name, ledger))
    ledger.fill()
  }

  /** The replicas have the last word on the queue before any of them can take it on. */
  #leave(name: string, { write, resolve }: Leave): void {
    const server = this.current(name)
    server.stop()
    resolve(write(server.ledger).finally(() => this.#ownership.handleLeft(name)))
  }

  #release(name: string): void {
    void this.#claims.get(name)?.advert?.withdraw()
    this.#claims.delete(name)
    const server = this.#servers.get(name)
    if (!server) return
    this.#servers.delete(name)
    this.#droppedAt = this.#parts.core.now()
    server.stop()
    server.ledger.release()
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

  /** Of two equal claims, the one that `advertsOf` puts first wins at both stores. */
  #rivalOf(name: string): number | undefined {
    const [best] = advertsOf(this.#parts.core, 'queue', name)
    return best && !best.peer.isSelf ? Number(best.note) : undefined
  }
}
