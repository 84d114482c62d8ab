/** A binary heap. */
export class Heap<Item> {
  readonly #items: Item[] = []
  readonly #before: (a: Item, b: Item) => boolean

  constructor(before: (a: Item, b: Item) => boolean) {
    this.#before = before
  }

  get size(): number {
    return this.#items.length
  }

  get first(): Item | undefined {
    return this.#items[0]
  }

  push(item: Item): void {
    const items = this.#items
    let at = items.length
    for (let parent; at > 0 && this.#before(item, items[(parent = (at - 1) >> 1)]); at = parent)
      items[at] = items[parent]
    items[at] = item
  }

  shift(): Item | undefined {
    const items = this.#items
    const [first] = items
    const last = items.pop()
    if (last === undefined || items.length === 0) return first
    let at = 0
    for (let child = 1; child < items.length; at = child, child = 2 * at + 1) {
      if (child + 1 < items.length && this.#before(items[child + 1], items[child])) child++
      if (!this.#before(items[child], last)) break
      items[at] = items[child]
    }
    items[at] = last
    return first
  }

  /** Empties it, and returns what it held in no order. */
  drain(): Item[] {
    return this.#items.splice(0)
  }
}
