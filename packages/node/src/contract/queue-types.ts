import type { PublishOptions, WaitOptions } from './options.ts'
import type { Event, Untyped } from './types.ts'

/** Any of these makes the queue if there is none. Of one that exists, settings not given stay as they are. */
export interface QueueOptions extends WaitOptions {
  /** Patterns to bind, beside any that are bound. Events that arrive from then on become jobs. */
  subjects?: readonly string[]
  /** Tries before a job becomes a dead letter. The default is 5. */
  maxAttempts?: number
  /** How long a job may run with no answer before it is tried again. The default is 30 s. */
  ackTimeout?: number
  /** The wait before the second try. It doubles with each further one, up to a minute. The default is 250 ms. */
  backoff?: number
  /** Delete the queue, and its jobs, when its last consumer goes. */
  autoDelete?: boolean
  /** Allow one consumer at a time. */
  exclusive?: boolean
  /** Waiting jobs go out highest priority first. */
  byPriority?: boolean
  /** The first time: make jobs of the stored events from then on too. */
  from?: 'now' | 'start' | Date
  /** Events with one `id` make one job within this long of the first. The default is 10 minutes. */
  dedupeWindow?: number
  /** At most `max` jobs begin in any `per` milliseconds, over all consumers. `null` lifts it. */
  rateLimit?: { max: number; per: number } | null
}

/** Give `cron` or `every`. */
export interface ScheduleOptions<Data = Untyped> extends Pick<
  PublishOptions,
  'headers' | 'key' | 'priority' | 'ttl' | 'timeout' | 'signal'
> {
  /** Five fields, or six with seconds first. */
  cron?: string
  /** An IANA name, for `cron`. The default is UTC. */
  timeZone?: string
  every?: number
  subject: string
  data?: Data
}

export interface Schedule<Data = Untyped> {
  name: string
  cron?: string
  timeZone?: string
  every?: number
  subject: string
  data: Data
  /** Undefined once a cron line has no more ticks. */
  next: Date | undefined
}

export interface Job<Data = Untyped> extends Event<Data> {
  /** From 1. */
  readonly attempt: number
  /** Each of these resolves once the store has heard. Only the first to be called counts. */
  ack(): Promise<void>
  retry(options?: { delay?: number }): Promise<void>
  /** Sends the job to the dead letters. */
  reject(reason?: unknown): Promise<void>
  /** Starts the ack timer again. */
  touch(): void
}

export interface ConsumeOptions extends WaitOptions {
  /** Jobs held at once, running or waiting. The default is 10. */
  prefetch?: number
  /** Handlers running at once. The default is 1. */
  concurrency?: number
  /** With `manual`, a handler's return does not ack: call `job.ack()`. */
  ack?: 'auto' | 'manual'
  /** Be the queue's only consumer, or fail with `QUEUE_IN_USE`. */
  exclusive?: boolean
}

export interface BatchOptions<Data = Untyped, Value = Data> extends Pick<
  ConsumeOptions,
  'prefetch' | 'exclusive' | 'timeout' | 'signal'
> {
  /** The default is 100. */
  size?: number
  /** How long the first job waits for a batch to fill. The default is 1 s. */
  maxWait?: number
  /** Makes `job.value` from the job's data, and may be async. A job for which it throws is rejected alone. */
  decode?: (data: Data, job: Job<Data>) => Value
}

export interface Consumer extends AsyncDisposable {
  /** Lets running handlers finish, and gives the waiting jobs back. */
  close(options?: WaitOptions): Promise<void>
}

export interface DeadLetter<Data = Untyped> extends Event<Data> {
  readonly attempt: number
  /** The last error. */
  readonly error: string
  /** Set if its `ttl` ran out. */
  readonly expired?: boolean
  /** Makes a job of it again, or removes it. Each resolves to false if it is no dead letter any more. */
  redrive(options?: WaitOptions): Promise<boolean>
  drop(options?: WaitOptions): Promise<boolean>
}

export interface QueueInfo {
  name: string
  subjects: string[]
  /** Jobs waiting for a consumer, or for their next try. */
  ready: number
  /** Jobs whose `delay` or `at` has yet to pass. */
  delayed: number
  /** Jobs held by consumers. */
  inFlight: number
  dead: number
  /** Sequence numbers that the store lost or dropped before the queue had finished them. */
  lost: number
  consumers: number
  paused: boolean
  maxAttempts: number
  ackTimeout: number
}

export interface Queue<Data = Untyped> {
  readonly name: string
  /** A handler that returns acks the job. One that throws has it tried again. */
  consume(handler: (job: Job<Data>) => unknown, options?: ConsumeOptions): Promise<Consumer>
  /** The compiler meets the handler first, so it infers `value` only from a `decode` whose parameter has a type. */
  consumeBatch<Value = Untyped>(
    handler: (jobs: (Job<Data> & { value: Awaited<Value> })[]) => unknown,
    options?: BatchOptions<Data, Value>,
  ): Promise<Consumer>
  /** One job, to be settled by hand, or undefined if none is ready. */
  get(options?: WaitOptions): Promise<Job<Data> | undefined>
  bind(pattern: string, options?: WaitOptions): Promise<void>
  unbind(pattern: string, options?: WaitOptions): Promise<void>
  /** Drops the jobs that no consumer holds, and resolves to their number. */
  purge(options?: WaitOptions): Promise<number>
  info(options?: WaitOptions): Promise<QueueInfo>
  delete(options?: WaitOptions): Promise<void>
  /** At most `limit` of them, 1,000 by default. */
  deadLetters(options?: WaitOptions & { limit?: number }): Promise<DeadLetter<Data>[]>
  /** Makes jobs of the dead letters again, and resolves to their number. */
  redrive(options?: WaitOptions): Promise<number>
  /** Removes the job with this id, unless a consumer holds it. Resolves to whether it did. */
  cancel(id: string | number | bigint, options?: WaitOptions): Promise<boolean>
  /** No job begins until `resume`. Those that are running go on. */
  pause(options?: WaitOptions): Promise<void>
  resume(options?: WaitOptions): Promise<void>
  /** Makes one job in this queue at each tick. It replaces a schedule of the same name. */
  schedule(name: string, options: ScheduleOptions<Data>): Promise<void>
  schedules(options?: WaitOptions): Promise<Schedule<Data>[]>
  /** Resolves to whether there was one. Jobs that it has made stay. */
  unschedule(name: string, options?: WaitOptions): Promise<boolean>
}
