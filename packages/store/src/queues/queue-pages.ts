import { isDiskFault, isUnanswered } from '@shoal/node/runtime'
import type { Roster } from '@shoal/node/runtime'
import type { PageClaim, Pages } from '../pages.ts'
import type { Commit } from '../writer.ts'

/** The pages of a queue that is being served. A new one stays in memory until it is saved with the queue's record. */
export class QueuePages implements PageClaim {
  named: readonly string[]
  readonly drafts = new Map<string, Uint8Array>()
  draftBytes = 0
  readonly #pages: Pages
  readonly #roster: Roster

  constructor(pages: Pages, roster: Roster, named: readonly string[]) {
    this.#pages = pages
    this.#roster = roster
    this.named = named
    pages.claims.add(this)
  }

  create(bytes: Uint8Array): string {
    const id = this.#pages.newId()
    this.drafts.set(id, bytes)
    this.draftBytes += bytes.length
    return id
  }

  read(id: string): Uint8Array | undefined {
    return this.#pages.read(id)
  }

  /** From this disk or a replica's. It is `away` if a store that cannot be asked, or read, just now may have it. */
  async load(id: string): Promise<Uint8Array | 'away' | 'lost'> {
    let unreadable = false
    try {
      const own = this.read(id)
      if (own) return own
    } catch (error) {
      if (!isDiskFault(error)) throw error
      unreadable = error.code !== 'STORE_DAMAGED'
    }
    try {
      return (await this.#pages.fetch(id)) ?? (unreadable || this.#roster.absent.length > 0 ? 'away' : 'lost')
    } catch (error) {
      if (!isUnanswered(error)) throw error
      return 'away'
    }
  }

  /** Writes the new pages among those that a record names. Returns what to call once the commit is on disk. */
  write(commit: Commit, named: readonly string[]): () => void {
    const kept = new Set(named)
    const all = [...this.drafts]
    const written = all.filter(([id]) => kept.has(id)).map(([id, bytes]) => this.#pages.write(commit, id, bytes))
    return () => {
      this.named = named
      for (const saved of written) saved()
      for (const [id, bytes] of all) if (this.drafts.delete(id)) this.draftBytes -= bytes.length
    }
  }

  release(): void {
    this.#pages.claims.delete(this)
  }
}
