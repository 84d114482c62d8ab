import { Fifo } from '@shoal/protocol'
import type { Audience, Route } from '@shoal/protocol'
import type { Core } from '../core/core.ts'

interface Passed {
  /** Where it stands in this node's log. */
  seq: number
  lost(): void
}

/**
 * The events that this node has passed to other members, until those confirm them. No store keeps them, and a member
 * cannot tell that a gap held one. So this node reports each that leaves its log unconfirmed.
 */
export class PassedOn {
  readonly #unconfirmed = new Map<Route, Fifo<Passed>>()

  constructor(core: Core) {
    core.polled.listen(() => this.#review())
  }

  add(seq: number, { routes }: Audience, lost: () => void): void {
    for (const route of routes) {
      if (route.peer.isStore) continue
      const passed = this.#unconfirmed.get(route) ?? new Fifo<Passed>()
      passed.push({ seq, lost })
      this.#unconfirmed.set(route, passed)
    }
  }

  #review(): void {
    for (const [route, passed] of this.#unconfirmed) {
      while (passed.length > 0 && passed.at(0)!.seq <= Math.max(route.floor, route.position)) {
        const { seq, lost } = passed.shift()!
        if (seq <= route.floor) lost()
      }
      if (passed.length === 0 || route.closed) this.#unconfirmed.delete(route)
    }
  }
}
