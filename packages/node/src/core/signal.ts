/** Tells the parts of a node that something has happened, in the order in which they asked. */
export class Signal<Args extends unknown[] = []> {
  readonly #listeners = new Set<(...args: Args) => void>()
  readonly #onError: ((error: unknown) => void) | undefined

  /** With `onError`, a listener that throws stops neither the others nor the caller. */
  constructor(onError?: (error: unknown) => void) {
    this.#onError = onError
  }

  /** Returns a function that stops listening. */
  listen(listener: (...args: Args) => void): () => void {
    this.#listeners.add(listener)
    return () => void this.#listeners.delete(listener)
  }

  raise(...args: Args): void {
    if (this.#listeners.size === 0) return
    for (const listener of this.#listeners) {
      try {
        listener(...args)
      } catch (error) {
        if (!this.#onError) throw error
        this.#onError(error)
      }
    }
  }
}
