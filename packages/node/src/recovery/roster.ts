import { ShoalError } from '@shoal/protocol/error.ts'
import type { Peer } from '@shoal/protocol/membership/peer.ts'
import { quote } from '@shoal/protocol/quote.ts'
import { coversShare } from '@shoal/protocol/recovery/share.ts'
import { covers, matches, overlaps } from '@shoal/protocol/subject/grammar.ts'
import { allAdvertsOf } from '../core/adverts.ts'
import type { Core } from '../core/core.ts'

const MAX_CACHED_SUBJECTS = 65_536

/** A store, whether or not it is running. */
export interface StoreEntry {
  id: string
  /** Where it runs. A new store in the same seat replaces one that is not running. */
  seat: string
  subjects: string[]
}

/** What a store advertises: itself, and every other store that it knows of. */
export interface StoreNote extends StoreEntry {
  others: StoreEntry[]
  /** Higher for each later run on the same directory. */
  run: number
  /** It has yet to copy what its replicas had when it started. */
  behind: boolean
}

export interface LiveStore extends StoreEntry {
  peer: Peer
  behind: boolean
}

export interface Keepers {
  known: number
  live: LiveStore[]
}

export function keepsAll({ subjects }: StoreEntry, patterns: readonly string[]): boolean {
  return patterns.every(pattern => subjects.some(kept => covers(kept, pattern)))
}

export function keepsAny({ subjects }: StoreEntry, patterns: readonly string[]): boolean {
  return patterns.some(pattern => subjects.some(kept => overlaps(kept, pattern)))
}

export function noStore(what: string): ShoalError {
  return new ShoalError(
    'NO_STORE',
    `No running store keeps ${quote(what)}. Start one with \`shoal store --dir DIR\`, or widen its subjects.`,
  )
}

/** The stores of the mesh, as their adverts tell it. */
export class Roster {
  readonly #core: Core
  #epoch = -1
  #live: LiveStore[] = []
  #absent: StoreEntry[] = []
  #missedAt = new Map<string, number>()
  readonly #keepers = new Map<string, Keepers>()

  constructor(core: Core) {
    this.#core = core
  }

  /** Those that are up to date first, and then by id, so that all nodes agree on which comes first. */
  get live(): LiveStore[] {
    this.#refresh()
    return this.#live
  }

  /** Stores that a running one vouches for, or that have lately stopped answering. */
  get absent(): StoreEntry[] {
    this.#refresh()
    return this.#absent
  }

  /** For how long this node has known that an absent store is away. */
  awayMs({ id }: StoreEntry): number {
    return this.#core.now() - this.#missedAt.get(id)!
  }

  keepersOf(subject: string): Keepers {
    this.#refresh()
    let keepers = this.#keepers.get(subject)
    if (!keepers) {
      const keeps = ({ subjects }: StoreEntry): boolean => subjects.some(pattern => matches(pattern, subject))
      const live = this.#live.filter(keeps)
      if (this.#keepers.size >= MAX_CACHED_SUBJECTS) this.#keepers.clear()
      this.#keepers.set(subject, (keepers = { live, known: live.length + this.#absent.filter(keeps).length }))
    }
    return keepers
  }

  /** The fewest running stores that hold all that any store keeps of a pattern, or undefined if some of it is away. */
  planFor(pattern: string): LiveStore[] | undefined {
    const relevant = this.live.filter(store => keepsAny(store, [pattern]))
    const whole = relevant.filter(store => keepsAll(store, [pattern]))
    if (whole.length > 0) return [whole.find(({ peer }) => !peer.path.doubted) ?? whole[0]]

    const plan: LiveStore[] = []
    const planned = ({ subjects }: StoreEntry): boolean =>
      coversShare(
        plan.flatMap(store => store.subjects),
        subjects,
        [pattern],
      )
    for (const store of relevant) if (!planned(store)) plan.push(store)
    return plan.length > 0 && this.#absent.every(planned) ? plan : undefined
  }

  #refresh(): void {
    const { epoch } = this.#core.engine.members.directory
    if (epoch === this.#epoch) return
    this.#epoch = epoch
    this.#keepers.clear()
    const live = new Map<string, LiveStore & { run: number }>()
    const absent = new Map<string, StoreEntry>()
    const silent: StoreEntry[] = []
    for (const { peer, note } of allAdvertsOf(this.#core, 'store')) {
      const { others, ...entry } = JSON.parse(note) as StoreNote
      if (peer.state !== 'alive') silent.push(entry)
      else {
        // Just after a restart, the old run may not have been missed yet.
        const rival = live.get(entry.id)
        if (!rival || peer.isSelf || (!rival.peer.isSelf && entry.run >= rival.run))
          live.set(entry.id, { ...entry, peer })
        for (const other of others) absent.set(other.id, other)
      }
    }
    // Running stores keep the list, and can be told to drop one from it.
    if (live.size === 0) for (const entry of silent) absent.set(entry.id, entry)
    this.#live = [...live.values()].toSorted((a, b) => Number(a.behind) - Number(b.behind) || (a.id < b.id ? -1 : 1))
    this.#absent = [...absent.values()].filter(
      ({ id, seat }) => !live.has(id) && !this.#live.some(store => seat !== '' && store.seat === seat),
    )
    this.#missedAt = new Map(this.#absent.map(({ id }) => [id, this.#missedAt.get(id) ?? this.#core.now()]))
  }
}
