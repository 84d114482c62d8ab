/**
 * The ids that a queue has made jobs of. They are saved with its cursor, so a store that goes back to an earlier record
 * forgets just the ids of the events that it will read again. All but the newest are in pages, and memory holds only a
 * hash of each, which names the page to look in.
 */
import { hashText } from '@shoal/protocol'
import { decodeValue, encodeValue } from '@shoal/protocol/wire'
import type { QueuePages } from './queue-pages.ts'
import type { SavedIds, SeenId } from './state.ts'
import type { Sizes } from './sizes.ts'

const MAX_ID_PAGES = 8192
const MAX_LOST_RANGES = 100
/** A slot has 24 bits of a hash, and in the other 8 a page's place in its table. It is 0 while it is free. */
const TABLE = { slots: 2 ** 17, ids: 2 ** 16, pages: 256 }

type IdPage = SavedIds['pages'][number]

interface Table {
  readonly slots: Uint32Array
  readonly pages: (IdPage | undefined)[]
  ids: number
}

export class SeenIds {
  readonly #store: QueuePages
  readonly #pageIds: Sizes['pageIds']
  readonly #pages: IdPage[]
  readonly #lost: SavedIds['lost']
  /** The newest first. */
  #tables: Table[] = []
  #recent: Map<string, SeenId>
  #cached: { page: IdPage; ids: Map<string, SeenId> } | undefined

  constructor(store: QueuePages, { pageIds }: Sizes, saved: SavedIds | undefined) {
    this.#store = store
    this.#pageIds = pageIds
    this.#pages = saved?.pages ?? []
    this.#lost = saved?.lost ?? []
    this.#recent = byId(saved?.recent ?? [])
  }

  get pages(): number {
    return this.#pages.length
  }

  get newestTime(): number {
    return Math.max(0, ...[...this.#pages, ...this.#recent.values()].map(([, time]) => time))
  }

  /** Reads an earlier run's pages. The ids of one that no running store has count as unseen. */
  async restore(turn: () => Promise<void>): Promise<void> {
    this.#tables = []
    for (const page of this.#pages) {
      const bytes = await this.#store.load(page[0])
      if (bytes instanceof Uint8Array) this.#index(page, decodeValue(bytes) as SeenId[])
      await turn()
    }
  }

  /** The latest event that made a job under this id. */
  find(id: string): SeenId | undefined {
    const seen = this.#recent.get(id) ?? this.#findInPages(id)
    const isLost =
      seen && this.#lost.some(([publisher, from, to]) => publisher === seen[2] && from < seen[3] && seen[3] <= to)
    return isLost ? undefined : seen
  }

  add(seen: SeenId): void {
    if (this.#recent.set(seen[0], seen).size >= this.#pageIds.most) this.#seal()
  }

  handleLost(publisher: string, from: number, to: number): void {
    if (this.#recent.size + this.#pages.length === 0) return
    if (this.#lost.push([publisher, from, to]) > MAX_LOST_RANGES) this.#lost.shift()
  }

  /** Forgets ids from before `time`. Returns false if there are too many, so that later ones had to go too. */
  forget(time: number): boolean {
    for (const [id, [, seenAt]] of this.#recent) if (seenAt < time) this.#recent.delete(id)
    const isOld = ([, newestTime]: IdPage): boolean => newestTime < time
    const excess = this.#pages.filter(page => !isOld(page)).length - MAX_ID_PAGES
    const kept = new Set(this.#pages.filter(page => !isOld(page)).slice(Math.max(0, excess)))
    if (kept.size === this.#pages.length) return true
    this.#pages.splice(0, Infinity, ...kept)
    for (const { pages } of this.#tables)
      for (const [i, page] of pages.entries()) if (!kept.has(page!)) pages[i] = undefined
    this.#tables = this.#tables.filter(({ pages }) => pages.some(Boolean))
    return excess <= 0
  }

  save(): SavedIds | undefined {
    if (this.#recent.size >= this.#pageIds.least) this.#seal()
    if (this.#recent.size + this.#pages.length === 0) return undefined
    return { pages: this.#pages, recent: [...this.#recent.values()], lost: this.#lost }
  }

  #findInPages(id: string): SeenId | undefined {
    if (this.#tables.length === 0) return undefined
    const [start, tag] = hashesOf(id)
    for (const { slots, pages } of this.#tables) {
      let found: SeenId | undefined
      for (let at = start; slots[at] !== 0; at = (at + 1) % TABLE.slots) {
        const page = slots[at] >>> 8 === tag ? pages[slots[at] & 0xff] : undefined
        found = (page && this.#idsIn(page).get(id)) ?? found
      }
      if (found) return found
    }
    return undefined
  }

  #idsIn(page: IdPage): Map<string, SeenId> {
    if (this.#cached?.page !== page) {
      const bytes = this.#store.read(page[0])
      if (!bytes) return new Map()
      this.#cached = { page, ids: byId(decodeValue(bytes) as SeenId[]) }
    }
    return this.#cached.ids
  }

  #seal(): void {
    const ids = [...this.#recent.values()]
    const newestTime = ids.reduce((newest, [, time]) => Math.max(newest, time), 0)
    const page: IdPage = [this.#store.create(new Uint8Array(encodeValue(ids))), newestTime, ids.length]
    this.#pages.push(page)
    this.#index(page, ids)
    this.#recent = new Map()
  }

  #index(page: IdPage, ids: readonly SeenId[]): void {
    const [newest] = this.#tables
    if (!newest || newest.ids >= TABLE.ids || newest.pages.length >= TABLE.pages)
      this.#tables.unshift({ slots: new Uint32Array(TABLE.slots), pages: [], ids: 0 })
    const [table] = this.#tables
    const place = table.pages.push(page) - 1
    table.ids += ids.length
    for (const [id] of ids) {
      const [start, tag] = hashesOf(id)
      let at = start
      while (table.slots[at] !== 0) at = (at + 1) % TABLE.slots
      table.slots[at] = (tag << 8) | place
    }
  }
}

function byId(ids: readonly SeenId[]): Map<string, SeenId> {
  return new Map(ids.map(seen => [seen[0], seen]))
}

function hashesOf(id: string): [slot: number, tag: number] {
  return [hashText(id) % TABLE.slots, hashText(id, 0x5bd1e995) >>> 8 || 1]
}
