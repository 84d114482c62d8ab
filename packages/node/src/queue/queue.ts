import { checkPattern } from '@shoal/protocol/subject/grammar.ts'
import { sizeAt, subjectAt } from '@shoal/protocol/wire/record.ts'
import {
  checkChoice,
  checkDuration,
  checkFunction,
  checkInteger,
  checkName,
  checkOptions,
  invalidOption,
  optionNames,
} from '../api/checks.ts'
import type { WaitOptions } from '../api/options.ts'
import type {
  BatchOptions,
  ConsumeOptions,
  Consumer,
  DeadLetter,
  Job,
  Queue,
  QueueInfo,
  QueueOptions,
} from '../api/queue-types.ts'
import type { Services } from '../core/services.ts'
import { ReceivedEvent } from '../subscribe/event.ts'
import { askQueue } from './locator.ts'
import type { QueueSettings } from './methods.ts'
import { Worker } from './worker.ts'
import type { Routine } from './worker.ts'
import { Workplace } from './workplace.ts'

const QUEUE_OPTIONS = optionNames(
  'subjects',
  'maxAttempts',
  'ackTimeout',
  'backoff',
  'autoDelete',
  'exclusive',
  'byPriority',
)
const CONSUME_OPTIONS = optionNames('prefetch', 'concurrency', 'ack', 'exclusive')
const BATCH_OPTIONS = optionNames('size', 'maxWait', 'decode', 'prefetch', 'exclusive')
const MAX_PREFETCH = 10_000
const DEFAULT_PREFETCH = 10

/** A handle on a queue, which lives at a store. */
export class RemoteQueue implements Queue {
  readonly name: string
  readonly #services: Services
  readonly #workers = new Set<Worker>()
  #getter: Workplace | undefined

  private constructor(services: Services, name: string) {
    this.#services = services
    this.name = name
  }

  static async open(services: Services, name: string, options: QueueOptions): Promise<RemoteQueue> {
    checkName('name', name)
    checkOptions('queue', options, QUEUE_OPTIONS)
    const { subjects = [], maxAttempts, ackTimeout, backoff, autoDelete, exclusive, byPriority } = options
    if (!Array.isArray(subjects)) throw invalidOption('subjects', 'a list of patterns', subjects)
    if (maxAttempts !== Infinity) checkInteger('maxAttempts', maxAttempts, 1)
    checkDuration('ackTimeout', ackTimeout, 1)
    checkDuration('backoff', backoff)
    for (const [flag, value] of Object.entries({ autoDelete, exclusive, byPriority }))
      checkChoice(flag, value, [true, false])
    const given = Object.entries({ maxAttempts, ackTimeout, backoff, autoDelete, exclusive, byPriority }).filter(
      ([, value]) => value !== undefined,
    )
    const queue = new RemoteQueue(services, name)
    await queue.#declare(Object.fromEntries(given), subjects, [], options)
    return queue
  }

  async consume(handler: (job: Job) => unknown, options: ConsumeOptions = {}): Promise<Consumer> {
    checkFunction('the handler', handler)
    checkOptions('consume', options, CONSUME_OPTIONS)
    const { concurrency = 1, prefetch = Math.max(DEFAULT_PREFETCH, concurrency), ack } = options
    checkInteger('concurrency', concurrency, 1, MAX_PREFETCH)
    checkChoice('ack', ack, ['auto', 'manual'])
    return this.#work(
      { size: 1, maxWaitMs: 0, prefetch, concurrency, manual: ack === 'manual', handle: ([job]) => handler(job) },
      options,
    )
  }

  async consumeBatch<Value>(
    handler: (jobs: (Job & { value: Value })[]) => unknown,
    options: BatchOptions<unknown, Value> = {},
  ): Promise<Consumer> {
    checkFunction('the handler', handler)
    checkOptions('consumeBatch', options, BATCH_OPTIONS)
    const {
      size = 100,
      maxWait = 1000,
      decode = (data: unknown): unknown => data,
      prefetch = Math.min(2 * size, MAX_PREFETCH),
    } = options
    checkInteger('size', size, 1, MAX_PREFETCH)
    checkInteger('prefetch', prefetch, 1, MAX_PREFETCH)
    checkDuration('maxWait', maxWait)
    checkFunction('decode', decode)
    const prepare = (job: Job): void => void Object.assign(job, { value: decode(job.data, job) })
    const handle = handler as Routine['handle']
    return this.#work(
      { size, maxWaitMs: maxWait, prefetch: Math.max(prefetch, size), concurrency: 1, manual: false, prepare, handle },
      options,
    )
  }

  async get(options: WaitOptions = {}): Promise<Job | undefined> {
    await this.#flush(options)
    if (!this.#getter) {
      const getter = (this.#getter = new Workplace(this.#services, this.name, 'getter'))
      const drain = (): Promise<undefined> =>
        getter.leave({ timeout: 500 }).then(
          () => undefined,
          () => undefined,
        )
      this.#services.open.add({ working: false, drain })
    }
    const leases = await this.#getter.take(1, 0, options)
    this.#getter.start(leases)
    return leases[0]?.job
  }

  bind(pattern: string, options: WaitOptions = {}): Promise<void> {
    return this.#declare({}, [pattern], [], options, false)
  }

  unbind(pattern: string, options: WaitOptions = {}): Promise<void> {
    return this.#declare({}, [], [pattern], options, false)
  }

  async purge(options: WaitOptions = {}): Promise<number> {
    await this.#flush(options)
    return (await askQueue(this.#services, 'purgeQueue', { name: this.name }, options)).count
  }

  async info(options: WaitOptions = {}): Promise<QueueInfo> {
    await this.#flush(options)
    return (await askQueue(this.#services, 'queueInfo', { name: this.name }, options)).info
  }

  async delete(options: WaitOptions = {}): Promise<void> {
    await Promise.all([...this.#workers].map(worker => worker.close(options)))
    this.#workers.clear()
    await askQueue(this.#services, 'deleteQueue', { name: this.name }, options)
  }

  async deadLetters(options: WaitOptions & { limit?: number } = {}): Promise<DeadLetter[]> {
    const { limit = 1000 } = options
    if (limit !== Infinity) checkInteger('limit', limit, 1)
    await this.#services.core.waits.turn()
    const letters: DeadLetter[] = []
    for (let after: string | undefined, more = true; more && letters.length < limit; more = after !== undefined) {
      const page = await askQueue(
        this.#services,
        'deadLetters',
        { name: this.name, after, limit: limit - letters.length },
        options,
      )
      const { batch, publishers, attempts, errors } = page
      for (let at = 0, i = 0; at < batch.length; at += sizeAt(batch, at), i++) {
        const event = new ReceivedEvent(
          { subject: subjectAt(batch, at), publisher: publishers[i], batch, at, replayed: true, shared: false },
          undefined,
        )
        letters.push(Object.assign(event, { attempt: attempts[i], error: errors[i] }))
      }
      after = page.next
    }
    return letters
  }

  async redrive(options: WaitOptions = {}): Promise<number> {
    await this.#services.core.waits.turn()
    return (await askQueue(this.#services, 'redrive', { name: this.name }, options)).count
  }

  async #work(routine: Omit<Routine, 'exclusive'>, options: ConsumeOptions): Promise<Consumer> {
    checkInteger('prefetch', routine.prefetch, 1, MAX_PREFETCH)
    checkChoice('exclusive', options.exclusive, [true, false])
    const worker = await Worker.open(
      this.#services,
      this.name,
      { ...routine, exclusive: options.exclusive ?? false },
      options,
    )
    for (const old of this.#workers) if (!this.#services.open.has(old)) this.#workers.delete(old)
    this.#workers.add(worker)
    return worker
  }

  async #declare(
    settings: Partial<QueueSettings>,
    bind: readonly string[],
    unbind: readonly string[],
    options: WaitOptions,
    create = true,
  ): Promise<void> {
    for (const pattern of [...bind, ...unbind]) checkPattern(pattern)
    await this.#flush(options)
    await askQueue(this.#services, 'declareQueue', { name: this.name, settings, bind, unbind, create }, options)
  }

  /** What this node has published and settled so far comes before what it now asks of the queue. */
  async #flush(options: WaitOptions): Promise<void> {
    await this.#services.core.waits.turn()
    await this.#services.publisher.flush(options, true)
  }
}
