import type { Event } from '../contract/types.ts'

const WINDOW_MS = 600_000
/** At least this many ids are remembered, and at most twice as many. */
const GENERATION_IDS = 10_000

type First = Pick<Event, 'publisher' | 'seq' | 'time'>

/** The ids that a subscription has just had. */
export class RecentIds {
  #newer = new Map<string, First>()
  #older = new Map<string, First>()

  /** Whether another event had this one's id, by their publishers' clocks within the window. */
  isRepeat(id: string, { publisher, seq, time }: Event): boolean {
    const first = this.#newer.get(id) ?? this.#older.get(id)
    if (first && Math.abs(time - first.time) < WINDOW_MS) return first.seq !== seq || first.publisher !== publisher
    if (this.#newer.size >= GENERATION_IDS) [this.#older, this.#newer] = [this.#newer, new Map()]
    this.#newer.set(id, { publisher, seq, time })
    return false
  }
}
