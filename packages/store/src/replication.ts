import { ifAnswered, isUnanswered, keepTrying } from '@shoal/node/runtime'
import type { Args, Changes, Core, LiveStore, Roster } from '@shoal/node/runtime'
import type { Peer } from '@shoal/protocol'
import { keepsAll, keepsAny } from '@shoal/protocol/recovery'
import type { Appender } from './appender.ts'
import type { Archive } from './archive.ts'
import { copyDocument } from './documents.ts'
import { ignoreDiskFault } from './health.ts'
import type { Health } from './health.ts'
import type { Intakes } from './intakes.ts'
import { keepDisplaced } from './queues/displaced.ts'
import type { Registry } from './registry.ts'
import { DEAD_LETTERS, DOCUMENT, KEY, endOf, numberIn } from './schema.ts'
import type { Document } from './schema.ts'
import { DAMAGED } from './table.ts'
import type { Table } from './table.ts'
import { copyValues } from './values.ts'
import type { ValueParts } from './values.ts'
import type { Writer } from './writer.ts'
import type { Pages } from './pages.ts'
import { pagesNamedBy } from './queues/state.ts'

const POLL_MS = 250
/** What another store has is usually about to arrive live, so it is given this long before it is fetched. */
const LIVE_GRACE_MS = 300
const PAGE_ROWS = 512
const PAGE_DOCUMENTS = 256
const NUDGE_TIMEOUT_MS = 2000

export interface Handover {
  parts: readonly HandedDocument[]
  last: HandedDocument
  /** Whether `last` is of use only with documents or pages that are on this store's disk. */
  needsDisk: boolean
}

export interface ReplicationParts extends ValueParts {
  core: Core
  roster: Roster
  health: Health
  table: Table
  archive: Archive
  writer: Writer
  appender: Appender
  intakes: Intakes
  pages: Pages
  subjects: readonly string[]
}

/** A document as it goes to another store. With no value, it is deleted. */
export type HandedDocument = Args<'keepDocument'>

type Listed = Changes['documents'][number]

interface Copied {
  row: number
  change: number
}

/**
 * Keeps stores alike with no leader. Each reads the others' arrival logs to learn whose events it should have, and
 * fetches what it lacks like any gap. Documents and current values are copied as they are.
 */
export class Replication {
  readonly #parts: ReplicationParts
  readonly #registry: Registry
  readonly #following = new Set<Peer>()
  /** The runs of other stores that have been copied to their end at least once. */
  readonly #level = new WeakSet<Peer>()
  readonly #levelIds = new Set<string>()
  /** How far each other store has copied this one. */
  readonly #copiedBy = new WeakMap<Peer, number>()
  #caughtUp = false
  #round = 0

  constructor(parts: ReplicationParts, registry: Registry) {
    this.#parts = parts
    this.#registry = registry
    const { calls } = parts.core
    calls.serve('changes', ({ row, change }, peer) => {
      if (row !== undefined) this.#copiedBy.set(peer, row)
      return this.#changes(row, change)
    })
    calls.serve('document', ({ name }) => {
      const document = parts.table.get<Document>(KEY.document(name))
      return {
        revision: document?.revision ?? 0,
        deleted: !document?.value,
        batch: document?.value ?? new Uint8Array(),
      }
    })
    calls.serve('copyNow', async (_, peer) => {
      await parts.health.unlessStalled(parts.subjects, () => this.#copyDocumentsNow(peer))
      return {}
    })
    calls.serve('keepDocument', async (document, peer) => {
      await parts.health.unlessStalled(parts.subjects, () => this.#keep(peer, document))
      return {}
    })
  }

  /** Every running replica has this store's rows and seals up to here. */
  get copiedRow(): number {
    return Math.min(
      ...this.#others()
        .filter(store => this.#overlaps(store))
        .map(({ peer }) => this.#copiedBy.get(peer) ?? 0),
    )
  }

  start(): Promise<void> {
    this.#parts.core.meshChanged.listen(() => this.#review())
    return this.#review()
  }

  /** Copies everything again, to restore a value that is damaged here. */
  startOver(): void {
    this.#round++
  }

  /** Whether this run has copied to its end, at some time, each store that keeps any of its subjects. */
  get isLevelWithAll(): boolean {
    const { roster, subjects } = this.#parts
    return [...this.#others(), ...roster.absent].every(
      store => !keepsAny(store, subjects) || this.#levelIds.has(store.id),
    )
  }

  /** The running stores that this run has never copied to their end. */
  get uncopied(): LiveStore[] {
    return this.#others().filter(({ id }) => !this.#levelIds.has(id))
  }

  get hasCopied(): boolean {
    return this.#notes().length > 0
  }

  /** Whether any of this store's events may have come from another. */
  get hasCopiedRows(): boolean {
    return this.#notes().some(copied => copied === DAMAGED || copied.row > 0)
  }

  /** Brings this store's documents up to those of the others. Resolves to the stores that did not answer. */
  async pullDocuments(): Promise<LiveStore[]> {
    const others = this.#others()
    const pulled = await Promise.all(
      others.map(({ peer }) => !peer.path.doubted && ifAnswered(this.#copyDocumentsNow(peer).then(() => true))),
    )
    return others.filter((_, i) => !pulled[i])
  }

  /** Has the others copy this store's documents now. One that cannot, or is sick, is not waited for. */
  async pushDocuments(): Promise<void> {
    const { core } = this.#parts
    const nudges = this.#others().map(({ peer, fault }) => {
      const nudge = core.calls.ask(peer, 'copyNow', {}, { timeout: NUDGE_TIMEOUT_MS }).catch(() => {})
      return fault ? undefined : nudge
    })
    await Promise.all(nudges)
  }

  /**
   * Gives the others documents that this store could not write. Each first copies all that was written here, and then
   * takes `parts`, and `last` only once it has those. Resolves to whether any did.
   */
  async handOver({ parts, last, needsDisk }: Handover): Promise<boolean> {
    const { calls } = this.#parts.core
    const options = { timeout: NUDGE_TIMEOUT_MS }
    const results = await Promise.allSettled(
      this.#others().map(async ({ peer }) => {
        await calls.ask(peer, 'copyNow', {}, options).catch((error: unknown) => {
          if (needsDisk) throw error
        })
        await Promise.all(parts.map(part => calls.ask(peer, 'keepDocument', part, options)))
        await calls.ask(peer, 'keepDocument', last, options)
      }),
    )
    return results.some(({ status }) => status === 'fulfilled')
  }

  /** How far it has copied each store that it has ever followed. */
  #notes(): (Copied | typeof DAMAGED)[] {
    const prefix = KEY.copied('')
    return [...this.#parts.table.range<Copied>(prefix, endOf(prefix))].map(([, copied]) => copied)
  }

  #others(): LiveStore[] {
    return this.#parts.roster.live.filter(({ peer }) => !peer.isSelf)
  }

  #overlaps(store: LiveStore): boolean {
    return keepsAny(store, this.#parts.subjects)
  }

  async #review(): Promise<void> {
    for (const store of this.#others()) {
      if (this.#following.has(store.peer)) continue
      this.#following.add(store.peer)
      keepTrying(this.#parts.core, async () => {
        await this.#follow(store)
        this.#following.delete(store.peer)
      })
    }
    if (this.#caughtUp || !this.#isLevel()) return
    this.#caughtUp = true
    await this.#registry.handleCaughtUp()
  }

  /** A sick store may never be copied to its end. It is waited for only by a store that has no other past. */
  #isLevel(): boolean {
    const { intakes, subjects } = this.#parts
    const others = this.#others()
    const hasPast = !intakes.firstRun || others.some(store => this.#level.has(store.peer) && keepsAll(store, subjects))
    return others.every(({ peer, fault }) => this.#level.has(peer) || (fault !== undefined && hasPast))
  }

  async #follow(store: LiveStore): Promise<void> {
    const { core, roster, table, writer } = this.#parts
    const { id, peer } = store
    let copied = table.get<Copied>(KEY.copied(id)) ?? { row: 0, change: 0 }
    // Damage found before this store appeared is a reason to start over too.
    let round = 0
    let hasValues = false
    while (peer.state === 'alive') {
      try {
        if (round !== this.#round) [round, copied, hasValues] = [this.#round, { row: 0, change: 0 }, false]
        const changes = await roster.ask(peer, 'changes', {
          row: this.#overlaps(store) ? copied.row : undefined,
          change: copied.change,
        })
        await this.#copyDocuments(peer, changes)
        await Promise.all(changes.publishers.map(publisher => this.#copyPublisher(publisher)))
        const next = { row: changes.row, change: changes.change }
        if (next.row !== copied.row || next.change !== copied.change)
          await writer.write(commit => commit.put(KEY.copied(id), next))
        copied = next
        if (changes.more) continue
        // Values outlive the rows that brought them, so they are compared once with each run of each replica.
        hasValues ||= !this.#overlaps(store) || (await copyValues(this.#parts, peer))
        this.#level.add(peer)
        this.#levelIds.add(id)
        void this.#review()
      } catch (error) {
        if (!isUnanswered(error)) ignoreDiskFault(error)
      }
      await core.waits.sleep(POLL_MS)
    }
  }

  /** Seals come first: with them, a cursor that has folded the publisher is never given its events again. */
  async #copyPublisher({ id, to, seals, finished }: Changes['publishers'][number]): Promise<void> {
    const { core, intakes, writer, appender, archive } = this.#parts
    if (seals.length > 0) await writer.write(commit => appender.copySeals(commit, id, seals))
    const reached = (): boolean => intakes.headOf(id) >= to
    const live = (): boolean => core.isAlive(id)
    if (live()) await core.waits.within(LIVE_GRACE_MS, intakes.synced, reached)
    if (reached() && (live() || !finished || (archive.stream(id)?.sealRow ?? 0) > 0)) return

    const known = intakes.all.has(id)
    const intake = intakes.intakeOf(id)
    if (!known && !live()) intake.early = intakes.firstRun && intake.accepted === 0
    intake.learn(to)
    if (finished && !live()) intakes.finish(intake, 0)
    else if (!known && !live()) intakes.finishIfSilent(id)
    while (!(await core.waits.within(POLL_MS, intakes.synced, reached)));
  }

  async #copyDocumentsNow(peer: Peer): Promise<void> {
    const { roster, table } = this.#parts
    let { change } = table.get<Copied>(KEY.copied(peer.profile!.store)) ?? { change: 0 }
    for (let more = true; more;) {
      const changes = await roster.ask(peer, 'changes', { change })
      await this.#copyDocuments(peer, changes)
      ;({ change, more } = changes)
    }
  }

  /**
   * A queue's record is kept only after the dead letters that had left it. It may have been saved again since it was
   * listed, and then the letters of those saves are looked for first.
   */
  async #copyDocuments(peer: Peer, { documents, change }: Changes): Promise<void> {
    const { roster } = this.#parts
    const isQueue = ({ name }: Listed): boolean => name.startsWith(DOCUMENT.queue(''))
    const newer = this.#newerOf(documents)
    await this.#copyEach(
      peer,
      newer.filter(document => !isQueue(document)),
    )
    const listed = newer.filter(isQueue)
    const queues: HandedDocument[] = []
    for (const { name } of listed) queues.push(await this.#fetch(peer, name))
    for (let more = queues.some(({ revision }, i) => revision > listed[i].revision); more;) {
      const later = await roster.ask(peer, 'changes', { change })
      await this.#copyEach(
        peer,
        this.#newerOf(later.documents).filter(({ name }) => name.startsWith(DEAD_LETTERS)),
      )
      ;({ change, more } = later)
    }
    await Promise.all(queues.map(queue => queue.revision > 0 && this.#keep(peer, queue)))
    if (newer.some(({ name }) => name.startsWith(DOCUMENT.store('')))) {
      this.#registry.recordSoon()
      void this.#registry.advertise()
    }
  }

  #newerOf(listed: readonly Listed[]): Listed[] {
    const { table } = this.#parts
    return listed.filter(({ name, revision }) => revision > (table.get<Document>(KEY.document(name))?.revision ?? 0))
  }

  async #copyEach(peer: Peer, listed: readonly Listed[]): Promise<void> {
    const writes: Promise<void>[] = []
    try {
      for (const { name } of listed) {
        const document = await this.#fetch(peer, name)
        if (document.revision === 0) continue
        writes.push(this.#keep(peer, document))
        writes.at(-1)!.catch(() => {})
      }
    } finally {
      await Promise.all(writes)
    }
  }

  async #fetch(peer: Peer, name: string): Promise<HandedDocument> {
    const { revision, deleted, batch } = await this.#parts.roster.ask(peer, 'document', { name })
    return { name, revision, value: deleted ? undefined : batch }
  }

  async #keep(source: Peer, { name, revision, value }: HandedDocument): Promise<void> {
    const { pages, writer } = this.#parts
    const claim = { named: pagesNamedBy(name, value), drafts: new Map() }
    try {
      pages.claims.add(claim)
      if (claim.named.length > 0 && !(await pages.gather(claim.named, source))) {
        // A later record will name other pages, and an older store has none. Otherwise the page is lost to all.
        const keepsPages = this.#others().some(({ peer, jobs }) => peer === source && jobs)
        if (!keepsPages || (await this.#fetch(source, name)).revision > revision) return
      }
      await writer.write(commit => {
        if (value) keepDisplaced(commit, name, revision, value)
        copyDocument(commit, name, revision, value)
      })
    } finally {
      pages.claims.delete(claim)
    }
  }

  #changes(afterRow: number | undefined, afterChange: number): Changes {
    const { archive, table } = this.#parts
    const { meta } = archive
    const changes: Changes = { row: 0, change: afterChange, more: false, publishers: [], documents: [] }
    for (const [key, entry] of table.range<Listed>(
      KEY.change(afterChange > meta.change ? 0 : afterChange + 1),
      endOf('c/'),
    )) {
      if ((changes.more ||= changes.documents.length >= PAGE_DOCUMENTS)) break
      changes.change = numberIn(key)
      if (entry !== DAMAGED) changes.documents.push(entry)
    }
    if (afterRow === undefined) return changes

    const reached = new Map<string, number>()
    let looked = 0
    changes.row = afterRow > meta.row ? 0 : afterRow
    for (const [number, { publisher, to }] of archive.rows(changes.row)) {
      if (looked++ >= PAGE_ROWS) {
        changes.more = true
        break
      }
      changes.row = number
      if (publisher !== '') reached.set(publisher, Math.max(to, reached.get(publisher) ?? 0))
    }
    for (const [id, to] of reached) {
      const { seals = [], sealRow = 0, head = 0 } = archive.stream(id) ?? {}
      changes.publishers.push({ id, to, seals, finished: sealRow > 0 && to >= head })
    }
    return changes
  }
}
