export type CheckName =
  | 'order'
  | 'duplicate'
  | 'integrity'
  | 'silent-loss'
  | 'needless-loss'
  | 'stored'
  | 'memory'
  | 'convergence'
  | 'transaction'
  | 'state'
  | 'group'
  | 'queue'
  | 'progress'
  | 'deadline'

/** A broken promise. */
export interface Violation {
  check: CheckName
  atMs: number
  message: string
}

export type Finding = Omit<Violation, 'atMs'>

/** One fault tends to break the same promise many times over. */
const MAX_PER_CHECK = 10

export class Violations {
  readonly list: Violation[] = []
  readonly #now: () => number
  readonly #counts = new Map<CheckName, number>()

  constructor(now: () => number) {
    this.#now = now
  }

  add(check: CheckName, message: string, atMs = this.#now()): void {
    const count = this.#counts.get(check) ?? 0
    this.#counts.set(check, count + 1)
    if (count < MAX_PER_CHECK) this.list.push({ check, atMs: Math.round(atMs), message })
  }
}
