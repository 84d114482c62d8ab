import type { Event, Join, Leave, Node, Subscription } from '@shoal/node'

/** The longest that a subscription which is still opening holds back the others' events. */
const MAX_HOLD_MS = 100
const MAX_HELD = 65_536

/** Must not throw. */
type Take = (event: Event) => void

export interface PeerListener {
  join(peer: Join): void
  leave(peer: Leave): void
}

interface Arrival {
  event: Event
  take: Take
  /** How many subscriptions had been begun when it came. */
  begun: number
}

/**
 * What a node hears for the namespaces of one server, in each publisher's order across all their subjects.
 *
 * A node keeps that order among subscriptions that are open and quick, so the handler here only takes note. One that is
 * still opening keeps its events until it has opened, so meanwhile the others' wait, and its own are put among them.
 */
export class Inbox {
  readonly node: Node
  readonly #listeners = new Set<PeerListener>()
  /** The numbers of the subscriptions that are opening, oldest first. */
  readonly #opening = new Set<number>()
  #begun = 0
  #held: Arrival[] = []
  #flushDue = false

  constructor(node: Node) {
    this.node = node
  }

  /** Returns a way to stop. A server may have any number of namespaces, and the node has one listener for all. */
  listen(listener: PeerListener): () => void {
    if (this.#listeners.add(listener).size === 1) this.node.on('join', this.#onJoin).on('leave', this.#onLeave)
    return () => {
      if (this.#listeners.delete(listener) && this.#listeners.size === 0)
        this.node.off('join', this.#onJoin).off('leave', this.#onLeave)
    }
  }

  async subscribe(subjects: string[], take: Take): Promise<Subscription> {
    const number = ++this.#begun
    this.#opening.add(number)
    const opened = (): void => {
      clearTimeout(timer)
      if (this.#opening.delete(number)) this.#flushSoon()
    }
    const timer = setTimeout(opened, MAX_HOLD_MS)
    try {
      return await this.node.subscribe(subjects, event => this.#add({ event, take, begun: this.#begun }))
    } finally {
      // Its first events are handed over in the next turn.
      setImmediate(opened)
    }
  }

  readonly #onJoin = (peer: Join): void => this.#listeners.forEach(listener => listener.join(peer))

  readonly #onLeave = (peer: Leave): void => {
    // Its last words come first.
    this.#flush(Infinity)
    this.#listeners.forEach(listener => listener.leave(peer))
  }

  #add(arrival: Arrival): void {
    const held = this.#held
    const { publisher, seq } = arrival.event
    let place = held.length
    for (let at = place - 1; at >= 0; at--) {
      const other = held[at].event
      if (other.publisher !== publisher) continue
      if (other.seq <= seq) break
      place = at
    }
    if (place === held.length) held.push(arrival)
    else held.splice(place, 0, { ...arrival, begun: held[place].begun })
    if (held.length >= MAX_HELD) this.#flush(Infinity)
    else this.#flushSoon()
  }

  #flushSoon(): void {
    if (this.#flushDue) return
    this.#flushDue = true
    queueMicrotask(() => {
      this.#flushDue = false
      const [oldest = Infinity] = this.#opening
      this.#flush(oldest)
    })
  }

  /** Hands over what came before the subscription with this number was begun. */
  #flush(opening: number): void {
    const blocked = this.#held.findIndex(({ begun }) => begun >= opening)
    for (const { event, take } of this.#held.splice(0, blocked < 0 ? Infinity : blocked)) take(event)
  }
}
