import { ShoalError } from '@shoal/protocol/error.ts'
import { quote } from '@shoal/protocol/quote.ts'
import { compileSelector } from '@shoal/protocol/recovery/selector.ts'
import { filterBatch, joinBatches, offsetAfter } from '@shoal/protocol/wire/batch.ts'
import type { QueueInfo } from '../../api/queue-types.ts'
import { advertise, advertsOf } from '../../core/adverts.ts'
import type { Advert } from '../../core/adverts.ts'
import { closedError } from '../../core/waits.ts'
import type { QueueMethods } from '../../queue/methods.ts'
import { keepsAll } from '../../recovery/roster.ts'
import { listDocuments, readDocument } from '../documents.ts'
import { cursorFrom } from '../reading.ts'
import type { Replication } from '../replication.ts'
import type { RowTest } from '../retention.ts'
import { DOCUMENT } from '../schema.ts'
import { ignoreDiskFault } from '../vault.ts'
import type { Vault } from '../vault.ts'
import { selectorOf } from './job-source.ts'
import { Ledger } from './ledger.ts'
import { QueueServer } from './server.ts'
import type { Holder } from './server.ts'
import { DEFAULT_SETTINGS } from './state.ts'
import type { Binding, QueueState } from './state.ts'

const MAX_BINDINGS = 1000
const MAX_QUEUES = 10_000
const LETTER_PAGE_BYTES = 4 * 1024 * 1024
const LETTER_PAGE_COUNT = 1000

type Declaration = Parameters<QueueMethods['declareQueue']>[0]
type Letters = ReturnType<QueueMethods['deadLetters']>

interface Served {
  server: QueueServer
  advert: Advert
  note: string
}

/**
 * The queues that this store serves. It takes one on when asked and nobody else has it, and says so in an advert. If
 * two stores come to serve one queue, the later claim wins: the other's finished jobs may run again, and none is lost.
 */
export class Queues {
  readonly #vault: Vault
  readonly #replication: Replication
  readonly #served = new Map<string, Served>()
  /** Taking a queue on and deleting it, one at a time for each name. */
  readonly #changing = new Map<string, Promise<unknown>>()
  #closed = false

  constructor(vault: Vault, replication: Replication) {
    this.#vault = vault
    this.#replication = replication
    const { core, intakes } = vault
    core.meshChanged.listen(() => {
      for (const [name, served] of this.#served) if (this.#outbid(name, served.note)) this.#drop(name)
    })
    core.peerLost.listen(peer => this.#served.forEach(({ server }) => server.handlePeerLost(peer)))
    intakes.synced.listen(() => this.#served.forEach(({ server }) => server.fill()))

    const { calls } = core
    calls.serve('declareQueue', declaration => this.#declare(declaration))
    calls.serve('takeJobs', async ({ max, waitMs, ...session }, peer) => {
      const server = await this.#server(session.name)
      const { maxAttempts, ackTimeout } = server.ledger.state.settings
      if (peer.state !== 'alive') throw elsewhere()
      return { ...(await server.take(peer, session, max, waitMs)), maxAttempts, ackTimeout }
    })
    calls.serve('settleJobs', async ({ settlements, leave, ...session }, peer) => {
      // A store that does not serve the queue knows nothing of the session, and the jobs go out again.
      const server = this.#served.get(session.name)?.server
      server?.settle(peer, session, settlements, leave)
      if (leave) await Promise.all([server?.ledger.save(), this.#changing.get(session.name)])
      return {}
    })
    calls.serve('queueInfo', async ({ name }) => ({ info: await (await this.#server(name)).info() }))
    calls.serve('purgeQueue', async ({ name }) => {
      const { ledger } = await this.#server(name)
      const count = await ledger.purge()
      await this.#spread(ledger)
      return { count }
    })
    calls.serve('deleteQueue', async ({ name }) => {
      await this.#server(name).then(() => this.#delete(name), ignoreMissing)
      return {}
    })
    calls.serve('deadLetters', ({ name, after, limit }) => this.#letters(name, after, limit))
    calls.serve('redrive', async ({ name }) => {
      const server = await this.#server(name)
      const { dead } = await server.info()
      server.ledger.redrive()
      await this.#spread(server.ledger)
      server.fill()
      return { count: dead }
    })
  }

  /** The queues that this store serves, or is first in line to. */
  async survey(): Promise<QueueInfo[]> {
    const { core, roster, table } = this.#vault
    const mine = [...listDocuments<QueueState>(table, DOCUMENT.queue(''))].filter(({ name, value }) => {
      const server =
        advertsOf(core, 'queue', name)[0]?.peer ??
        roster.live.find(store => keepsAll(store, selectorOf(value.bindings).patterns))?.peer
      return server?.isSelf
    })
    const infos = await Promise.allSettled(mine.map(async ({ name }) => (await this.#server(name)).info()))
    return infos.flatMap(info => (info.status === 'fulfilled' ? [info.value] : []))
  }

  /** Tells the rows that hold a job that some queue has not finished, as last saved. */
  pins(): RowTest {
    const { archive, table } = this.#vault
    const queues = [...listDocuments<QueueState>(table, DOCUMENT.queue(''))].map(({ value }) => ({
      ...value,
      test: compileSelector(selectorOf(value.bindings)),
    }))
    return (number, { kind, publisher, from, to }) =>
      kind === 'data' &&
      queues.some(({ open, cursor, test }) => {
        if (open.some(([by, seq]) => by === publisher && seq > from && seq <= to)) return true
        const position = archive.position(cursor, publisher)
        const batch = number > archive.markOf(cursor) && position < to ? archive.batch(number) : undefined
        return batch !== undefined && filterBatch(batch.subarray(offsetAfter(batch, position)), test).length > 0
      })
  }

  async close(): Promise<void> {
    this.#closed = true
    const served = [...this.#served.values()]
    await Promise.all(served.map(({ server }) => server.ledger.save().catch(ignoreDiskFault)))
    for (const name of this.#served.keys()) this.#drop(name)
    if (served.length > 0) await this.#replication.pushDocuments()
  }

  async #declare({ name, settings, bind, unbind, create }: Declaration): Promise<object> {
    const { archive } = this.#vault
    this.#checkKept(name, bind)
    const server = await this.#server(name, create && bind.length > 0)
    const { ledger } = server
    Object.assign(ledger.state.settings, settings)
    await ledger.rebind(old => {
      const now = cursorFrom(archive, 'now')
      const bindings: Binding[] = old.map(binding =>
        !binding.until && unbind.includes(binding.pattern) ? { ...binding, until: now } : binding,
      )
      for (const pattern of bind)
        if (!bindings.some(binding => binding.pattern === pattern && !binding.until))
          bindings.push({ pattern, since: now })
      if (bindings.length > MAX_BINDINGS)
        throw new ShoalError('LIMIT_REACHED', `A queue binds at most ${MAX_BINDINGS} patterns. Use wildcards.`)
      return bindings
    })
    await this.#spread(ledger)
    server.fill()
    return {}
  }

  async #letters(name: string, after: string | undefined, limit: number): Promise<Letters> {
    const { ledger } = await this.#server(name)
    await ledger.save()
    const page: Omit<Letters, 'batch'> = { publishers: [], attempts: [], errors: [] }
    const records: Uint8Array[] = []
    let bytes = 0
    for (const { name: id, revision, value } of ledger.letters(after)) {
      if (revision <= ledger.state.redriven) continue
      page.publishers.push(value.publisher)
      page.attempts.push(value.attempt)
      page.errors.push(value.error)
      bytes += value.record.length
      if (records.push(value.record) < Math.min(limit, LETTER_PAGE_COUNT) && bytes < LETTER_PAGE_BYTES) continue
      page.next = id
      break
    }
    return { ...page, batch: joinBatches(records) }
  }

  /** Saves a change that a user asked for, and has the replicas copy it. */
  async #spread(ledger: Ledger<Holder>): Promise<void> {
    await ledger.save()
    if (ledger.stopped) throw elsewhere()
    await this.#replication.pushDocuments()
  }

  #server(name: string, create = false): Promise<QueueServer> {
    const served = this.#changing.has(name) ? undefined : this.#served.get(name)
    return served
      ? Promise.resolve(served.server)
      : this.#change(name, async () => this.#served.get(name)?.server ?? this.#takeOn(name, create))
  }

  #change<T>(name: string, task: () => Promise<T>): Promise<T> {
    const result = (this.#changing.get(name) ?? Promise.resolve()).then(task)
    const ended: Promise<unknown> = result
      .catch(() => {})
      .then(() => this.#changing.get(name) === ended && this.#changing.delete(name))
    this.#changing.set(name, ended)
    return result
  }

  async #takeOn(name: string, create: boolean): Promise<QueueServer> {
    const { core, table, archive } = this.#vault
    const checkFree = (): void => {
      if (this.#closed) throw closedError()
      if (advertsOf(core, 'queue', name).some(({ peer }) => !peer.isSelf)) throw elsewhere()
    }
    checkFree()
    await this.#replication.pullDocuments()
    checkFree()
    const { revision, value } = readDocument<QueueState>(table, DOCUMENT.queue(name))
    if (!value && !create)
      throw new ShoalError('NO_QUEUE', `There is no queue ${quote(name)}. Make it by giving \`subjects\`.`)
    if (this.#served.size >= MAX_QUEUES)
      throw new ShoalError('LIMIT_REACHED', `A store serves at most ${MAX_QUEUES} queues.`)
    const state = value ?? {
      settings: { ...DEFAULT_SETTINGS },
      bindings: [],
      cursor: cursorFrom(archive, 'now'),
      open: [],
      redriven: 0,
      lost: 0,
    }
    this.#checkKept(name, selectorOf(state.bindings).patterns)

    const note = String(core.nextStamp(revision))
    const advert = advertise(core, 'queue', name, note)
    const ledger = new Ledger<Holder>(this.#vault, this.#replication, name, state, revision)
    try {
      await Promise.all([advert.confirmed, ledger.restore()])
      if (this.#closed || this.#outbid(name, note)) throw elsewhere()
    } catch (error) {
      void advert.withdraw()
      throw error
    }
    const server = new QueueServer(core, name, ledger, () => core.reporter.watchOver(this.#delete(name)))
    this.#served.set(name, { server, advert, note })
    server.fill()
    return server
  }

  #delete(name: string): Promise<void> {
    return this.#change(name, async () => {
      try {
        await this.#served.get(name)?.server.ledger.delete()
      } finally {
        this.#drop(name)
      }
      await this.#replication.pushDocuments()
    })
  }

  #drop(name: string): void {
    const served = this.#served.get(name)
    this.#served.delete(name)
    served?.server.stop()
    void served?.advert.withdraw()
  }

  #outbid(name: string, note: string): boolean {
    const [best] = advertsOf(this.#vault.core, 'queue', name)
    return best !== undefined && !best.peer.isSelf && Number(best.note) >= Number(note)
  }

  #checkKept(name: string, patterns: readonly string[]): void {
    const store = { id: '', seat: '', subjects: [...this.#vault.subjects] }
    const outside = patterns.find(pattern => !keepsAll(store, [pattern]))
    if (outside === undefined) return
    throw new ShoalError(
      'NO_STORE',
      `The queue ${quote(name)} needs one store that keeps all that it binds, and none keeps ${quote(outside)}. Widen a store's subjects.`,
    )
  }
}

function elsewhere(): ShoalError {
  return new ShoalError('UNREACHABLE', 'Another store serves the queue now.')
}

function ignoreMissing(error: unknown): void {
  if (!(error instanceof ShoalError && error.code === 'NO_QUEUE')) throw error
}
