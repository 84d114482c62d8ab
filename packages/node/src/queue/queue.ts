import { jobId } from '@shoal/protocol/queue'
import { checkPattern } from '@shoal/protocol/subject'
import { BINARY, decodeValue, seqAt } from '@shoal/protocol/wire'
import {
  checkChoice,
  checkDuration,
  checkFunction,
  checkInteger,
  checkName,
  checkOptions,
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
  Schedule,
  ScheduleOptions,
} from '../contract/queue-types.ts'
import type { Declaration, LetterPage } from '../core/queue-methods.ts'
import { idOf } from '../publish/drafts.ts'
import { ReceivedLetter } from './dead-letter.ts'
import { declarationOf, featureOf, specOf } from './options.ts'
import { Getter } from './getter.ts'
import { askQueue } from './locator.ts'
import { QueueMemory } from './memory.ts'
import type { Routine } from './runner.ts'
import type { QueueServices } from './services.ts'
import { Worker } from './worker.ts'
import { arrivalsIn } from './lease-table.ts'
import type { Arrival } from '../subscribe/event.ts'

const CONSUME_OPTIONS = optionNames('prefetch', 'concurrency', 'ack', 'exclusive')
const BATCH_OPTIONS = optionNames('size', 'maxWait', 'decode', 'prefetch', 'exclusive')
const LETTER_OPTIONS = optionNames('limit')
const NO_OPTIONS = optionNames()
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
    const declaration = declarationOf(name, options)
    const queue = new RemoteQueue(services, name)
    await queue.#declare(declaration, options)
    return queue
  }

  async consume(handler: (job: Job) => unknown, options: ConsumeOptions = {}): Promise<Consumer> {
    checkFunction('the handler', handler)
    checkOptions('consume', options, CONSUME_OPTIONS)
    const { concurrency = 1, prefetch = Math.max(DEFAULT_PREFETCH, concurrency), ack } = options
    checkInteger('concurrency', concurrency, 1, MAX_PREFETCH)
    checkChoice('ack', ack, ['auto', 'manual'])
    return this.#work(
      { size: 1, maxWaitMs: 0, prefetch, concurrency, manual: ack === 'manual', handle: jobs => handler(jobs[0]) },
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
    return this.#declare({ bind: [pattern] }, options)
  }

  unbind(pattern: string, options: WaitOptions = {}): Promise<void> {
    return this.#declare({ unbind: [pattern] }, options)
  }

  pause(options: WaitOptions = {}): Promise<void> {
    return this.#declare({ settings: { paused: true } }, options)
  }

  resume(options: WaitOptions = {}): Promise<void> {
    return this.#declare({ settings: { paused: false } }, options)
  }

  async cancel(id: string | number | bigint, options: WaitOptions = {}): Promise<boolean> {
    const args = { name: this.name, id: idOf(id) }
    await this.#flush(options)
    return (await askQueue(this.#services, 'cancelJob', args, options, '`cancel`')).found
  }

  async schedule(schedule: string, options: ScheduleOptions): Promise<void> {
    const spec = specOf(schedule, options, subject => this.#services.publisher.topic(subject))
    await askQueue(this.#services, 'setSchedule', { name: this.name, schedule, spec }, options, 'schedules')
  }

  async unschedule(schedule: string, options: WaitOptions = {}): Promise<boolean> {
    checkName('name', schedule)
    return (await askQueue(this.#services, 'setSchedule', { name: this.name, schedule }, options, 'schedules')).found
  }

  async schedules(options: WaitOptions = {}): Promise<Schedule[]> {
    const { schedules } = await askQueue(this.#services, 'listSchedules', { name: this.name }, options, 'schedules')
    return schedules.map(({ name, cron, timeZone, every, subject, flags, payload, next }) => ({
      name,
      ...(cron === undefined ? { every } : { cron, timeZone }),
      subject,
      data: flags & BINARY ? payload : decodeValue(payload),
      next: next === undefined ? undefined : new Date(next),
    }))
  }

  async purge(options: WaitOptions = {}): Promise<number> {
    checkOptions('purge', options, NO_OPTIONS)
    await this.#flush(options)
    return (await askQueue(this.#services, 'purgeQueue', { name: this.name }, options)).count
  }

  async info(options: WaitOptions = {}): Promise<QueueInfo> {
    await this.#flush(options)
    const { info } = await askQueue(this.#services, 'queueInfo', { name: this.name }, options)
    return { ...info, delayed: info.delayed ?? 0, paused: info.paused ?? false }
  }

  async delete(options: WaitOptions = {}): Promise<void> {
    checkOptions('delete', options, NO_OPTIONS)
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
      for (const letter of page.letters) letters.push(this.#letter(nextArrival(letter.publisher), letter))
      after = page.next
    }
    return letters
  }

  async redrive(options: WaitOptions = {}): Promise<number> {
    checkOptions('redrive', options, NO_OPTIONS)
    await this.#services.core.waits.turn()
    return (await askQueue(this.#services, 'redrive', { name: this.name }, options)).count
  }

  async #work(routine: Omit<Routine, 'exclusive'>, options: ConsumeOptions): Promise<Consumer> {
    checkInteger('prefetch', routine.prefetch, 1, MAX_PREFETCH)
    checkChoice('exclusive', options.exclusive, [true, false])
    return Worker.open(this.#services, this.#memory, { ...routine, exclusive: options.exclusive ?? false }, options)
  }

  #letter(arrival: Arrival, letter: LetterPage['letters'][number]): DeadLetter {
    const job = jobId({ publisher: arrival.publisher, seq: seqAt(arrival.batch, arrival.at) })
    return new ReceivedLetter(arrival, letter, async (action, options) => {
      const args = { name: this.name, job, action }
      return (await askQueue(this.#services, 'settleLetter', args, options, 'single dead letters')).found
    })
  }

  async #declare(change: Partial<Declaration>, options: WaitOptions): Promise<void> {
    const declaration = { name: this.name, settings: {}, bind: [], unbind: [], create: false, ...change }
    for (const pattern of [...declaration.bind, ...declaration.unbind]) checkPattern(pattern)
    this.#services.core.reporter.checkWildcards(declaration.bind)
    await this.#flush(options)
    const { outline } = await askQueue(this.#services, 'declareQueue', declaration, options, featureOf(declaration))
    this.#memory.learn(outline)
  }

  /** What this node has published and settled so far comes before what it now asks of the queue. */
  async #flush(options: WaitOptions): Promise<void> {
    await this.#services.core.waits.turn()
    await this.#services.publisher.flush(options, true)
  }
}
