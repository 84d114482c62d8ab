/** Tells the parts of a node that something has happened, in the order in which they asked. */
export class Signal<Args extends unknown[] = []> {
  readonly #listeners = new Set<(...args: Args) => void>()

  /** Returns a function that stops listening. */
  listen(listener: (...args: Args) => void): () => void {
    this.#listeners.add(listener)
    return () => void this.#listeners.delete(listener)
  }

  raise(...args: Args): void {
    if (this.#listeners.size > 0) for (const listener of this.#listeners) listener(...args)
  }
}
