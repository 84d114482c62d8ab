import type { Machine } from '../virtual/machine.ts'
import type { Incarnation } from './records.ts'

/**
 * - `crash`, `stop`: a process was killed, or a store was closed in good order. A store's lasts until it is back.
 * - `freeze`: a process does not run.
 * - `cut`, `path`: packets between two sides are all dropped, or fare badly. With no sides it is the whole network.
 * - `disk`: a disk is slow, full, failing or hung.
 * - `wipe`, `damage`: a disk lost records. `bad-read`: its store met the damage.
 * - `stale`: a store runs while a replica that knows more is down.
 * - `unsaved`: a node closed something, and said that its last state found no store, when none was running or could write.
 */
export type TroubleKind =
  | 'crash'
  | 'stop'
  | 'freeze'
  | 'cut'
  | 'path'
  | 'disk'
  | 'wipe'
  | 'damage'
  | 'bad-read'
  | 'stale'
  | 'unsaved'

export interface Target {
  machine?: Machine
  /** Set if the later processes of the machine are not concerned. */
  process?: string
  sides?: readonly [ReadonlySet<Machine>, ReadonlySet<Machine>]
}

export interface Trouble extends Target {
  readonly kind: TroubleKind
  readonly what: string
  readonly fromMs: number
  toMs: number
}

/** A death is noticed, or a store that is back has caught up, within this long. */
const AFTERMATH_MS = 6000
/** Replicas that ran apart take about 10 s to settle whose record of a queue stands. */
const STALE_AFTERMATH_MS = 12_000
/** After a silence, links resend or are dialled again with a back-off that grew while it lasted. */
const SILENCE_AFTERMATH = { leastMs: 3000, perMs: 2, mostMs: 20_000 }

export function isSilence({ kind }: Trouble): boolean {
  return kind === 'freeze' || kind === 'cut' || kind === 'path'
}

function feltUntilMs(trouble: Trouble): number {
  const { leastMs, perMs, mostMs } = SILENCE_AFTERMATH
  const { fromMs, toMs } = trouble
  if (trouble.kind === 'stale') return toMs + STALE_AFTERMATH_MS
  return toMs + (isSilence(trouble) ? Math.min(mostMs, leastMs + perMs * (toMs - fromMs)) : AFTERMATH_MS)
}

/** A fault of a path touches only those who have a party at each end of it. */
function touches({ machine, process, sides }: Trouble, parties: readonly Incarnation[]): boolean {
  if (sides) return sides.every(side => parties.some(({ host }) => side.has(host.process.machine)))
  if (process) return parties.some(({ host }) => host.id === process)
  return !machine || parties.some(({ host }) => host.process.machine === machine)
}

export function targetOf({ host, disk }: Pick<Incarnation, 'host' | 'disk'>): Target {
  return { machine: host.process.machine, process: disk ? undefined : host.id }
}

/** Each fault, with what it touched and when. Some promises hold only for events that no fault touched. */
export class Troubles {
  /** In the order of their beginnings. */
  readonly all: Trouble[] = []
  readonly lostDisks: Trouble[] = []
  readonly #now: () => number
  readonly #flightMs: () => number

  /** `flightMs` gives the time in which a sound mesh gets an event, an ack or a checkpoint to all who need it. */
  constructor(now: () => number, flightMs: () => number) {
    this.#now = now
    this.#flightMs = flightMs
  }

  get flightMs(): number {
    return this.#flightMs()
  }

  /** Returns the function that ends it. */
  begin(kind: TroubleKind, what: string, target: Target = {}): () => void {
    const trouble = { kind, what, ...target, fromMs: this.#now(), toMs: Infinity }
    this.all.push(trouble)
    if (kind === 'wipe' || kind === 'damage') this.lostDisks.push(trouble)
    return () => void (trouble.toMs = Math.min(trouble.toMs, this.#now()))
  }

  /** Records a trouble of one moment. One that recurs while it is still felt goes on. */
  strike(kind: TroubleKind, what: string, target: Target = {}): void {
    const last = kind === 'bad-read' && this.all.findLast(one => one.kind === kind && one.machine === target.machine)
    if (last && feltUntilMs(last) >= this.#now()) last.toMs = this.#now()
    else this.begin(kind, what, target)()
  }

  /** Those that any of the parties felt between the two times. */
  felt(parties: readonly Incarnation[], fromMs: number, toMs = this.#now()): Trouble[] {
    return this.all.filter(one => one.fromMs <= toMs && feltUntilMs(one) >= fromMs && touches(one, parties))
  }

  /**
   * Those that touched something which began at `fromMs` and was sent on its way at `sentMs`. It is in flight until the
   * parties have had `flightMs` without a trouble, and no later fault concerns it.
   */
  inFlight(parties: readonly Incarnation[], fromMs: number, sentMs = fromMs): Trouble[] {
    const found: Trouble[] = []
    const { flightMs } = this
    let landedMs = sentMs + flightMs
    for (const trouble of this.all) {
      if (trouble.fromMs > landedMs) break
      if (feltUntilMs(trouble) < fromMs || !touches(trouble, parties)) continue
      found.push(trouble)
      landedMs = Math.max(landedMs, feltUntilMs(trouble) + flightMs)
    }
    return found
  }

  lengthMs({ fromMs, toMs }: Trouble): number {
    return Math.min(toMs, this.#now()) - fromMs
  }
}
