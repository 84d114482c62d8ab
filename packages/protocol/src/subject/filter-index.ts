import { fieldAt } from './filter.ts'
import type { Filter } from './filter.ts'

/** Finds the items whose filters some data passes. Those that ask for equality are looked up, not tried in turn. */
export class FilterIndex<Item extends { readonly filter: Filter | undefined }> {
  /** Whether any item has a filter, so that `match` needs the data. */
  readonly filtered: boolean
  readonly #tried: Item[] = []
  readonly #fields: { steps: string[]; byValue: Map<unknown, Item[]> }[] = []

  constructor(items: readonly Item[]) {
    this.filtered = items.some(({ filter }) => filter)
    const byPath = new Map<string, Map<unknown, Item[]>>()
    for (const item of items) {
      const equality = item.filter?.equality
      if (!equality) {
        this.#tried.push(item)
        continue
      }
      const { steps, operands } = equality
      const path = steps.length === 1 ? steps[0] : steps.join('.')
      if (!byPath.has(path)) this.#fields.push({ steps, byValue: byPath.set(path, new Map()).get(path)! })
      const byValue = byPath.get(path)!
      for (let i = 0; i < operands.length; i++) {
        const listed = byValue.get(keyOf(operands[i]))
        if (!listed) byValue.set(keyOf(operands[i]), [item])
        else if (listed.at(-1) !== item) listed.push(item)
      }
    }
  }

  /** The filters and fields that every match goes through. */
  get cost(): number {
    return this.#tried.length + this.#fields.length
  }

  match(data: unknown): readonly Item[] {
    if (!this.filtered) return this.#tried
    const found = this.#tried.filter(({ filter }) => !filter || filter(data))
    for (const { steps, byValue } of this.#fields)
      for (const item of byValue.get(keyOf(fieldAt(data, steps))) ?? []) if (item.filter!(data)) found.push(item)
    return found
  }
}

/** A BigInt may equal a number. Near misses that share a key are told apart by the filter itself. */
function keyOf(value: unknown): unknown {
  return typeof value === 'bigint' ? Number(value) : value
}
