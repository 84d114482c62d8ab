import { checkPattern } from '@shoal/protocol/subject'
import {
  checkChoice,
  checkDuration,
  checkFunction,
  checkInteger,
  checkName,
  checkOptions,
  invalidOption,
  optionNames,
} from '../contract/checks.ts'
import type { WaitOptions } from '../contract/options.ts'
import type {
  BatchOptions,
  ConsumeOptions,
  Consumer,
  DeadLetter,
  Job,
  Queue,
  QueueInfo,
  QueueOptions,
} from '../contract/queue-types.ts'
import type { QueueSettings } from '../core/queue-methods.ts'
import { ReceivedEvent } from '../subscribe/event.ts'
import { Getter } from './getter.ts'
import { askQueue } from './locator.ts'
import { QueueMemory } from './memory.ts'
import type { Routine } from './runner.ts'
import type { QueueServices } from './services.ts'
import { Worker } from './worker.ts'
import { arrivalsIn } from './lease-table.ts'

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
const LETTER_OPTIONS = optionNames('limit')
const MAX_PREFETCH = 10_000
const DEFAULT_PREFETCH = 10

/** A handle on a queue, which lives at a store. */
export class RemoteQueue implements Queue {
  readonly name: string
  readonly #services: QueueServices
  readonly #memory: QueueMemory

  private constructor(services: QueueServices, name: string) {
    this.#services = services
    this.name = name
    this.#memory = new QueueMemory(services.core, name)
  }

  static async open(services: QueueServices, name: string, options: QueueOptions): Promise<RemoteQueue> {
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
    // A name alone only opens a queue, so that a mistyped one is an error.
    const create = options.subjects !== undefined || given.length > 0
    await queue.#declare(Object.fromEntries(given), subjects, [], options, create)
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
    handler: (jobs: (Job & { value: Awaited<Value> })[]) => unknown,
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
    const prepare = async (job: Job): Promise<void> => void Object.assign(job, { value: await decode(job.data, job) })
    const handle = handler as Routine['handle']
    return this.#work(
      { size, maxWaitMs: maxWait, prefetch: Math.max(prefetch, size), concurrency: 1, manual: false, prepare, handle },
      options,
    )
  }

  async get(options: WaitOptions = {}): Promise<Job | undefined> {
    await this.#flush(options)
    return Getter.of(this.#services, this.#memory).get(options)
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
    const workers = [...this.#services.open].filter(
      (closable): closable is Worker => closable instanceof Worker && closable.name === this.name,
    )
    await Promise.all(workers.map(worker => worker.close(options)))
    await askQueue(this.#services, 'deleteQueue', { name: this.name }, options)
  }

  async deadLetters(options: WaitOptions & { limit?: number } = {}): Promise<DeadLetter[]> {
    checkOptions('deadLetters', options, LETTER_OPTIONS)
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
      const nextArrival = arrivalsIn(page.batch)
      for (const letter of page.letters)
        letters.push(Object.assign(new ReceivedEvent(nextArrival(letter.publisher), undefined, true), letter))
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
    return Worker.open(this.#services, this.#memory, { ...routine, exclusive: options.exclusive ?? false }, options)
  }

  async #declare(
    settings: Partial<QueueSettings>,
    bind: readonly string[],
    unbind: readonly string[],
    options: WaitOptions,
    create: boolean,
  ): Promise<void> {
    for (const pattern of [...bind, ...unbind]) checkPattern(pattern)
    this.#services.core.reporter.checkWildcards(bind)
    await this.#flush(options)
    const declaration = { name: this.name, settings, bind, unbind, create }
    this.#memory.learn((await askQueue(this.#services, 'declareQueue', declaration, options)).outline)
  }

  /** What this node has published and settled so far comes before what it now asks of the queue. */
  async #flush(options: WaitOptions): Promise<void> {
    await this.#services.core.waits.turn()
    await this.#services.publisher.flush(options, true)
  }
}
