import type { Core, Roster } from '@shoal/node/runtime'
import { MAX_POSITIONS, keepersAway, withMark } from '@shoal/protocol/recovery'
import { extrasAt } from '@shoal/protocol/wire'
import type { Archive } from '../archive.ts'
import type { Intakes } from '../intakes.ts'
import { MAX_UNFOLDED, foldable } from '../reading.ts'
import type { Arrivals } from './arrivals.ts'
import { JobSource } from './job-source.ts'
import type { Binding, QueueState } from './state.ts'

export interface UnreadParts {
  core: Core
  roster: Roster
  archive: Archive
  intakes: Intakes
  arrivals: Arrivals
}

export interface Count {
  source: JobSource
  jobs: number
  /** Whether any has an id or a time, so that only reading it can tell what it is. */
  uncertain: boolean
  evictedRow: number | undefined
}

/** The stored events after a queue's cursor. While it has read them all, it passes later rows unread until woken. */
export class UnreadJobs {
  source: JobSource
  readonly #parts: UnreadParts
  readonly #state: QueueState
  readonly #wake: (row: number) => void
  /** Goes on from where it last stopped. */
  #count: Count | undefined
  #quiet = false

  constructor(parts: UnreadParts, state: QueueState, onArrival: () => void) {
    this.#parts = parts
    this.#state = state
    this.#wake = row => {
      this.#passQuietRows(row)
      this.#quiet = false
      onArrival()
    }
    this.source = this.#restart()
  }

  get exhausted(): boolean {
    this.#passQuietRows()
    return (this.#quiet = this.source.exhausted)
  }

  /** Reads at most one page, and returns whether it passed any events. */
  read(...[take, miss, pageBytes]: Parameters<JobSource['read']>): boolean {
    const count = this.#count
    const moved = this.source.read(
      (publisher, batch, at, arrivedAt) => {
        take(publisher, batch, at, arrivedAt)
        if (count) count.jobs--
      },
      miss,
      pageBytes,
    )
    if (this.exhausted || (count && count.jobs <= 0)) this.#count = undefined
    return moved
  }

  /** Counts up to the last row that there is now. */
  async count(isStopped: () => boolean): Promise<Count> {
    const { archive, core } = this.#parts
    const { row: last, evictedRow } = archive.meta
    this.#passQuietRows()
    if (!this.#count || this.#count.evictedRow !== evictedRow) {
      const source = new JobSource(archive, structuredClone(this.#state.cursor), this.#state.bindings)
      this.#count = { source, jobs: 0, uncertain: false, evictedRow }
    }
    const count = this.#count
    const note = (_: string, batch: Uint8Array, at: number): void => {
      count.jobs++
      if (count.uncertain) return
      const extras = extrasAt(batch, at)
      count.uncertain = (extras.id ?? extras.delay ?? extras.at ?? extras.ttl) !== undefined
    }
    for (; count.source.mark < last && !isStopped(); await core.waits.turn()) count.source.read(note, () => {})
    return count
  }

  /** Moves the cursor past what has been counted. */
  skip({ source }: Count): void {
    this.#state.cursor = source.cursor
    this.source = this.#restart()
  }

  rebind(bindings: Binding[]): void {
    this.#passQuietRows()
    this.#state.bindings = bindings
    this.source = this.#restart()
  }

  /**
   * Keeps the saved state small: drops the bounds of bindings that have been read past, unless something is `owed` that
   * they must judge, and publishers that have finished. Replicas have the seals up to `copiedRow`.
   */
  tidy(owed: boolean, copiedRow: number): void {
    const { archive, intakes, roster } = this.#parts
    const { cursor, bindings } = this.#state
    this.#passQuietRows()
    const { mark } = this.source
    const passed = (bound: Binding['since']): boolean => (bound?.marks[archive.meta.id] ?? Infinity) <= mark
    if (!owed && bindings.some(({ since, until }) => passed(since) || passed(until))) {
      for (const { since } of bindings) {
        // At a replica, these positions are all that keeps the pattern's earlier events out.
        for (const [publisher, seq] of Object.entries(passed(since) ? since!.positions : {}))
          cursor.positions[publisher] = Math.max(seq, cursor.positions[publisher] ?? 0)
      }
      this.#state.bindings = bindings
        .filter(({ until }) => !passed(until))
        .map(binding => (passed(binding.since) ? { ...binding, since: undefined } : binding))
      this.source = new JobSource(archive, cursor, this.#state.bindings)
    }
    const count = Object.keys(cursor.positions).length
    // A replica that is away may get this record, and serve it, before it has the seals.
    if (count <= MAX_POSITIONS && keepersAway(roster, this.source.selector.patterns).length > 0) return
    const swollen = count > MAX_UNFOLDED
    for (const publisher of foldable(archive, cursor, swollen ? mark : Math.min(mark, copiedRow), id =>
      intakes.knows(id),
    ))
      delete cursor.positions[publisher]
  }

  release(): void {
    this.#passQuietRows()
    this.#quiet = false
    this.#parts.arrivals.follow(this.#wake, [])
  }

  #passQuietRows(row = this.#parts.archive.meta.row): void {
    const { cursor } = this.#state
    if (this.#quiet && this.source.mark < row) cursor.marks = withMark(cursor.marks, this.#parts.archive.meta.id, row)
  }

  #restart(): JobSource {
    const source = new JobSource(this.#parts.archive, this.#state.cursor, this.#state.bindings)
    this.#parts.arrivals.follow(this.#wake, source.selector.patterns)
    this.#count = undefined
    this.#quiet = false
    return source
  }
}
