import type { Core, RecoveryDriver, Roster } from '@shoal/node/runtime'
import type { Selector, Step } from '@shoal/protocol/recovery'
import { keepsAny } from '@shoal/protocol/recovery'
import { extrasAt, offsetAfter, seqAt, sizeAt } from '@shoal/protocol/wire'
import type { Archive } from '../archive.ts'
import type { Intakes } from '../intakes.ts'
import { readRange } from '../reading.ts'
import type { JobSource } from './job-source.ts'
import { UNREAD } from './state.ts'
import type { Span, Standing } from './state.ts'
import { standingIn } from './stored-job.ts'
import type { Found } from './stored-job.ts'

/** Other nodes are asked no more often than this for what they did not have. */
export const ASK_AGAIN_MS = 1000
/** How long running replicas, which may be catching up themselves, are given to find a stretch. */
const REPLICA_GRACE_MS = 15_000
/** How long a stretch that cannot be found holds back its publisher's later jobs, which may share a key with it. */
const KEY_ORDER_GRACE_MS = 60_000
/** Beyond this many spans, jobs with no key are held back with the rest, as each would split a span. */
const MAX_SPLIT_SPANS = 1000
/** Beyond this many, what cannot be found at once is lost. */
const MAX_SPANS = 50_000

export interface BacklogParts {
  core: Core
  roster: Roster
  recovery: RecoveryDriver
  archive: Archive
  intakes: Intakes
}

/** What takes the jobs that a backlog finds. */
export interface Collector {
  readonly stopped: boolean
  readonly hasRoom: boolean
  readonly source: JobSource
  /** Takes an event that the queue has not seen before, or a job that it had. */
  take(publisher: string, batch: Uint8Array, at: number): void
  add(found: Found, standing: Standing): void
  lose(publisher: string, from: number, to: number): void
}

/**
 * What a queue owes and does not have in memory: the jobs that were open when it was taken on, and stretches that
 * this store lacks. While a replica that may have them is away or sick they stay owed, so neither loses a job.
 * Their keys are unknown, so their publisher's later jobs with any key become owed too, and keep their order.
 */
export class Backlog {
  /** Each is shortened as its jobs are added, so a save at any moment misses none. */
  readonly spans: Set<Span>
  readonly #parts: BacklogParts
  readonly #collector: Collector
  /** When each span was last asked for in vain, and since when all stores have been there to ask. */
  readonly #asked = new WeakMap<Span, { at: number; since: number; first: number }>()
  /** The publishers whose jobs with keys must wait, each with the span that the next such job can join. */
  #holding = new Map<string, Span | undefined>()
  /** The last batch found. Spans are short, so it usually holds the next ones too. */
  #found: (Step & { publisher: string; from: number }) | undefined

  constructor(parts: BacklogParts, collector: Collector, spans: readonly Span[]) {
    this.#parts = parts
    this.#collector = collector
    this.spans = new Set(spans)
  }

  get jobs(): number {
    let jobs = 0
    for (const [, from, to, attempt] of this.spans) if (attempt !== UNREAD) jobs += to - from
    return jobs
  }

  /** Strikes out one job that is owed. Returns false if it is not. */
  forgive(publisher: string, seq: number): boolean {
    for (const span of this.spans) {
      const [by, from, to, attempt] = span
      if (by !== publisher || attempt === UNREAD || seq <= from || seq > to) continue
      if (seq < to) this.spans.add(Object.assign([...span] as Span, { 1: seq }))
      span[2] = seq - 1
      return true
    }
    return false
  }

  /** Takes a job from the log as owed, if it could overtake one of its key. Returns whether it did. */
  holdBack(publisher: string, batch: Uint8Array, at: number): boolean {
    if (this.spans.size === 0 || !this.#holding.has(publisher)) return false
    const { key, delay, at: time } = extrasAt(batch, at)
    const seq = seqAt(batch, at)
    const last = this.#holding.get(publisher)
    if ((key === undefined || (delay ?? time) !== undefined) && !(last && this.spans.size > MAX_SPLIT_SPANS)) {
      this.#holding.set(publisher, undefined)
      return false
    }
    if (last) last[2] = seq
    else {
      const span: Span = [publisher, seq - 1, seq, UNREAD, 0]
      this.spans.add(span)
      this.#holding.set(publisher, span)
    }
    return true
  }

  /** Notes a stretch of the log that this store lacks. */
  miss(publisher: string, from: number, to: number): void {
    this.spans.add([publisher, from, to, UNREAD, 0])
    this.#holding.set(publisher, undefined)
  }

  /** Adds what can be found now. Jobs that were open were in memory before, and need no room. Returns whether anything changed. */
  async collect(): Promise<boolean> {
    const holding = new Map<string, Span | undefined>()
    /** Publishers with a stretch that has been waited for long enough. Their later spans are read if they are here. */
    const passed = new Set<string>()
    let changed = false
    for (const span of this.spans) {
      const [publisher] = span
      let missing = false
      while (span[1] < span[2] && !holding.has(publisher) && (span[3] !== UNREAD || this.#collector.hasRoom)) {
        const step = await this.#find(span, !passed.has(publisher))
        if (this.#collector.stopped) return changed
        if ((missing = !step)) break
        this.#take(span, step!)
        changed = true
      }
      if (span[1] >= span[2]) this.spans.delete(span)
      else if (missing && (passed.has(publisher) || this.#isOverdue(span))) passed.add(publisher)
      else holding.set(publisher, span === this.#holding.get(publisher) ? span : undefined)
    }
    this.#holding = holding
    this.#found = undefined
    return changed
  }

  #isOverdue(span: Span): boolean {
    return this.#parts.core.now() - (this.#asked.get(span)?.first ?? Infinity) >= KEY_ORDER_GRACE_MS
  }

  /** Undefined if the span must wait. */
  async #find(span: Span, mayAsk: boolean): Promise<Step | undefined> {
    const { archive, core, recovery, intakes } = this.#parts
    const [publisher, from, to, attempt] = span
    const last = this.#found
    if (attempt !== UNREAD && last?.publisher === publisher && last.from <= from && from < last.to) return last

    // An open job's pattern may have been unbound since.
    const selector = attempt === UNREAD ? this.#collector.source.selector : intakes.selector
    const request = { publisher, from, to, selector }
    const local = readRange(archive, request, archive.stream(publisher)?.head ?? 0)
    let step: Step = { ...local, source: 'store' }
    // What was gone before the queue's first store ever ran was before the queue's time.
    const early = local.early && this.#collector.source.cursor.origins.includes(archive.meta.id)
    if (local.outcome !== 'covered' && !early) {
      if (!mayAsk || core.now() < (this.#asked.get(span)?.at ?? -Infinity) + ASK_AGAIN_MS) return undefined
      step = await recovery.search(request)
      if (step.lost && this.#mayTurnUp(span, selector, step)) return undefined
    }
    if (attempt !== UNREAD && !step.lost) this.#found = { ...step, publisher, from }
    return step
  }

  #mayTurnUp(span: Span, { patterns }: Selector, { unanswered }: Step): boolean {
    const { core, roster } = this.#parts
    const now = core.now()
    const away = unanswered || roster.absent.some(store => keepsAny(store, patterns))
    const since = away ? now : (this.#asked.get(span)?.since ?? now)
    this.#asked.set(span, { at: now, since, first: this.#asked.get(span)?.first ?? now })
    const replicated = away || roster.live.some(store => !store.peer.isSelf && keepsAny(store, patterns))
    return replicated && now - since < REPLICA_GRACE_MS && this.spans.size <= MAX_SPANS
  }

  #take(span: Span, { batch, lost, to: reached }: Step): void {
    const collector = this.#collector
    const [publisher, from, , attempt] = span
    const to = Math.min(reached, span[2])
    const isJob = attempt === UNREAD ? collector.source.testFor(publisher) : undefined
    let seq = from
    for (let at = offsetAfter(batch, from); at < batch.length && seqAt(batch, at) <= to; at += sizeAt(batch, at)) {
      if (!isJob && seqAt(batch, at) > seq + 1) collector.lose(publisher, seq, seqAt(batch, at) - 1)
      seq = seqAt(batch, at)
      if (!isJob) collector.add({ publisher, batch, at }, standingIn(span, seq))
      else if (isJob(batch, at)) collector.take(publisher, batch, at)
    }
    if (isJob ? lost : seq < to) collector.lose(publisher, isJob ? from : seq, to)
    span[1] = to
  }
}
