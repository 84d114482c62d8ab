import { Fifo } from '@shoal/protocol'

const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined }

/** Turns items that are handed over one at a time into an async iterator. An item is finished when the next is asked for. */
export class Pull<T> implements AsyncIterableIterator<T> {
  readonly #askers = new Fifo<{ resolve(result: IteratorResult<T>): void; reject(error: unknown): void }>()
  readonly #onReturn: () => Promise<void>
  readonly #isStale: (item: T) => boolean
  #offered: { item: T } | undefined
  #finish: ((taken: boolean) => void) | undefined
  #end: { error: unknown; after: () => Promise<void> } | undefined

  /** An item that `isStale` by the time that the loop comes for it is finished unseen. */
  constructor(onReturn: () => Promise<void>, isStale: (item: T) => boolean = () => false) {
    this.#onReturn = onReturn
    this.#isStale = isStale
  }

  /** Whether an item has been offered, and the loop has not yet come for it. */
  get untaken(): boolean {
    return this.#offered !== undefined
  }

  /** Resolves once the loop asks for the item after it, or with false if it never got this one. */
  offer(item: T): Promise<boolean> | boolean {
    if (this.#end) return false
    const asker = this.#askers.shift()
    if (asker) asker.resolve({ done: false, value: item })
    else this.#offered = { item }
    return this.#askers.length > 0 || new Promise(resolve => (this.#finish = resolve))
  }

  /** Ends the loop, with an error if given. The last `next` waits for `after`. */
  end(error?: unknown, after: () => Promise<void> = () => Promise.resolve()): void {
    if (this.#end) return
    this.#end = { error, after }
    if (this.#offered) this.#release(false)
    this.#offered = undefined
    for (const { resolve, reject } of this.#askers.drain()) this.#ending().then(resolve, reject)
  }

  next(): Promise<IteratorResult<T>> {
    if (this.#offered) {
      const { item } = this.#offered
      this.#offered = undefined
      if (!this.#isStale(item)) return Promise.resolve({ done: false, value: item })
    }
    this.#release(true)
    return this.#end ? this.#ending() : new Promise((resolve, reject) => this.#askers.push({ resolve, reject }))
  }

  async return(): Promise<IteratorResult<T>> {
    await this.#onReturn()
    return DONE
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  #release(taken: boolean): void {
    const finish = this.#finish
    this.#finish = undefined
    finish?.(taken)
  }

  async #ending(): Promise<IteratorResult<T>> {
    const end = this.#end!
    const { error } = end
    end.error = undefined
    await end.after()
    if (error) throw error
    return DONE
  }
}
