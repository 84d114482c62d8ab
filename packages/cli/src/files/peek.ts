export interface Peeked<Item> {
  head: Item[]
  /** Whether `head` is everything. */
  complete: boolean
  /** Every item, from the first. */
  all: AsyncIterable<Item>
}

/** Reads ahead until `enough`, without using the items up. A failure after the first item waits its turn in `all`. */
export async function peek<Item>(items: AsyncIterable<Item>, enough: (head: Item[]) => boolean): Promise<Peeked<Item>> {
  const iterator = items[Symbol.asyncIterator]()
  const head: Item[] = []
  let complete = false
  let failure: unknown
  try {
    while (!complete && !enough(head)) {
      const next = await iterator.next()
      if (next.done) complete = true
      else head.push(next.value)
    }
  } catch (error) {
    if (head.length === 0) throw error
    failure = error
  }
  async function* all(): AsyncGenerator<Item> {
    try {
      yield* head
      if (failure) throw failure
      yield* { [Symbol.asyncIterator]: () => iterator }
    } finally {
      await iterator.return?.()
    }
  }
  return { head, complete, all: all() }
}
