import { MatchIndex } from '@shoal/protocol/subject'
import type { Commit, Writer } from '../writer.ts'

/** Given the last row before those that may hold its jobs. */
export type Wake = (row: number) => void

/** Wakes the queues that a write has jobs for, so that the others cost it nothing. */
export class Arrivals {
  readonly #index = new MatchIndex<Wake>()
  readonly #patterns = new Map<Wake, readonly string[]>()
  #row: number

  constructor(writer: Writer) {
    this.#row = writer.meta.row
    writer.synced.listen(commit => this.#handleSynced(commit))
  }

  /** With no patterns, it stops. */
  follow(wake: Wake, patterns: readonly string[]): void {
    for (const pattern of this.#patterns.get(wake) ?? []) this.#index.remove(pattern, wake)
    for (const pattern of patterns) this.#index.add(pattern, wake)
    if (patterns.length > 0) this.#patterns.set(wake, patterns)
    else this.#patterns.delete(wake)
  }

  #handleSynced({ meta, subjects, holed }: Commit): void {
    const before = this.#row
    this.#row = meta.row
    const woken = new Set(holed ? this.#patterns.keys() : [])
    for (const subject of subjects) {
      if (woken.size === this.#patterns.size) break
      for (const wake of this.#index.match(subject)) woken.add(wake)
    }
    for (const wake of woken) wake(before)
  }
}
