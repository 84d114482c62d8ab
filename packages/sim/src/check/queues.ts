import type { Job, Queue } from '@shoal/node/api/queue-types.ts'
import { identify } from './arrivals.ts'
import type { Ledger } from './ledger.ts'
import { patternMatches } from './patterns.ts'
import { describeEvent, isUp } from './records.ts'
import type { Incarnation, Publication } from './records.ts'
import type { Finding } from './violations.ts'

export interface Worker {
  readonly owner: Incarnation
  readonly queue: Queue
  open: boolean
  /** Jobs that its handler has and has not settled. */
  held: number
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
  /** Each pattern, and the tick from which it is bound. */
  readonly bindings: Map<string, number>
  readonly workers: Worker[]
  /** The latest try of each job, and of each key. */
  readonly attempts: Map<Publication, Attempt>
  readonly byKey: Map<string, Attempt>
  /** When each job was first tried. */
  readonly firstTicks: Map<Publication, number>
  readonly acked: Set<Publication>
  ackTimeoutMs: number
  /** Cleared by whatever removes or repeats jobs on purpose. */
  checked: boolean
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
  const job = identify(ledger, label, event)
  if (!job) return undefined
  // After a fault or a timeout the store may rightly believe that a try has ended, or has not.
  const clear = (other: Attempt): boolean =>
    queue.checked &&
    (other.outcome !== 'running' || (other.worker.open && isUp(other.worker.owner))) &&
    Math.min(other.endedAtMs, ledger.now()) - other.startedAtMs < queue.ackTimeoutMs / 2 &&
    !ledger.troubles.since(other.job.atMs)
  const earlier = queue.attempts.get(job)
  const rival = job.key === undefined ? undefined : queue.byKey.get(job.key)
  if (earlier) ledger.duplicates++
  if (earlier && earlier.outcome !== 'failed' && clear(earlier)) {
    ledger.violations.add('queue', `${label} handed out ${describeEvent(job)} again, though it was ${earlier.outcome}.`)
  } else if (rival?.outcome === 'running' && !together.includes(rival) && clear(rival)) {
    ledger.violations.add(
      'queue',
      `${label} ran ${describeEvent(job)} beside ${describeEvent(rival.job)}, with the same key.`,
    )
  }
  const attempt: Attempt = { job, worker, startedAtMs: ledger.now(), outcome: 'running', endedAtMs: Infinity }
  queue.attempts.set(job, attempt)
  if (!earlier) queue.firstTicks.set(job, ledger.tick())
  if (job.key !== undefined) queue.byKey.set(job.key, attempt)
  return attempt
}

/** Stored jobs that are neither acked nor dead letters, though a worker is idle, and jobs that overtook their key. */
export async function findStrandedJobs(ledger: Ledger): Promise<Finding[]> {
  const findings: Finding[] = []
  for (const queue of ledger.queues.values()) {
    const workers = queue.workers.filter(({ open, owner }) => open && isUp(owner))
    if (!queue.checked || ledger.lostDisks > 0 || workers.length === 0 || workers.some(({ held }) => held > 0)) continue
    const bound = (job: Publication): boolean =>
      [...queue.bindings].some(([pattern, tick]) => tick < job.tick && patternMatches(pattern, job.subject))
    const jobs = ledger.confirmed.filter(
      job => job.tick < ledger.endTick && job.effect !== 'retract' && bound(job) && ledger.isKept(job),
    )
    const letters = jobs.every(job => queue.acked.has(job))
      ? []
      : await workers[0].queue.deadLetters({ limit: 100_000 }).catch(() => [])
    const dead = new Set(letters.map(letter => ledger.incarnations.get(letter.publisher)?.publications.get(letter.seq)))

    const stranded = jobs.find(job => !queue.acked.has(job) && !dead.has(job))
    if (stranded)
      findings.push({
        check: 'queue',
        message: `In the queue ${queue.name}, ${describeEvent(stranded)} is neither acked nor a dead letter.`,
      })
    const before = new Map<string, Publication>()
    for (const job of jobs
      .filter(one => one.key !== undefined && queue.acked.has(one))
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
