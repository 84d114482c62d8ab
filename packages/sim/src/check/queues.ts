import type { Job, Queue } from '@shoal/node'
import { identify } from './arrivals.ts'
import type { Ledger } from './ledger.ts'
import { patternMatches } from './patterns.ts'
import { describeEvent, isUp } from './records.ts'
import type { Incarnation, Publication } from './records.ts'
import type { Finding } from './violations.ts'
import type { JobTerms } from './job-terms.ts'

export interface Worker {
  readonly owner: Incarnation
  readonly queue: Queue
  open: boolean
  /** When its close resolved, and whether that was given a deadline of its own. */
  endedAtMs: number
  hurried: boolean
  /** Jobs that its handler has and has not settled. */
  held: number
  readonly openedAtMs: number
  /** How long it may wait for a batch to fill. */
  readonly waitMs: number
}

/** One try of a job. */
export interface Attempt {
  readonly job: Publication
  readonly worker: Worker
  readonly startedAtMs: number
  outcome: 'running' | 'acked' | 'rejected' | 'failed'
  endedAtMs: number
}

export interface QueueRecord {
  readonly name: string
  readonly declaredAtMs: number
  /** Each pattern, and the tick from which it is bound. */
  readonly bindings: Map<string, number>
  readonly workers: Worker[]
  /** The latest try of each job, and of each key. */
  readonly attempts: Map<Publication, Attempt>
  readonly byKey: Map<string, Attempt>
  /** When each job was first tried. */
  readonly firstTicks: Map<Publication, number>
  readonly acked: Set<Publication>
  readonly ackedIds: Set<string>
  readonly terms: JobTerms
  ackTimeoutMs: number
  /** When a try last began or ended. */
  activeAtMs: number
  /** Cleared by whatever removes or repeats jobs on purpose. */
  checked: boolean
}

/** A try that has lasted this share of the ack timeout may have been given up, since the timer starts before it. */
const TIMED_OUT_SHARE = 0.9
const MAX_SKEW_MS = 60_000

export function isBound({ bindings }: QueueRecord, job: Publication): boolean {
  return (
    job.effect !== 'retract' &&
    [...bindings].some(([pattern, tick]) => tick < job.tick && patternMatches(pattern, job.subject))
  )
}

/** Whether the try was over as far as the store could know: it ran out of time, or its consumer went away. */
function wasGivenUp(ledger: Ledger, queue: QueueRecord, { worker, startedAtMs, endedAtMs }: Attempt): boolean {
  const untilMs = Math.min(endedAtMs, ledger.now())
  return (
    untilMs - startedAtMs >= TIMED_OUT_SHARE * queue.ackTimeoutMs ||
    Math.min(worker.endedAtMs, worker.owner.endedAtMs) <= untilMs
  )
}

/** A tick's subject need not be bound, nor kept by any store. */
function keepersOfJob(ledger: Ledger, { bindings }: QueueRecord, { subject }: Publication): readonly Incarnation[] {
  const bound = [...bindings.keys()]
  return bound.some(pattern => patternMatches(pattern, subject))
    ? ledger.keepersOf(subject)
    : ledger.keepersOfAny(bound)
}

function checkRepeat(ledger: Ledger, queue: QueueRecord, earlier: Attempt): void {
  const { job, worker, outcome, startedAtMs } = earlier
  if (outcome === 'failed' || wasGivenUp(ledger, queue, earlier) || worker.hurried || worker.owner.hurried) return
  const name = `The queue ${queue.name} handed out ${describeEvent(job)}`
  const endedAtMs = Math.min(earlier.endedAtMs, ledger.now())
  const keepers = keepersOfJob(ledger, queue, job)
  if (ledger.excuses.allowRepeat({ name, doer: worker.owner, keepers, startedAtMs, endedAtMs })) return
  ledger.violations.add(
    'queue',
    `${name} again, though it was ${outcome} on ${worker.owner.name} at ${Math.round(endedAtMs)} ms, and no fault accounts for that.`,
  )
}

function checkOverlap(ledger: Ledger, queue: QueueRecord, { job, worker }: Attempt, rival: Attempt): void {
  if (wasGivenUp(ledger, queue, rival) || rival.worker.hurried || rival.worker.owner.hurried) return
  const name = `The queue ${queue.name} ran ${describeEvent(job)}`
  const owners = [worker.owner, rival.worker.owner]
  if (ledger.excuses.allowOverlap(name, owners, keepersOfJob(ledger, queue, job), rival.startedAtMs)) return
  ledger.violations.add(
    'queue',
    `${name} on ${owners[0].name} beside ${describeEvent(rival.job)} on ${owners[1].name}, with the same key.`,
  )
}

/** Checks, as a job is handed over, that it was not acked before and that no other job of its key is running. */
export function handleJob(
  ledger: Ledger,
  queue: QueueRecord,
  worker: Worker,
  event: Job,
  together: readonly (Attempt | undefined)[],
): Attempt | undefined {
  const label = `The queue ${queue.name}`
  const job = queue.terms.tickOf(event, worker.owner) ?? identify(ledger, label, event)
  if (!job) return undefined
  const earlier = queue.attempts.get(job)
  const rival = job.key === undefined ? undefined : queue.byKey.get(job.key)
  const attempt: Attempt = { job, worker, startedAtMs: ledger.now(), outcome: 'running', endedAtMs: Infinity }
  if (earlier) ledger.duplicates++
  if (queue.checked) queue.terms.check(job, worker.owner, !earlier)
  if (earlier && queue.checked && !queue.terms.revived.has(job)) checkRepeat(ledger, queue, earlier)
  if (rival?.outcome === 'running' && rival !== earlier && !together.includes(rival) && queue.checked)
    checkOverlap(ledger, queue, attempt, rival)
  queue.activeAtMs = ledger.now()
  queue.attempts.set(job, attempt)
  if (!earlier) queue.firstTicks.set(job, ledger.tick())
  if (job.key !== undefined) queue.byKey.set(job.key, attempt)
  return attempt
}

/** Whether a lost disk may have had the only record of the queue. */
function mayHaveLostRecord(ledger: Ledger, queue: QueueRecord): boolean {
  const keepers = ledger.keepersOfAny([...queue.bindings.keys()])
  const { lostDisks } = ledger.troubles
  return (
    ledger.excuses.findAmnesia(keepers).length > 0 ||
    ledger.troubles.inFlight(keepers, queue.declaredAtMs).some(trouble => lostDisks.includes(trouble))
  )
}

/** Stored jobs that are neither acked nor dead letters, though a worker is idle, and jobs that overtook their key. */
export async function findStrandedJobs(ledger: Ledger): Promise<Finding[]> {
  const findings: Finding[] = []
  for (const queue of ledger.queues.values()) {
    const workers = queue.workers.filter(({ open, owner }) => open && isUp(owner))
    if (!queue.checked || workers.length === 0 || workers.some(({ held }) => held > 0)) continue
    if (mayHaveLostRecord(ledger, queue)) continue
    const { terms } = queue
    findings.push(...terms.findSkippedTicks())
    const jobs = ledger.confirmed.filter(job => job.tick < ledger.endTick && isBound(queue, job) && ledger.isKept(job))
    const letters = jobs.every(job => queue.acked.has(job))
      ? []
      : await workers[0].queue.deadLetters({ limit: 100_000 }).catch(() => [])
    const dead = new Set(letters.map(letter => ledger.incarnations.get(letter.publisher)?.publications.get(letter.seq)))

    const deadIds = new Set(letters.map(({ id }) => id ?? null))
    // A time on disk is by the wall clock, so one that is set back holds the job back, and those behind it.
    const timed =
      jobs.some(({ delayMs }) => delayMs) || [...ledger.stores.values()].some(({ options }) => options.queueWindow)
    const isDone = (job: Publication): boolean =>
      queue.acked.has(job) || dead.has(job) || deadIds.has(job.id!) || terms.isSettled(job, queue.ackedIds)
    const stranded = timed && terms.skewMs > MAX_SKEW_MS ? undefined : jobs.find(job => !isDone(job))
    if (stranded && !(terms.mayBePaused && (await workers[0].queue.info().catch(() => undefined))?.paused))
      findings.push({
        check: 'queue',
        message: `In the queue ${queue.name}, ${describeEvent(stranded)} is neither acked nor a dead letter.`,
      })
    const before = new Map<string, Publication>()
    for (const job of jobs
      .filter(one => one.key !== undefined && queue.acked.has(one) && terms.keepsOrder(one))
      .toSorted((a, b) => a.seq - b.seq)) {
      const previous = before.get(job.publisher.host.id + job.key)
      before.set(job.publisher.host.id + job.key, job)
      if (!previous || Number(queue.firstTicks.get(previous)) < Number(queue.firstTicks.get(job))) continue
      findings.push({
        check: 'queue',
        message: `The queue ${queue.name} ran ${describeEvent(job)} before event ${previous.seq}, with the same key.`,
      })
    }
  }
  return findings
}
