import { advertsOf, isCode, isDiskFault, keepTrying } from '@shoal/node/runtime'
import type { Answer, Args, Declaration, QueueMethods, QueueOutline, Served, StoreSurvey } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { compileSelector, keepsAll, keepsAny } from '@shoal/protocol/recovery'
import { filterBatch, offsetAfter } from '@shoal/protocol/wire'
import { listDocuments, readDocument } from '../documents.ts'
import type { Named } from '../documents.ts'
import { ignoreDiskFault } from '../health.ts'
import { cursorFrom } from '../reading.ts'
import type { Replication } from '../replication.ts'
import type { RowTest } from '../retention.ts'
import { DOCUMENT } from '../schema.ts'
import { selectorOf } from './job-source.ts'
import { ServedQueues } from './served-queues.ts'
import type { ServedQueuesParts } from './served-queues.ts'
import { elsewhere } from './server.ts'
import type { QueueServer } from './server.ts'
import { surveyQueues } from './survey.ts'
import { boundPatterns, needsNewerStore, pagesOf } from './state.ts'
import type { QueueState } from './state.ts'

const MAX_BINDINGS = 1000
const REVIEW_MS = 10_000
const SWEEP_MS = 15_000
/** After a change of store, an `autoDelete` queue's consumers have this long to come back. */
const ABANDONED_MS = 30_000

/** A store's side of work queues: it answers what nodes ask of them. */
export class Queues {
  readonly #parts: ServedQueuesParts
  readonly #replication: Replication
  readonly #served: ServedQueues

  constructor(parts: ServedQueuesParts, replication: Replication) {
    this.#parts = parts
    this.#replication = replication
    const served = (this.#served = new ServedQueues(parts, replication))
    const { core } = parts
    const handleLost = (peer: Peer, clean = false): void => {
      for (const [name, server] of served.servers())
        if (server.handlePeerLost(peer, clean) && this.#isAbandoned(server, 0))
          core.reporter.watchOver(served.delete(name).catch(ignoreDiskFault))
    }
    core.peerLost.listen(handleLost)
    core.linkLost.listen(handleLost)
    keepTrying(core, async () => {
      for (;;) await core.waits.sleep(REVIEW_MS).then(() => this.#review())
    })
    keepTrying(core, async () => {
      for (;;) await core.waits.sleep(SWEEP_MS).then(() => this.#sweep())
    })
    this.#serveConsumers()
    this.#serveOperators()
    this.#serveJobs()
  }

  /** Call once the store has joined. */
  start(): void {
    try {
      this.#serveUnasked()
    } catch (error) {
      ignoreDiskFault(error)
    }
  }

  /** The queues that this store serves, or is first in line to. */
  survey(): Promise<Pick<StoreSurvey, 'queues' | 'schedules' | 'deadLetters'>> {
    return surveyQueues(this.#mine().map(({ name }) => this.#served.server(name)))
  }

  /** Tells the rows that hold a job that some queue has not finished, as last saved. */
  pins(): RowTest {
    const { archive, table } = this.#parts
    const queues = [...listDocuments<QueueState>(table, DOCUMENT.queue(''))].map(({ value }) => ({
      ...value,
      test: compileSelector(selectorOf(value.bindings)),
    }))
    return (number, { kind, publisher, from, to }) =>
      kind === 'data' &&
      queues.some(({ open, cursor, test }) => {
        if (open.some(([by, after, last]) => by === publisher && after < to && last > from)) return true
        const position = archive.position(cursor, publisher)
        const batch = number > archive.markOf(cursor) && position < to ? archive.batch(number) : undefined
        return batch !== undefined && filterBatch(batch.subarray(offsetAfter(batch, position)), test).length > 0
      })
  }

  close(): Promise<void> {
    return this.#served.close()
  }

  /** A call that this store's disk fails is sent on to the replica that is about to take the queue. */
  #serve<Name extends keyof QueueMethods>(
    method: Name,
    answer: (args: Args<Name>, peer: Peer) => Served<Answer<Name>> | Promise<Served<Answer<Name>>>,
  ): void {
    const { core, health, subjects } = this.#parts
    core.calls.serve(method, async (args, peer) => {
      try {
        return await answer(args, peer)
      } catch (error) {
        const patterns = this.#served.patternsOf((args as { name: string }).name) ?? subjects
        throw isDiskFault(error) && health.yields(patterns) ? elsewhere() : error
      }
    })
  }

  #serveConsumers(): void {
    const served = this.#served
    this.#serve('joinQueue', async ({ holding, again, outline, ...session }, peer) => {
      const server = await served.server(session.name, { ifMissing: again || outline ? 'wait' : undefined, outline })
      await server.join(peer, session, holding)
      return { runs: true, begins: true, outline: server.ledger.outline() }
    })
    this.#serve('outlineQueue', ({ name }) => ({ outline: served.current(name).ledger.outline() }))
    this.#serve('takeJobs', ({ max, size, waitMs, slots, runs = false, ...session }, peer) =>
      served.current(session.name).take(peer, session, { max, size, waitMs, slots }, runs),
    )
    this.#serve('settleJobs', ({ settlements, ...session }, peer) => {
      served.current(session.name).settle(peer, session, settlements)
      return {}
    })
    this.#serve('leaveQueue', async ({ settlements, started, ...session }, peer) => {
      const server = await served.server(session.name).catch(ignoreMissing)
      if (!server) return {}
      if (settlements.length > 0) await server.ledger.fillUntil(() => !server.ledger.jobs.hasRoom)
      const ended = server.leave(peer, session, settlements, started) && session.role !== 'getter'
      if (ended && server.abandonedAt < Infinity) await served.delete(session.name)
      else await served.save(session.name, server).catch(ignoreDiskFault)
      return {}
    })
  }

  #serveOperators(): void {
    const served = this.#served
    this.#serve('declareQueue', declaration => this.#declare(declaration))
    this.#serve('queueInfo', async ({ name }) => ({ info: await (await served.server(name)).info() }))
    this.#serve('purgeQueue', async ({ name }) => {
      const server = await served.server(name)
      const count = await server.ledger.purge()
      await this.#spread(name, server)
      return { count }
    })
    this.#serve('deleteQueue', async ({ name }) => {
      await served.server(name, { ifMissing: 'discard' }).then(() => served.delete(name), ignoreMissing)
      return {}
    })
    this.#serve('deadLetters', async ({ name, after, limit }) => {
      const server = await served.server(name)
      await server.ledger.fillUntil(() => true)
      const { letters } = server.ledger.jobs
      if (letters.unsaved.size > 0) await served.save(name, server)
      if (server.ledger.stopped) throw elsewhere()
      return letters.page(after, limit)
    })
    this.#serve('redrive', async ({ name }) => {
      const server = await served.server(name)
      const { ledger } = server
      const count = await this.#parts.health.unlessStalled(boundPatterns(ledger.state), () => ledger.redrive())
      await this.#spread(name, server)
      return { count }
    })
  }

  #serveJobs(): void {
    const served = this.#served
    /** `change` says whether it changed anything. */
    const act = async (
      name: string,
      change: (server: QueueServer) => Promise<boolean> | boolean,
    ): Promise<{ found: boolean }> => {
      const server = await served.server(name)
      const found = await change(server)
      if (found) await this.#spread(name, server)
      else if (server.ledger.stopped) throw elsewhere()
      return { found }
    }
    this.#serve('cancelJob', ({ name, id }) =>
      act(name, ({ ledger, recalled }) => recalled.then(() => ledger.cancel(id))),
    )
    this.#serve('settleLetter', ({ name, job, action }) =>
      act(name, async server => {
        const { jobs } = server.ledger
        if (action === 'drop') return jobs.dropLetter(job)
        if (jobs.letters.unsaved.has(job)) await served.save(name, server)
        const letter = jobs.letters.revive(job)
        if (letter) jobs.addRedriven(job, letter)
        return letter !== undefined
      }),
    )
    this.#serve('setSchedule', ({ name, schedule, spec }) =>
      act(name, ({ ledger: { jobs } }) => {
        if (spec) jobs.schedules.set(spec, jobs.readClocks().wall)
        return spec !== undefined || jobs.schedules.delete(schedule)
      }),
    )
    this.#serve('listSchedules', async ({ name }) => ({
      schedules: (await served.server(name)).ledger.jobs.schedules.list(),
    }))
  }

  async #declare({ name, settings, bind, unbind, create, from }: Declaration): Promise<{ outline: QueueOutline }> {
    const { archive, roster, table } = this.#parts
    if (new Set(bind).size > MAX_BINDINGS) throw tooManyBindings()
    const server = await this.#served.server(name, { ifMissing: create ? 'create' : undefined, patterns: bind, from })
    const { state } = server.ledger
    try {
      this.#served.checkKept(name, bind)
    } catch (error) {
      if (!roster.live.some(store => keepsAll(store, [...boundPatterns(state), ...bind]))) throw error
      await this.#served.resign(name)
      throw elsewhere()
    }

    await server.ledger.rebind(old => {
      const now = cursorFrom(archive, 'now')
      const bindings = old.map(binding =>
        !binding.until && unbind.includes(binding.pattern) ? { ...binding, until: now } : binding,
      )
      for (const pattern of bind)
        if (!bindings.some(binding => binding.pattern === pattern && !binding.until))
          bindings.push({ pattern, since: now })
      if (bindings.length > MAX_BINDINGS) throw tooManyBindings()
      return bindings
    })
    Object.assign(state.settings, settings)
    // Opening a queue as it stands needs no write, so workers can start and drain it while the disk is full.
    const saved = readDocument<QueueState>(table, DOCUMENT.queue(name)).value
    const changed = !saved || describe(saved) !== describe(state)
    if (changed) await this.#spread(name, server)
    // Whoever saved it may still be waiting for the replicas.
    else if (create) await this.#replication.pushDocuments()
    if (settings.paused || (settings.rateLimit && changed)) await server.recallWaiting()
    return { outline: server.ledger.outline() }
  }

  /** Saves a change that a user asked for, and has the replicas copy it. */
  async #spread(name: string, server: QueueServer): Promise<void> {
    await this.#served.save(name, server)
    if (server.ledger.stopped) return
    server.ledger.fill()
    server.wake()
    await this.#replication.pushDocuments()
  }

  #mine(): Named<QueueState>[] {
    const { core, roster, table } = this.#parts
    return [...listDocuments<QueueState>(table, DOCUMENT.queue(''))].filter(({ name, value }) => {
      const server =
        advertsOf(core, 'queue', name)[0]?.peer ??
        roster.live.find(store => keepsAll(store, boundPatterns(value)) && (store.jobs || !needsNewerStore(value)))
          ?.peer
      return server?.isSelf
    })
  }

  /** While a replica is away, the consumers may be with it. */
  #isAbandoned({ abandonedAt, ledger }: QueueServer, forMs: number): boolean {
    const { core, roster } = this.#parts
    return (
      core.now() - abandonedAt >= forMs && !roster.absent.some(store => keepsAny(store, boundPatterns(ledger.state)))
    )
  }

  /** Puts right what no call will: a queue overwritten after a partition, or one whose consumers went unseen. */
  #review(): void {
    const { core } = this.#parts
    const served = this.#served
    for (const [name, server] of served.servers()) {
      if (this.#isAbandoned(server, ABANDONED_MS)) core.reporter.watchOver(served.delete(name).catch(ignoreDiskFault))
      else if (server.ledger.journal.overwritten) server.ledger.journal.saveSoon()
      served.review(name)
    }
    this.#serveUnasked()
  }

  /**
   * Takes on the queues that have work to do though nobody calls. While a replica is away, it may be this store that is
   * cut off, and its record would undo the other side's work. The ticks are then made when somebody does call.
   */
  #serveUnasked(): void {
    const { absent } = this.#parts.roster
    for (const { name, value } of this.#mine()) {
      const ticks = value.schedules?.length && !absent.some(store => keepsAll(store, boundPatterns(value)))
      if (ticks || (value.settings.autoDelete && value.consumed)) this.#served.server(name).catch(() => {})
    }
  }

  #sweep(): Promise<void> {
    const { table, pages } = this.#parts
    const records = [DOCUMENT.queue(''), DOCUMENT.displaced('')].flatMap(prefix => [
      ...listDocuments<QueueState>(table, prefix),
    ])
    return pages.sweep(records.flatMap(({ value }) => pagesOf(value)))
  }
}

function describe(state: QueueState): string {
  return JSON.stringify([state.settings, boundPatterns(state)])
}

function tooManyBindings(): ShoalError {
  return new ShoalError('LIMIT_REACHED', `A queue binds at most ${MAX_BINDINGS} patterns. Use wildcards.`)
}

function ignoreMissing(error: unknown): undefined {
  if (!isCode(error, 'NO_QUEUE')) throw error
}
