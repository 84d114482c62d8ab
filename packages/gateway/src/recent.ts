/** A map that forgets its oldest entries, to stay within a count and a size. */
export class Recent<Value> {
  readonly #maxEntries: number
  readonly #maxBytes: number
  readonly #entries = new Map<string, { value: Value; bytes: number }>()
  /** It always stands at the oldest. Starting afresh would walk past every entry that has been deleted. */
  #oldest: Iterator<string, undefined> | undefined
  #bytes = 0

  constructor(maxEntries: number, maxBytes = Infinity) {
    this.#maxEntries = maxEntries
    this.#maxBytes = maxBytes
  }

  get(key: string): Value | undefined {
    return this.#entries.get(key)?.value
  }

  /** A key that is there already keeps its place in the order. */
  set(key: string, value: Value, bytes = 0): void {
    const entries = this.#entries
    this.#bytes += bytes - (entries.get(key)?.bytes ?? 0)
    entries.set(key, { value, bytes })
    while (entries.size > this.#maxEntries || (this.#bytes > this.#maxBytes && entries.size > 1)) {
      const forgotten = (this.#oldest ??= entries.keys()).next().value!
      this.#bytes -= entries.get(forgotten)!.bytes
      entries.delete(forgotten)
    }
  }
}
