import type { Cursor } from '@shoal/protocol/recovery'

/** A cursor that moves with every event. A run of one publisher's events is written to its table once. */
export class MovingCursor {
  #cursor: Cursor = { positions: {}, marks: {}, origins: [], since: 0 }
  #publisher: string | undefined
  #position = 0
  readonly #folded: ReadonlyMap<string, number> | undefined

  /** `folded` has positions that have been dropped from the cursor, and still hold. */
  constructor(folded?: ReadonlyMap<string, number>) {
    this.#folded = folded
  }

  /** It may be changed. Its positions are good until the next `advance`. */
  get cursor(): Cursor {
    if (this.#publisher !== undefined && this.#position > 0) this.#cursor.positions[this.#publisher] = this.#position
    this.#publisher = undefined
    return this.#cursor
  }

  /** Returns false if the cursor was there already. */
  advance(publisher: string, seq: number): boolean {
    if (publisher !== this.#publisher) {
      this.#position = this.cursor.positions[publisher] ?? this.#folded?.get(publisher) ?? 0
      this.#publisher = publisher
    }
    if (seq <= this.#position) return false
    this.#position = seq
    return true
  }
}
