/** A seeded source of numbers (sfc32). Each part of a run forks its own, so one part's draws do not shift another's. */
export class Random {
  #a: number
  #b: number
  #c = 0x243f6a88
  #d = 1

  constructor(seed: number) {
    this.#a = seed | 0
    this.#b = Math.floor(seed / 2 ** 32) ^ 0x9e3779b9
    for (let round = 0; round < 15; round++) this.next()
  }

  /** A number in [0, 1). */
  next(): number {
    const sum = (((this.#a + this.#b) | 0) + this.#d) | 0
    this.#d = (this.#d + 1) | 0
    this.#a = this.#b ^ (this.#b >>> 9)
    this.#b = (this.#c + (this.#c << 3)) | 0
    this.#c = (((this.#c << 21) | (this.#c >>> 11)) + sum) | 0
    return (sum >>> 0) / 2 ** 32
  }

  chance(probability: number): boolean {
    return probability > 0 && this.next() < probability
  }

  between(low: number, high: number): number {
    return low + this.next() * (high - low)
  }

  /** A whole number from `low` to `high`, both included. */
  integer(low: number, high: number): number {
    return Math.floor(this.between(low, high + 1))
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.integer(0, items.length - 1)]
  }

  /** Up to `count` different items, in random order. */
  sample<Item>(items: Iterable<Item>, count: number): Item[] {
    const pool = [...items]
    const size = Math.max(0, Math.min(count, pool.length))
    for (let index = 0; index < size; index++) {
      const other = this.integer(index, pool.length - 1)
      ;[pool[index], pool[other]] = [pool[other], pool[index]]
    }
    return pool.slice(0, size)
  }

  fork(): Random {
    return new Random(Math.floor(this.next() * 2 ** 20) * 2 ** 32 + this.next() * 2 ** 32)
  }
}
