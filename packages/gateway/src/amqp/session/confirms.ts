import type { Reply } from '../wire/methods.ts'

/** Numbers a channel's publishes, and confirms them in order. One frame answers all that were settled alike in a turn. */
export class Confirms {
  readonly #send: (reply: Reply) => void
  /** Whether each is safe, for those that are settled and not yet answered. */
  readonly #outcomes = new Map<number, boolean>()
  #published = 0
  #answered = 0
  #scheduled = false

  constructor(send: (reply: Reply) => void) {
    this.#send = send
  }

  next(): number {
    return ++this.#published
  }

  settle(tag: number, safe: boolean): void {
    this.#outcomes.set(tag, safe)
    if (this.#scheduled) return
    this.#scheduled = true
    process.nextTick(() => this.flush())
  }

  flush(): void {
    this.#scheduled = false
    const outcomes = this.#outcomes
    for (let safe; (safe = outcomes.get(this.#answered + 1)) !== undefined;) {
      const first = this.#answered + 1
      while (outcomes.get(this.#answered + 1) === safe) outcomes.delete(++this.#answered)
      const run = { tag: this.#answered, multiple: this.#answered > first }
      this.#send(safe ? { name: 'basic.ack', ...run } : { name: 'basic.nack', ...run, requeue: false })
    }
  }
}
