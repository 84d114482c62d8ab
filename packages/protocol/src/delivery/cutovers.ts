import type { Cutover } from '../wire/frame.ts'

/** Older cutovers are dropped: the receiver then takes those versions for late, and fetches what they missed. */
const MAX_CUTOVERS = 8

/** Where in a log each recent version of one peer's interest begins to apply. */
export class Cutovers {
  #list: { version: number; after: number; at: number }[] = []

  get newestVersion(): number {
    return this.#list.at(-1)?.version ?? -1
  }

  /** `version` applies after event `after`, which was published at `at`. The peer knows those before `applied`. */
  add(version: number, after: number, at: number, applied: number): void {
    this.#list = this.#list.filter(cutover => cutover.version >= applied).slice(1 - MAX_CUTOVERS)
    this.#list.push({ version, after, at })
  }

  report(now: number): Cutover[] {
    return this.#list.map(({ version, after, at }) => ({ version, after, ageMs: Math.max(0, Math.floor(now - at)) }))
  }
}
