import type { Core } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import type { Appender } from './appender.ts'
import type { Archive } from './archive.ts'
import { ignoreDiskFault } from './health.ts'
import type { Intakes } from './intakes.ts'
import type { Replication } from './replication.ts'
import { TOMBSTONE_MS } from './retention.ts'
import { KEY, endOf, numberIn } from './schema.ts'
import type { Document, Extent } from './schema.ts'
import { DAMAGED } from './table.ts'
import type { Table } from './table.ts'
import { retractedBefore } from './values.ts'
import type { Commit, Writer } from './writer.ts'
import type { Pages } from './pages.ts'

const MAX_DAMAGED_KEYS = 1000
const FIRST_SCRUB_MS = 60_000
const SCRUB_INTERVAL_MS = 24 * 3_600_000
/** A scrub reads about 4 MiB a second, so that it is not felt. */
const SCRUB_STEP_BYTES = 1024 * 1024
const SCRUB_STEP_MS = 250
const RECORD_COST_BYTES = 512

export interface RepairParts {
  core: Core
  table: Table
  archive: Archive
  writer: Writer
  appender: Appender
  intakes: Intakes
  pages: Pages
}

/** Finds damaged records, and rebuilds each from the others or arranges for a replica to supply it. */
export class Repairs {
  readonly #parts: RepairParts
  readonly #replication: Replication
  readonly #reported = new Set<string>()
  readonly #underway = new Set<string>()

  constructor(parts: RepairParts, replication: Replication) {
    this.#parts = parts
    this.#replication = replication
    parts.table.onDamage = parts.archive.onUnreadable = key => this.#handleDamage(key)
  }

  /** Reads every record now and then. Damage that nobody reads would otherwise wait until the replica had gone too. */
  async scrub(): Promise<void> {
    const { waits } = this.#parts.core
    for (let delayMs = FIRST_SCRUB_MS; ; delayMs = SCRUB_INTERVAL_MS) {
      await waits.sleep(delayMs)
      for (let key = await this.#scrubFrom('a'); key !== undefined; key = await this.#scrubFrom(key))
        await waits.sleep(SCRUB_STEP_MS)
    }
  }

  /** Resolves to the key to go on from. As it passes every value, it also drops the old retractions. */
  async #scrubFrom(start: string): Promise<string | undefined> {
    const { core, table, writer } = this.#parts
    const longAgo = core.host.clock.wall() - TOMBSTONE_MS
    const spent: string[] = []
    let next: string | undefined
    let bytes = 0
    for (const [key, value] of table.rawRange(start, endOf('z'))) {
      if (bytes >= SCRUB_STEP_BYTES) {
        next = key
        break
      }
      if (value === DAMAGED) continue
      bytes += value.length + RECORD_COST_BYTES
      if (key.startsWith(KEY.value('')) && retractedBefore(value, longAgo)) spent.push(key)
    }
    const drop = (commit: Commit): void => {
      for (const key of spent) if (retractedBefore(commit.bytes(key), longAgo)) commit.delete(key)
    }
    await writer.write(drop).catch(ignoreDiskFault)
    return next
  }

  #handleDamage(key: string): void {
    const { core, writer, intakes } = this.#parts
    if (this.#underway.has(key) || this.#underway.size >= MAX_DAMAGED_KEYS) return
    if (!this.#reported.has(key)) {
      if (this.#reported.size >= MAX_DAMAGED_KEYS) this.#reported.clear()
      this.#reported.add(key)
      const message = `The record ${quote(key)} is damaged, and is not used. It is restored if a replica has it.`
      core.reporter.emit('error', new ShoalError('STORE_DAMAGED', message))
      // Events are restored one hole at a time. Anything else comes back when the replicas are copied again.
      if (/^[nsv]\//.test(key)) this.#replication.startOver()
    }
    if (key.startsWith(KEY.page(''))) this.#parts.pages.handleDamage(key.slice(2))
    // A document, a page or a value stays as it is until it is replaced, so that its loss stays known.
    if (/^[npv]\//.test(key)) return
    this.#underway.add(key)
    const repaired = writer.write(commit => this.#repair(commit, key), true)
    core.reporter.watchOver(
      repaired.then(() => intakes.holed.raise(), ignoreDiskFault).finally(() => this.#underway.delete(key)),
    )
  }

  #repair(commit: Commit, key: string): void {
    const { archive, appender, table } = this.#parts
    const [kind, publisher] = key.split('/')
    const found = table.bytes(key)
    if (found !== DAMAGED && !(kind === 'd' && found === undefined)) return
    if (kind === 'd' || kind === 'r') {
      const [entry] = archive.rows(numberIn(key) - 1, numberIn(key))
      if (!entry) commit.delete(key)
      else if (kind === 'd') appender.discard(commit, ...entry)
      else commit.put(key, entry[1])
    } else if (kind === 's') {
      commit.put(key, archive.stream(publisher))
      commit.putBytes(KEY.open(publisher), [])
    } else if (kind === 'e') this.#repairExtent(commit, publisher, numberIn(key))
    else if (kind === 'c') this.#repairChange(commit, numberIn(key))
    else if (kind === 'h' || kind === 'o' || kind === 'q') commit.putBytes(key, [])
    // Blocks and notes of progress only save time, and every write renews the header.
    else commit.delete(key)
  }

  /** The row that an extent pointed at comes soon after that of the extent before. */
  #repairExtent(commit: Commit, publisher: string, to: number): void {
    const { archive, appender, table } = this.#parts
    const [before] = table.range<Extent>(KEY.extent(publisher, 0), KEY.extent(publisher, to), true)
    let number = 0
    for (const [next, row] of archive.rows(before && before[1] !== DAMAGED ? before[1].row - 1 : 0)) {
      if (row.publisher !== publisher || row.to < to) continue
      if (row.events > 0 && row.to === to)
        return commit.put(KEY.extent(publisher, to), { from: row.from, row: next, hole: false } satisfies Extent)
      number = next
      break
    }
    const from = before ? numberIn(before[0]) : (archive.stream(publisher)?.expired ?? 0)
    appender.addHole(commit, publisher, from, to, number)
  }

  #repairChange(commit: Commit, change: number): void {
    commit.delete(KEY.change(change))
    const prefix = KEY.document('')
    for (const [key, document] of this.#parts.table.range<Document>(prefix, endOf(prefix))) {
      if (document !== DAMAGED && document.change === change)
        commit.put(KEY.change(change), { name: key.slice(prefix.length), revision: document.revision })
    }
  }
}
