const MAX_PAGE_KEYS = 512

/** The index of the first of `count` items for which `below` is false. */
function lowerBound(count: number, below: (index: number) => boolean): number {
  let low = 0
  for (let high = count; low < high;) {
    const middle = (low + high) >> 1
    if (below(middle)) low = middle + 1
    else high = middle
  }
  return low
}

/** A map that also reads ranges of its keys in order. */
export class OrderedTable<Value> {
  readonly values = new Map<string, Value>()
  /** Sorted, and never empty. */
  readonly #pages: string[][] = []

  set(key: string, value: Value): void {
    const known = this.values.has(key)
    this.values.set(key, value)
    if (known) return
    if (this.#pages.length === 0) return void this.#pages.push([key])
    const [at, index] = this.#find(key)
    const page = this.#pages[at]
    page.splice(index, 0, key)
    if (page.length > MAX_PAGE_KEYS) this.#pages.splice(at + 1, 0, page.splice(MAX_PAGE_KEYS / 2))
  }

  delete(key: string): void {
    if (!this.values.delete(key)) return
    const [at, index] = this.#find(key)
    this.#pages[at].splice(index, 1)
    if (this.#pages[at].length === 0) this.#pages.splice(at, 1)
  }

  /** Keys with `start <= key < end`. */
  *keys(start: string, end: string, reverse: boolean): Generator<string> {
    const pages = this.#pages
    if (pages.length === 0) return
    const step = reverse ? -1 : 1
    let [at, index] = this.#find(reverse ? end : start)
    if (reverse) index--
    while (pages[at]) {
      const key = pages[at][index]
      if (key === undefined) {
        at += step
        index = reverse ? (pages[at]?.length ?? 0) - 1 : 0
      } else if (key < start || key >= end) return
      else {
        yield key
        index += step
      }
    }
  }

  /** Where the key is, or would go. */
  #find(key: string): [page: number, index: number] {
    const pages = this.#pages
    const at = lowerBound(pages.length - 1, index => pages[index][pages[index].length - 1] < key)
    return [at, lowerBound(pages[at].length, index => pages[at][index] < key)]
  }
}
