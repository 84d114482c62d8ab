/**
 * A binary heap by time, and then by order of entry. Its keys lie side by side in one typed array: a large run spends
 * its time waiting for memory.
 */
export class Timetable<Item> {
  /** The time of the item that `take` last returned. */
  takenAtMs = 0
  #keys = new Float64Array(256)
  readonly #items: Item[] = []
  #entries = 0

  add(atMs: number, item: Item): void {
    const items = this.#items
    let index = items.length
    if (2 * index === this.#keys.length) {
      const larger = new Float64Array(4 * index)
      larger.set(this.#keys)
      this.#keys = larger
    }
    items.push(item)
    while (index > 0 && this.#keys[2 * ((index - 1) >> 1)] > atMs) index = this.#move((index - 1) >> 1, index)
    this.#put(index, atMs, this.#entries++, item)
  }

  take(): Item | undefined {
    const keys = this.#keys
    const items = this.#items
    const first = items[0]
    const last = items.pop() as Item
    const count = items.length
    this.takenAtMs = keys[0]
    if (count === 0) return first
    let index = 0
    for (let child = 1; child < count; child = 2 * index + 1) {
      if (child + 1 < count && this.#before(child + 1, child)) child++
      if (!this.#before(child, count)) break
      index = this.#move(child, index)
    }
    this.#put(index, keys[2 * count], keys[2 * count + 1], last)
    return first
  }

  #before(a: number, b: number): boolean {
    const keys = this.#keys
    return keys[2 * a] < keys[2 * b] || (keys[2 * a] === keys[2 * b] && keys[2 * a + 1] < keys[2 * b + 1])
  }

  /** Returns the place that it left. */
  #move(from: number, to: number): number {
    this.#put(to, this.#keys[2 * from], this.#keys[2 * from + 1], this.#items[from])
    return from
  }

  #put(index: number, atMs: number, entry: number, item: Item): void {
    this.#keys[2 * index] = atMs
    this.#keys[2 * index + 1] = entry
    this.#items[index] = item
  }
}
