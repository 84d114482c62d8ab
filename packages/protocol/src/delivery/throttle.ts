import { Task } from '../agenda.ts'
import type { Agenda } from '../agenda.ts'

/** About 100 MB a second, which a gigabit interface carries, in bursts that its queue holds. */
const SLOT_BYTES = 200 * 1024
const SLOT_MS = 2

/**
 * Spreads out small datagrams that go to many peers. Each peer's window allows it a few frames, but all of those in one
 * turn would overflow the interface's queue. The last peers would lose every frame, and their paths would seem
 * congested. Routes that find the slot used up take their turns in order.
 */
export class Throttle extends Task {
  readonly #agenda: Agenda
  readonly #waiting = new Set<Task>()
  #serving = false
  #leftBytes = 0
  #slotEndsAt = 0

  constructor(agenda: Agenda) {
    super()
    this.#agenda = agenda
  }

  /** Whether the route may send a datagram now. If not, it is polled when it may. */
  admits(route: Task, now: number): boolean {
    this.#refill(now)
    if (this.#leftBytes > 0 && (this.#serving || this.#waiting.size === 0)) return true
    if (this.#waiting.add(route).size === 1) this.#agenda.soon(this)
    return false
  }

  charge(bytes: number): void {
    this.#leftBytes -= bytes
  }

  poll(now: number): number {
    this.#refill(now)
    for (const route of this.#waiting) {
      if (this.#leftBytes <= 0) return this.#slotEndsAt
      this.#waiting.delete(route)
      this.#serving = true
      try {
        this.#agenda.run(route, now)
      } finally {
        this.#serving = false
      }
    }
    return Infinity
  }

  #refill(now: number): void {
    if (now < this.#slotEndsAt) return
    this.#slotEndsAt = now + SLOT_MS
    this.#leftBytes = SLOT_BYTES
  }
}
