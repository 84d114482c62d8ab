import type { Reply } from '../wire/methods.ts'

/** Publishes in a row that wait for the same thing. */
export interface Run {
  count: number
  /** Whether they are safe. It is undefined until that is known. */
  safe: boolean | undefined
  next: Run | undefined
}

/** Confirms a channel's publishes in order. One frame answers all that were settled alike in a turn. */
export class Confirms {
  readonly #send: (reply: Reply) => void
  #first: Run | undefined
  #last: Run | undefined
  #answered = 0
  #scheduled = false

  constructor(send: (reply: Reply) => void) {
    this.#send = send
  }

  /** Counts a publish. Until the next is counted and while the run is not settled, its `count` may be raised. */
  add(): Run {
    const run = { count: 1, safe: undefined, next: undefined }
    if (this.#first) this.#last!.next = run
    else this.#first = run
    return (this.#last = run)
  }

  settle(run: Run, safe: boolean): void {
    run.safe = safe
    if (this.#scheduled) return
    this.#scheduled = true
    process.nextTick(() => this.flush())
  }

  flush(): void {
    this.#scheduled = false
    for (let safe; (safe = this.#first?.safe) !== undefined;) {
      let count = 0
      for (; this.#first?.safe === safe; this.#first = this.#first.next) count += this.#first.count
      const tags = { tag: (this.#answered += count), multiple: count > 1 }
      this.#send(safe ? { name: 'basic.ack', ...tags } : { name: 'basic.nack', ...tags, requeue: false })
    }
  }
}
