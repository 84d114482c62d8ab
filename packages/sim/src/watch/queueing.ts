import type { BatchOptions, ConsumeOptions, Consumer, Job, Node, Queue, QueueOptions, WaitOptions } from '@shoal/node'
import type { Ledger } from '../check/ledger.ts'
import { followCall } from '../check/progress.ts'
import { handleJob } from '../check/queues.ts'
import type { Attempt, QueueRecord, Worker } from '../check/queues.ts'
import type { Incarnation } from '../check/records.ts'
import { overlay, runHandler, whenRunning } from './overlay.ts'
import { JobTerms } from '../check/job-terms.ts'
import { watchOperations } from './operating.ts'

const DEFAULT_ACK_TIMEOUT_MS = 30_000
const DEFAULT_BATCH_WAIT_MS = 1000

type Outcome = Exclude<Attempt['outcome'], 'running'>

export async function watchQueue(
  ledger: Ledger,
  owner: Incarnation,
  node: Node,
  name: string,
  options?: QueueOptions,
): Promise<Queue> {
  // The first declaration may rightly be refused, as when no one store keeps all that it binds.
  const follow = <Result>(verb: string, result: Promise<Result>): Promise<Result> =>
    ledger.queues.get(name)?.checked
      ? followCall(ledger, { owner, label: `A call to ${verb} the queue ${name}`, atMs: ledger.now() }, result)
      : result
  const queue = await follow('declare', node.queue(name, options))
  const newWorker = (waitMs: number): Worker => ({
    owner,
    queue,
    open: true,
    endedAtMs: Infinity,
    hurried: false,
    held: 0,
    openedAtMs: ledger.now(),
    waitMs,
  })
  const record: QueueRecord = ledger.queues.get(name) ?? {
    name,
    declaredAtMs: ledger.now(),
    activeAtMs: 0,
    bindings: new Map(),
    workers: [],
    attempts: new Map(),
    byKey: new Map(),
    firstTicks: new Map(),
    acked: new Set(),
    ackedIds: new Set(),
    terms: new JobTerms(ledger, name, () => [...ledger.stores.values()]),
    ackTimeoutMs: DEFAULT_ACK_TIMEOUT_MS,
    checked: true,
  }
  ledger.queues.set(name, record)
  const bind = (pattern: string): void =>
    void record.bindings.set(pattern, record.bindings.get(pattern) ?? ledger.tick())
  const { subjects, ackTimeout = Infinity, autoDelete, dedupeWindow = Infinity } = options ?? {}
  record.terms.dedupeWindowMs = Math.min(record.terms.dedupeWindowMs, dedupeWindow)
  if (autoDelete || (subjects && [...record.bindings.keys()].some(one => !subjects.includes(one))))
    record.checked = false
  record.ackTimeoutMs = Math.min(record.ackTimeoutMs, ackTimeout)
  subjects?.forEach(bind)

  /** Enters jobs in the ledger. Returns them as the user gets them, and a way to settle those that the user does not. */
  const take = <Taken extends Job>(worker: Worker, jobs: Taken[]): [Taken[], (outcome: Outcome) => void] => {
    const attempts: (Attempt | undefined)[] = []
    const settle = (attempt: Attempt | undefined, outcome: Outcome, { id }: Job): void => {
      if (outcome === 'acked' && id !== undefined) record.ackedIds.add(id)
      if (attempt?.outcome !== 'running') return
      Object.assign(attempt, { outcome, endedAtMs: ledger.now() })
      worker.held--
      record.activeAtMs = ledger.now()
      if (outcome === 'acked') record.acked.add(attempt.job)
    }
    const watched = jobs.map(job => {
      const attempt = handleJob(ledger, record, worker, job, attempts)
      attempts.push(attempt)
      if (attempt) worker.held++
      const settling =
        <Args extends unknown[]>(outcome: Outcome, call: (...args: Args) => Promise<void>) =>
        (...args: Args) =>
          whenRunning(owner, () => {
            settle(attempt, outcome, job)
            return call.apply(job, args)
          })
      return overlay(job, {
        ack: settling('acked', job.ack),
        retry: settling('failed', job.retry),
        reject: settling('rejected', job.reject),
      })
    })
    return [watched, outcome => attempts.forEach((attempt, i) => settle(attempt, outcome, jobs[i]))]
  }

  const consume = async <Taken extends Job>(
    handler: (jobs: Taken[]) => unknown,
    { manual = false, waitMs = 0 },
    start: (watched: (jobs: Taken[]) => unknown) => Promise<Consumer>,
  ): Promise<Consumer> => {
    const worker: Worker = newWorker(waitMs)
    const starting = start(jobs => {
      const [watched, settle] = take(worker, jobs)
      return runHandler(
        owner,
        () => handler(watched),
        returned => (returned && manual ? undefined : settle(returned ? 'acked' : 'failed')),
      )
    })
    const consumer = await follow('consume', starting)
    record.workers.push(worker)
    return overlay(consumer, {
      async close(given?: WaitOptions) {
        worker.open = false
        worker.hurried ||= given?.timeout !== undefined
        await consumer.close(given)
        worker.endedAtMs = Math.min(worker.endedAtMs, ledger.now())
      },
    })
  }

  const unchecking =
    (method: 'unbind' | 'purge' | 'delete' | 'redrive') =>
    (...args: never[]) => {
      record.checked = false
      return (queue[method] as (...args: never[]) => unknown)(...args)
    }
  return overlay(queue, {
    ...watchOperations(ledger, record, queue),
    consume: (handler: (job: Job) => unknown, given?: ConsumeOptions) =>
      consume<Job>(
        ([job]) => handler(job),
        { manual: given?.ack === 'manual' },
        watched => queue.consume(job => watched([job]), given),
      ),
    consumeBatch: (handler: (jobs: Job[]) => unknown, given?: BatchOptions) =>
      consume<Job>(handler, { waitMs: given?.maxWait ?? DEFAULT_BATCH_WAIT_MS }, watched =>
        queue.consumeBatch(watched, given),
      ),
    async get(given?: WaitOptions) {
      const job = await queue.get(given)
      return job && take(newWorker(0), [job])[0][0]
    },
    bind: (pattern: string, given?: WaitOptions) => queue.bind(pattern, given).then(() => bind(pattern)),
    unbind: unchecking('unbind'),
    purge: unchecking('purge'),
    delete: unchecking('delete'),
    redrive: unchecking('redrive'),
  })
}
