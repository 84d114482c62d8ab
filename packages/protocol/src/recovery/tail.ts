import type { Covered } from '../delivery/assembler.ts'
import { Fifo } from '../fifo.ts'
import { offsetAfter } from '../wire/batch.ts'

const MAX_TAIL_BYTES = 8 * 1024 * 1024
const MAX_TOTAL_BYTES = 32 * 1024 * 1024
const BATCH_COST_BYTES = 256

/**
 * The newest live batches of one publisher, kept while a reader is catching up. Fetching alone would chase a busy
 * publisher for ever; the tail is what closes the last stretch.
 */
export class Tail {
  readonly #batches = new Fifo<Covered>()
  /** Shared by all the tails of a node. */
  readonly #total: { bytes: number }
  #bytes = 0

  constructor(total: { bytes: number }) {
    this.#total = total
  }

  add(covered: Covered): void {
    this.#batches.push(covered)
    this.#count(covered.batch.length + BATCH_COST_BYTES)
    while (this.#batches.length > 1 && (this.#bytes > MAX_TAIL_BYTES || this.#total.bytes > MAX_TOTAL_BYTES)) {
      this.#count(-this.#batches.shift()!.batch.length - BATCH_COST_BYTES)
    }
  }

  /** The first batch with anything after `seq`, cut to start no earlier. A gap may lie before it. */
  after(seq: number): Covered | undefined {
    let low = 0
    for (let high = this.#batches.length; low < high;) {
      const middle = (low + high) >> 1
      if (this.#batches.at(middle)!.to > seq) high = middle
      else low = middle + 1
    }
    const next = this.#batches.at(low)
    if (!next || next.from >= seq) return next
    return { from: seq, to: next.to, batch: next.batch.subarray(offsetAfter(next.batch, seq)) }
  }

  clear(): void {
    this.#batches.drain()
    this.#count(-this.#bytes)
  }

  #count(bytes: number): void {
    this.#bytes += bytes
    this.#total.bytes += bytes
  }
}
