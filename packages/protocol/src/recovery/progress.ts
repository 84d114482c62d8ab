import { withMark } from './cursor.ts'
import type { Cursor } from './cursor.ts'

const MAX_FOLDED = 4096

/** A cursor that moves with every event. A run of one publisher's events is written to its table once. */
class MovingCursor {
  readonly #cursor: Cursor = { positions: {}, marks: {}, origins: [], since: 0 }
  readonly #folded: ReadonlyMap<string, number>
  #publisher: string | undefined
  #position = 0

  constructor(folded: ReadonlyMap<string, number>) {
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
      this.#position = this.cursor.positions[publisher] ?? this.#folded.get(publisher) ?? 0
      this.#publisher = publisher
    }
    if (seq <= this.#position) return false
    this.#position = seq
    return true
  }
}

/** A reader's two cursors: what it has `received`, and what it has `done`. Only the second is ever saved. */
export class Progress {
  /** While this holds, live events pass the reader by. */
  replaying = true
  /** Whether `done` has moved since the last checkpoint. */
  moved = false
  /** The marks that checkpoints have come back with. Positions may have been folded into them. */
  checked: Cursor['marks'] = {}

  /** Positions dropped from the cursors. A store that has not copied the seals would give those events again. */
  readonly #folded = new Map<string, number>()
  readonly #received = new MovingCursor(this.#folded)
  readonly #done = new MovingCursor(this.#folded)
  readonly #afterHandled: (task: () => void) => void

  /** `afterHandled` runs a task once all that the reader has been given so far is handled. */
  constructor(afterHandled: (task: () => void) => void) {
    this.#afterHandled = afterHandled
  }

  get received(): Cursor {
    return this.#received.cursor
  }

  get done(): Cursor {
    return this.#done.cursor
  }

  /** Every source gives a publisher's events in order, so one number is enough to let each through once. */
  admit(publisher: string, seq: number): boolean {
    return this.#received.advance(publisher, seq)
  }

  finish(publisher: string, seq: number): void {
    this.#done.advance(publisher, seq)
    this.moved = true
  }

  /** The reader has been given all that there is for it up to `seq`. */
  reach(publisher: string, seq: number): void {
    if (this.admit(publisher, seq)) this.#afterHandled(() => this.finish(publisher, seq))
  }

  /** The same for a store's rows up to `mark`. */
  reachMark(store: string, mark: number): void {
    this.received.marks = withMark(this.received.marks, store, Math.max(mark, this.checked[store] ?? 0))
    this.#afterHandled(() => {
      this.done.marks = withMark(this.done.marks, store, Math.max(mark, this.done.marks[store] ?? 0))
      this.moved = true
    })
  }

  /** Takes a store's answer to a checkpoint. A mark below the one sent means that the store was restored. */
  confirmMark(store: string, mark: number, sent: number): void {
    this.checked = withMark(this.checked, store, mark)
    for (const cursor of [this.done, this.received])
      cursor.marks = withMark(cursor.marks, store, mark < sent ? mark : Math.max(mark, cursor.marks[store] ?? 0))
  }

  /** Nothing up to `seq` is for the reader. */
  skip(publisher: string, seq: number): void {
    for (const { positions } of [this.done, this.received])
      if (seq > (positions[publisher] ?? 0)) positions[publisher] = seq
  }

  /** Drops a position that the marks imply. */
  fold(publisher: string): void {
    this.#folded.set(publisher, this.done.positions[publisher])
    if (this.#folded.size > MAX_FOLDED) this.#folded.delete(this.#folded.keys().next().value!)
    delete this.done.positions[publisher]
    delete this.received.positions[publisher]
    this.moved = true
  }

  /** Puts a folded position back, for a store that does not know it. */
  unfold(publisher: string): void {
    this.skip(publisher, this.#folded.get(publisher) ?? 0)
    if (this.#folded.delete(publisher)) this.moved = true
  }
}
