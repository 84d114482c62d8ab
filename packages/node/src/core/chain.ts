/** A value's place in a chain. Not a literal: after one burst, V8 would make those in its old generation for good. */
export class Link<T> {
  readonly value: T
  /** Unset once it has been removed. */
  previous: Link<T> | undefined
  next: Link<T> | undefined

  constructor(value: T, previous?: Link<T>) {
    this.value = value
    this.previous = previous
  }
}

/**
 * A list for values that come and go by the thousand each second. A Set would do, but each time V8 rebuilds one, the
 * old table keeps the new one alive until a full collection, and with it every value that passes through.
 */
export class Chain<T> {
  size = 0
  readonly #head = new Link(undefined as T)
  #last = this.#head

  get first(): Link<T> | undefined {
    return this.#head.next
  }

  add(value: T): Link<T> {
    this.size++
    return (this.#last = this.#last.next = new Link(value, this.#last))
  }

  /** Returns false if it had been removed already. */
  remove(link: Link<T>): boolean {
    const { previous, next } = link
    if (!previous) return false
    previous.next = next
    if (next) next.previous = previous
    else this.#last = previous
    link.previous = link.next = undefined
    this.size--
    return true
  }

  /** The links that it has now, oldest first. */
  list(): Link<T>[] {
    const links: Link<T>[] = []
    for (let link = this.#head.next; link; link = link.next) links.push(link)
    return links
  }
}
