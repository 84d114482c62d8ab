import type { Covered } from '../delivery/assembler.ts'
import { joinBatches } from '../wire/batch.ts'
import { MAX_TRANSACTION_BYTES, SIZE_MASK, TRANSACTION, seqAt, transactionEndAt, viewOf } from '../wire/record.ts'

/** Holds back a transaction's events until the stream is covered to its end, so that readers get all or none. */
export class TransactionGate {
  /** Everything up to here has been let through, or skipped. */
  position: number
  #held: Uint8Array[] = []
  #heldBytes = 0
  #awaitedSeq = 0

  constructor(position: number) {
    this.position = position
  }

  /** Takes the next batch, which covers up to `to`, and returns what can be let through. */
  pass(to: number, batch: Uint8Array): Covered | undefined {
    const open = firstOpen(batch, to)
    if (to < this.#awaitedSeq && this.#heldBytes <= MAX_TRANSACTION_BYTES) {
      this.#hold(batch)
      return undefined
    }

    const from = this.position
    const whole = open === batch.length
    const passed = joinBatches([...this.#held, whole ? batch : batch.subarray(0, open)])
    this.skipTo(whole ? to : seqAt(batch, open) - 1)
    if (!whole) {
      this.#awaitedSeq = transactionEndAt(batch, open)
      this.#hold(batch.subarray(open))
    }
    return this.position > from ? { from, to: this.position, batch: passed } : undefined
  }

  /** Drops what is held. Whoever fills the gap fetches it again. */
  skipTo(seq: number): void {
    this.position = seq
    if (this.#awaitedSeq === 0) return
    this.#held = []
    this.#heldBytes = this.#awaitedSeq = 0
  }

  /** The end of a transaction that has begun to arrive, or the position. */
  get awaited(): number {
    return Math.max(this.position, this.#awaitedSeq)
  }

  #hold(batch: Uint8Array): void {
    if (batch.length > 0) this.#held.push(batch)
    this.#heldBytes += batch.length
  }
}

/** Where the first transaction that goes on past `to` begins, or the batch's length. */
function firstOpen(batch: Uint8Array, to: number): number {
  const view = viewOf(batch)
  let at = 0
  while (at < batch.length) {
    const head = view.getInt32(at, true)
    if ((head >>> 24) & TRANSACTION && transactionEndAt(batch, at) > to) break
    at += head & SIZE_MASK
  }
  return at
}
