/** Runs tasks one after another, whether or not they fail. */
export class Turns {
  /** Tasks that are waiting or running. */
  length = 0
  #last: Promise<unknown> = Promise.resolve()

  run<T>(task: () => Promise<T>): Promise<T> {
    this.length++
    const result = this.#last.then(task).finally(() => this.length--)
    this.#last = result.catch(() => {})
    return result
  }
}
