import type { Ledger } from './ledger.ts'
import type { Incarnation } from './records.ts'
import { isSilence } from './troubles.ts'
import type { Trouble } from './troubles.ts'

/** Nobody is given up for dead after a shorter silence. */
const LEAST_SILENCE_MS = 500
/** A fault that lasts can repeat work as it begins, on its far side, and as it ends. A death does so once. */
const REPEATS = { death: 1, lasting: 3 }

/** A piece of work that was done, or begun, and comes again. */
export interface Repeat {
  /** Names the event and who is owed it. Each fault has an allowance for each name. */
  name: string
  /** The node that had it. */
  doer: Incarnation
  /** A node that was given up on, and so does it a second time. */
  rival?: Incarnation
  /** The stores that should have remembered. */
  keepers: readonly Incarnation[]
  startedAtMs: number
  endedAtMs: number
}

/** Decides whether a fault accounts for a repeat or an overlap. A clean restart accounts for neither. */
export class Excuses {
  readonly #ledger: Ledger
  readonly #spent = new Map<Trouble, Map<string, number>>()

  constructor(ledger: Ledger) {
    this.#ledger = ledger
  }

  /** The fault must have touched the work, or the news that it was done, on its way to every replica. */
  allowRepeat({ name, doer, rival, keepers, startedAtMs, endedAtMs }: Repeat): boolean {
    const touching = this.#ledger.troubles.inFlight([doer, ...keepers], startedAtMs, endedAtMs)
    const silences = rival ? this.#ledger.troubles.felt([rival, doer], startedAtMs).filter(isSilence) : []
    return this.#spend(name, [...touching, ...silences, ...this.findAmnesia(keepers)])
  }

  /** Two jobs of a key overlap only if a worker was frozen or cut off, or the replicas did not know of each other. */
  allowOverlap(
    name: string,
    workers: readonly Incarnation[],
    keepers: readonly Incarnation[],
    sinceMs: number,
  ): boolean {
    const felt = this.#ledger.troubles.felt([...workers, ...keepers], sinceMs)
    return this.#spend(`overlap of ${name}`, [
      ...felt.filter(one => isSilence(one) || one.kind === 'stale'),
      ...this.findAmnesia(keepers),
    ])
  }

  /** Lost disks that no replica was sure to make good: there was none, or each was in trouble before it had. */
  findAmnesia(keepers: readonly Incarnation[]): Trouble[] {
    const { troubles } = this.#ledger
    return troubles.lostDisks.filter(({ kind, machine, fromMs }) => {
      const victim = keepers.find(({ host }) => host.process.machine === machine)
      // Damage is mended only once it has been read.
      const untilMs = kind === 'wipe' ? fromMs : this.#ledger.now()
      const failed = (other: Incarnation): boolean =>
        troubles.inFlight([victim as Incarnation, other], fromMs, untilMs).some(one => one.machine !== machine)
      return victim && keepers.every(other => other === victim || failed(other))
    })
  }

  #spend(name: string, candidates: readonly Trouble[]): boolean {
    for (const trouble of candidates) {
      const { kind } = trouble
      if (kind === 'stop' || (isSilence(trouble) && this.#ledger.troubles.lengthMs(trouble) < LEAST_SILENCE_MS))
        continue
      const counts = this.#spent.get(trouble) ?? new Map<string, number>()
      const count = counts.get(name) ?? 0
      if (count >= (kind === 'crash' || kind === 'unsaved' ? REPEATS.death : REPEATS.lasting)) continue
      this.#spent.set(trouble, counts.set(name, count + 1))
      return true
    }
    return false
  }
}
