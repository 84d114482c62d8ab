import type { Machine } from '../virtual/machine.ts'
import type { Incarnation } from './records.ts'

/** A fault is felt for this long after its end: links break, are dialled again, and peers are found. */
const AFTERMATH_MS = 20_000

interface Trouble {
  /** Undefined for the whole network. */
  machines: ReadonlySet<Machine> | undefined
  toMs: number
}

/** When which machines were under a fault. Some promises hold only between nodes that were not. */
export class Troubles {
  readonly #now: () => number
  readonly #all: Trouble[] = []

  constructor(now: () => number) {
    this.#now = now
  }

  /** Returns the function that ends it. */
  begin(machines?: Iterable<Machine>): () => void {
    const trouble = { machines: machines && new Set(machines), toMs: Infinity }
    this.#all.push(trouble)
    return () => void (trouble.toMs = Math.min(trouble.toMs, this.#now()))
  }

  /** Whether any of the parties, or with none given anything at all, has been troubled between then and now. */
  since(sinceMs: number, parties?: readonly Incarnation[]): boolean {
    return this.#all.some(
      ({ machines, toMs }) =>
        toMs + AFTERMATH_MS >= sinceMs &&
        (!machines || !parties || parties.some(({ host }) => machines.has(host.process.machine))),
    )
  }
}
