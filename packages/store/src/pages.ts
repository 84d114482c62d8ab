/**
 * A *page* holds what is too much for a queue's record: parked jobs, or ids. It never changes, and counts only while a
 * record names it. A store keeps a record only once it has the pages that it names, so any record is whole by itself,
 * whichever side of a partition it comes from. Each store removes for itself the pages that none of its records name.
 */
import { ifAnswered } from '@shoal/node/runtime'
import type { Core, Roster } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { ignoreDiskFault } from './health.ts'
import { KEY } from './schema.ts'
import { DAMAGED } from './table.ts'
import type { Table } from './table.ts'
import type { Commit, Writer } from './writer.ts'

const FETCHES_AT_ONCE = 8
const DELETIONS_AT_ONCE = 256

export interface PagesParts {
  core: Core
  roster: Roster
  table: Table
  writer: Writer
}

/** A claim on pages by a queue that is being served, or by a record that is being copied. */
export interface PageClaim {
  named: readonly string[]
  /** Pages that are not on disk yet. */
  readonly drafts: Map<string, Uint8Array>
}

export class Pages {
  readonly claims = new Set<PageClaim>()
  readonly #parts: PagesParts
  #listed: Set<string> | undefined
  /** What no record named at the last sweep. A replica may still be copying an earlier record, so it goes at the next. */
  #unnamed = new Set<string>()
  #made = 0

  constructor(parts: PagesParts) {
    this.#parts = parts
    parts.core.calls.serve('page', ({ id }) => ({ batch: this.read(id) ?? new Uint8Array() }))
  }

  newId(): string {
    return `${this.#parts.core.host.id}${(this.#made++).toString(36)}`
  }

  read(id: string): Uint8Array | undefined {
    for (const { drafts } of this.claims) if (drafts.size > 0 && drafts.has(id)) return drafts.get(id)
    const bytes = this.#parts.table.bytes(KEY.page(id))
    if (bytes !== DAMAGED && bytes !== undefined) return bytes
    this.#listed?.delete(id)
    return undefined
  }

  /** Returns what to call once the commit is on disk. */
  write(commit: Commit, id: string, bytes: Uint8Array): () => void {
    commit.putBytes(KEY.page(id), [bytes])
    commit.putBytes(KEY.listedPage(id), [])
    return () => this.#listed?.add(id)
  }

  /** Asks the other stores, `first` first. Undefined if none has it. Throws `UNREACHABLE` if one did not say. */
  async fetch(id: string, first?: Peer): Promise<Uint8Array | undefined> {
    const { roster } = this.#parts
    const others = roster.live.filter(({ peer, jobs }) => jobs && !peer.isSelf).map(({ peer }) => peer)
    let answered = true
    for (const peer of others.toSorted((a, b) => Number(b === first) - Number(a === first))) {
      const answer = await ifAnswered(roster.ask(peer, 'page', { id }))
      if (answer?.batch.length) return answer.batch
      answered &&= answer !== undefined
    }
    if (answered && (!first || first.state === 'alive')) return undefined
    throw new ShoalError('UNREACHABLE', "A store that may have a page of a queue's jobs did not answer.")
  }

  /** Copies those that are not here. Resolves to whether all are. */
  async gather(ids: readonly string[], first?: Peer): Promise<boolean> {
    const { writer } = this.#parts
    const left = ids.length > 0 ? ids.filter(id => !this.#list().has(id)) : []
    let whole = true
    const copy = async (id: string): Promise<void> => {
      const bytes = this.#list().has(id) || (await this.fetch(id, first))
      if (bytes instanceof Uint8Array) (await writer.write(commit => this.write(commit, id, bytes)))()
      whole &&= bytes !== undefined
    }
    while (left.length > 0) await Promise.all(left.splice(0, FETCHES_AT_ONCE).map(copy))
    return whole
  }

  /** `named` are the pages of every record on disk. Those that are damaged or missing are copied again. */
  async sweep(named: readonly string[]): Promise<void> {
    const listed = this.#list()
    const kept = new Set([...named, ...[...this.claims].flatMap(claim => claim.named)])
    const unnamed = [...listed].filter(id => !kept.has(id))
    const spent = unnamed.filter(id => this.#unnamed.has(id))
    this.#unnamed = new Set(unnamed)
    const deletions: Promise<void>[] = []
    while (spent.length > 0) deletions.push(this.#delete(spent.splice(0, DELETIONS_AT_ONCE)))
    await Promise.all(deletions)
    await ifAnswered(this.gather(named))
  }

  async #delete(ids: readonly string[]): Promise<void> {
    for (const id of ids) this.#listed?.delete(id)
    const remove = (commit: Commit): void => {
      for (const id of ids) for (const key of [KEY.page(id), KEY.listedPage(id)]) commit.delete(key)
    }
    await this.#parts.writer.write(remove, true).catch((error: unknown) => {
      this.#listed = undefined
      ignoreDiskFault(error)
    })
  }

  /** Call when a page's record has been found damaged. */
  handleDamage(id: string): void {
    this.#listed?.delete(id)
  }

  #list(): Set<string> {
    const prefix = KEY.listedPage('')
    return (this.#listed ??= new Set([...this.#parts.table.keys(prefix)].map(key => key.slice(prefix.length))))
  }
}
