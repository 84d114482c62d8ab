// What was asked of a queue's jobs beyond running them: ids, delays, ttls, cancels, pauses and schedules.
import type { Job } from '@shoal/node'
import { EPOCH_MS } from '../virtual/process.ts'
import type { Ledger } from './ledger.ts'
import { describeEvent } from './records.ts'
import type { Incarnation, Publication } from './records.ts'
import type { Finding } from './violations.ts'

export const DEDUPE_WINDOW_MS = 600_000
/** Ticks that no store could make for this long are merged. */
const CATCH_UP_MS = 60_000

interface Run {
  job: Publication
  owner: Incarnation
  atMs: number
}

interface Ticking {
  /** Undefined if it is not known, or has changed. */
  periodMs: number | undefined
  /** The times of the ticks that have begun. */
  readonly times: Set<number>
  /** When a call to make it last resolved, and when it was first removed. */
  declaredAtMs: number
  removedAtMs: number
}

export class JobTerms {
  dedupeWindowMs = DEDUPE_WINDOW_MS
  /** Set from a call to pause until a call to resume has resolved with no fault about. */
  mayBePaused = false
  /** Since when it is surely paused. */
  pausedAtMs = Infinity
  /** Calls to resume: all, and those that have not resolved. */
  resumes = 0
  resuming = 0
  /** Ids that somebody has tried to cancel or drop, and when a cancel succeeded. */
  readonly cancelled = new Map<string, number>()
  /** Dead letters that somebody has tried to drop or redrive. */
  readonly dropped = new Set<Publication>()
  readonly revived = new Set<Publication>()
  readonly schedules = new Map<string, Ticking>()
  readonly #ledger: Ledger
  readonly #name: string
  readonly #keepers: () => Incarnation[]
  readonly #runs = new Map<string, Run>()
  readonly #ticks = new Map<string, Publication>()

  constructor(ledger: Ledger, name: string, keepers: () => Incarnation[]) {
    this.#ledger = ledger
    this.#name = `The queue ${name}`
    this.#keepers = keepers
  }

  /** How far apart the stores' wall clocks have been. A time that one of them sets, another may read. */
  get skewMs(): number {
    return Math.max(...this.#ledger.storeSkews) - Math.min(...this.#ledger.storeSkews)
  }

  /** Whether the job need not run: another has under its id, or it has been taken out on purpose. */
  isSettled(job: Publication, ids: ReadonlySet<string>): boolean {
    return this.dropped.has(job) || (job.id !== undefined && (ids.has(job.id) || this.cancelled.has(job.id)))
  }

  /** Whether nothing but its arrival decides its place among the jobs of its key. */
  keepsOrder(job: Publication): boolean {
    return job.id === undefined && job.delayMs === undefined && !this.revived.has(job)
  }

  /** Stands for the job of a schedule's tick, which nobody published. */
  tickOf({ id = '', seq, subject, time, key }: Job, owner: Incarnation): Publication | undefined {
    const schedule = time === seq ? this.schedules.get(id.slice(0, id.lastIndexOf('@'))) : undefined
    if (!schedule) return undefined
    schedule.times.add(time)
    const tick = { publisher: { ...owner, name: id }, seq, subject, key, atMs: time - EPOCH_MS, delayMs: 0 }
    if (!this.#ticks.has(id)) this.#ticks.set(id, tick as Publication)
    return this.#ticks.get(id)
  }

  tickNamed(id = ''): Publication | undefined {
    return this.#ticks.get(id)
  }

  /** Call as a try of a job begins. */
  check(job: Publication, owner: Incarnation, first: boolean): void {
    const ledger = this.#ledger
    const { troubles, violations } = ledger
    const now = ledger.now()
    const { id, atMs, delayMs, ttlMs, acceptedAtMs } = job
    const parties = [owner, ...this.#keepers()]
    const calmSince = (sinceMs: number): boolean => troubles.felt(parties, sinceMs).length === 0
    const fail = (how: string): void => violations.add('queue', `${this.#name} began ${describeEvent(job)} ${how}.`)

    const earlyMs = delayMs === undefined ? 0 : atMs + delayMs - now
    if (earlyMs > this.skewMs) fail(`${Math.ceil(earlyMs)} ms early`)
    const lateMs = now - (acceptedAtMs + Math.max(0, delayMs ?? 0) + (ttlMs ?? Infinity))
    const arrivedLate = (): boolean => troubles.felt([job.publisher, ...parties], atMs).length > 0
    if (lateMs > troubles.flightMs + this.skewMs && !this.revived.has(job) && !arrivedLate())
      fail(`${Math.round(lateMs)} ms after it had expired`)
    if (now > this.pausedAtMs + troubles.flightMs && calmSince(this.pausedAtMs)) fail('while it was paused')
    if (id === undefined || !first) return

    const cancelledAtMs = this.cancelled.get(id) ?? Infinity
    if (
      atMs < cancelledAtMs &&
      cancelledAtMs < now &&
      this.skewMs === 0 &&
      !job.publisher.host.process.machine.skewMs &&
      calmSince(cancelledAtMs)
    )
      fail('after it was cancelled')
    const earlier = this.#runs.get(id)
    this.#runs.set(id, { job, owner, atMs: now })
    if (!earlier || Math.abs(earlier.job.wallMs - job.wallMs) >= this.dedupeWindowMs) return
    // The window is by the publishers' clocks, and counts from the latest event that made a job under the id.
    const isMistimed = (other: Publication): boolean =>
      other.id === id && Math.abs(EPOCH_MS + other.acceptedAtMs - other.wallMs) >= this.dedupeWindowMs
    // The times of events that could not be numbered are not known.
    const mayHaveMistimed = ({ publications, obscure, host }: Incarnation): boolean =>
      (obscure && host.process.machine.worstSkewMs >= this.dedupeWindowMs) ||
      [...publications.values()].some(isMistimed)
    if ([...(ledger.idGivers.get(id) ?? [])].some(mayHaveMistimed)) return
    const repeat = { name: `${this.#name} ran ${id}`, doer: earlier.owner, keepers: this.#keepers() }
    if (!ledger.excuses.allowRepeat({ ...repeat, startedAtMs: earlier.job.atMs, endedAtMs: earlier.atMs }))
      fail(`though ${describeEvent(earlier.job)} had run under its id, and no fault accounts for that`)
  }

  /** Ticks between two that ran. Call when the queue has had time to drain. */
  *findSkippedTicks(): Generator<Finding> {
    const { troubles } = this.#ledger
    if (this.skewMs >= CATCH_UP_MS) return
    for (const [name, { periodMs, times, declaredAtMs, removedAtMs }] of this.schedules) {
      const sorted = [...times].toSorted((a, b) => a - b)
      for (let i = 1; periodMs && i < sorted.length; i++) {
        const [from, to] = [sorted[i - 1] - EPOCH_MS, sorted[i] - EPOCH_MS]
        const gapMs = sorted[i] - sorted[i - 1]
        if (gapMs === periodMs || to > removedAtMs) continue
        const felt = troubles.felt(this.#keepers(), from, to)
        // Replicas that ran apart may have lost the schedule between them, until it was declared again.
        const remade = declaredAtMs > from - periodMs && felt.some(({ kind }) => kind !== 'stop')
        if (remade || felt.some(trouble => troubles.lengthMs(trouble) > CATCH_UP_MS / 2)) continue
        yield { check: 'queue', message: `${this.#name} ran no tick of ${name} between ${from} and ${to} ms.` }
      }
    }
  }
}
