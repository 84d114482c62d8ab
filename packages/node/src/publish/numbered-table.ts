const SLOTS = 1024

/** Entries under rising numbers. The newest stay out of a Map, whose churn would cost as much as all else in a request. */
export class NumberedTable<Entry extends { readonly number: number }> {
  size = 0
  #slots: (Entry | undefined)[] | undefined
  readonly #older = new Map<number, Entry>()

  get(number: number): Entry | undefined {
    const entry = this.#slots?.[number % SLOTS]
    return entry?.number === number ? entry : this.#older.get(number)
  }

  add(entry: Entry): void {
    const slots = (this.#slots ??= Array.from({ length: SLOTS }))
    const displaced = slots[entry.number % SLOTS]
    if (displaced) this.#older.set(displaced.number, displaced)
    slots[entry.number % SLOTS] = entry
    this.size++
  }

  delete(number: number): void {
    if (this.#slots?.[number % SLOTS]?.number === number) this.#slots[number % SLOTS] = undefined
    else if (!this.#older.delete(number)) return
    this.size--
  }

  /** Oldest first. */
  list(): Entry[] {
    const newest = (this.#slots ?? []).filter(entry => entry !== undefined)
    return [...this.#older.values(), ...newest].toSorted((a, b) => a.number - b.number)
  }
}
