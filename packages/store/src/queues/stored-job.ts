/** Jobs in memory, and their standing as it is saved. */
import { extrasAt, seqAt, sizeAt } from '@shoal/protocol/wire'
import type { Extras } from '@shoal/protocol/wire'
import { UNREAD } from './state.ts'
import type { Span, Standing, StoredJob } from './state.ts'

/** One moment by both clocks. Retries are timed by the monotonic one, which does not outlast the process. */
export interface Moment {
  now: number
  wall: number
}

export interface Found {
  publisher: string
  batch: Uint8Array
  at: number
  extras?: Extras
  redriven?: boolean
  page?: StoredJob['page']
}

/** A class, as V8 would soon put every object from a literal in the old generation, where it is costly to free. */
class OpenJob implements StoredJob {
  readonly publisher: string
  readonly seq: number
  order: number
  batch: Uint8Array
  at: number
  memory: StoredJob['memory'] = 'row'
  readonly bytes: number
  id: string | undefined
  key: string | undefined
  priority = 0
  dueAt = -Infinity
  delayedUntil = 0
  expiresAt = Infinity
  attempt = 1
  readonly redriven: boolean
  page: StoredJob['page']
  begun = false
  alone = false
  suspect = false
  list: object | undefined
  previous: this | undefined
  next: this | undefined

  constructor(publisher: string, batch: Uint8Array, at: number, order: number, redriven: boolean) {
    this.publisher = publisher
    this.seq = seqAt(batch, at)
    this.order = order
    this.batch = batch
    this.at = at
    this.bytes = sizeAt(batch, at)
    this.redriven = redriven
  }
}

/** A job on its first try, from an event that has no extras. */
export function plainJob(publisher: string, batch: Uint8Array, at: number, order: number): StoredJob {
  return new OpenJob(publisher, batch, at, order, false)
}

export function createJob(found: Found, standing: Standing, byPriority: boolean, { now, wall }: Moment): StoredJob {
  const { publisher, batch, at, extras = extrasAt(batch, at), redriven = false, page } = found
  const job = new OpenJob(publisher, batch, at, standing[1], redriven)
  job.id = extras.id
  job.key = extras.key
  if (byPriority) job.priority = extras.priority ?? 0
  if (standing[2] > wall) job.dueAt = now + standing[2] - wall
  job.delayedUntil = standing[3]
  if (standing[4]) job.expiresAt = standing[4]
  job.attempt = standing[0]
  job.page = page
  return job
}

/** A delay counts from the event's arrival, so that no publisher's clock can shorten it. */
export function firstStanding({ delay, at, ttl }: Extras, order: number, arrivedAt: number): Standing {
  // The arrival is known to the millisecond, rounded down.
  const dueAt = at ?? (delay ? Math.ceil(arrivedAt + 1 + delay) : 0)
  const expiresAt = ttl ? Math.ceil(Math.max(dueAt, arrivedAt) + ttl) : 0
  return [1, order, 0, dueAt > arrivedAt ? dueAt : 0, expiresAt]
}

export function standingOf(
  { attempt, order, dueAt, delayedUntil, expiresAt }: StoredJob,
  { now, wall }: Moment,
): Standing {
  const retryAt = dueAt > now ? Math.ceil(wall + 1 + dueAt - now) : 0
  return [attempt, order, retryAt, delayedUntil, expiresAt < Infinity ? expiresAt : 0]
}

export function standingIn(
  [, , , attempt, , offset = 0, retryAt = 0, delayedUntil = 0, expiresAt = 0]: Span,
  seq: number,
): Standing {
  return [attempt, offset + seq, retryAt, delayedUntil, expiresAt]
}

export function spansOf(jobs: readonly StoredJob[], moment: Moment): Span[] {
  const spans: Span[] = []
  for (const job of jobs.toSorted((a, b) => a.order - b.order)) {
    const { publisher, seq } = job
    const [attempt, order, retryAt, delayedUntil, expiresAt] = standingOf(job, moment)
    const last = spans.at(-1)
    const follows = last?.[0] === publisher && last[2] === seq - 1 && last[3] === attempt && last[5] === order - seq
    if (follows && (last[6] ?? 0) === retryAt && (last[7] ?? 0) === delayedUntil && (last[8] ?? 0) === expiresAt)
      last[2] = seq
    else if (retryAt + delayedUntil + expiresAt === 0) spans.push([publisher, seq - 1, seq, attempt, 0, order - seq])
    else
      spans.push([
        publisher,
        seq - 1,
        seq,
        attempt,
        retryAt && retryAt - moment.wall,
        order - seq,
        retryAt,
        delayedUntil,
        expiresAt,
      ])
  }
  return spans
}

/** Gives the spans of version 0.1 an order and a time. A clock that is behind lengthens no wait. Returns the highest order. */
export function upgradeSpans(spans: readonly Span[], order: number, wall: number): number {
  for (const span of spans) {
    const [, from, to, attempt, waitMs, offset] = span
    if (span[6]) span[6] = Math.min(span[6], wall + waitMs)
    if (attempt === UNREAD || offset !== undefined) continue
    span.push(order - from, waitMs && wall + waitMs)
    order += to - from
  }
  return order
}
