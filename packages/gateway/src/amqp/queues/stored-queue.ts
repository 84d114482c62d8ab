import { ShoalError, type Event, type Job, type Node, type Queue } from '@shoal/node'
import { isInternal } from '../../subjects.ts'
import type { Message } from '../routing/message.ts'
import { workQueueOf, type QueueRecord } from '../routing/records.ts'
import { JobDelivery, Worker, type JobFates } from './worker.ts'
import { inExclusiveUse } from './message-queue.ts'
import type { Counts, DeadLetterer, Delivery, MessageQueue, Supply, Taker } from './message-queue.ts'

/** The most that a work queue's consumer may hold. */
const MAX_PREFETCH = 10_000
const LETTERS_AT_ONCE = 500

export interface StoredQueueParts {
  node: Node
  deadLetter: DeadLetterer
  toMessage(event: Event): Message
  onError(error: unknown): void
}

/** An AMQP queue that is one of Shoal's work queues. */
export class StoredQueue implements MessageQueue, JobFates {
  readonly #record: QueueRecord
  readonly #parts: StoredQueueParts
  readonly #workers = new Set<Worker>()
  #handle: Queue | undefined
  dropped = false

  constructor(record: QueueRecord, parts: StoredQueueParts) {
    this.#record = record
    this.#parts = parts
  }

  async handle(): Promise<Queue> {
    return (this.#handle ??= await this.#parts.node.queue(workQueueOf(this.#record.name)))
  }

  async consume(taker: Taker): Promise<Supply> {
    let fetched = Math.min(taker.prefetch, MAX_PREFETCH)
    const workers = [await this.#startWorker(taker, fetched)]
    return {
      resume: () => workers.forEach(worker => worker.resume()),
      // A work queue's consumer keeps its prefetch, so another takes the rest. Growing by a share keeps them few.
      widen: async () => {
        if (taker.exclusive || Math.min(taker.prefetch, MAX_PREFETCH) <= fetched) return
        const more = Math.min(Math.max(taker.prefetch - fetched, Math.floor(fetched / 4)), MAX_PREFETCH - fetched)
        workers.push(await this.#startWorker(taker, more))
        fetched += more
        workers.at(-1)!.resume()
      },
      close: async () => void (await Promise.all(workers.map(worker => this.#close(worker)))),
    }
  }

  async get(): Promise<Delivery | undefined> {
    await this.#settled()
    const job = await (await this.handle()).get()
    return job && this.#deliveryOf(job, undefined)
  }

  async counts(): Promise<Counts> {
    await this.#settled()
    const { ready, consumers, subjects } = await (await this.handle()).info()
    // The store also counts the workers that are cancelled and have jobs to settle, and each of one consumer's.
    const counted = [...this.#workers].filter(({ closed, unsettled }) => !closed || unsettled > 0)
    const surplus = counted.length - new Set(counted.flatMap(({ closed, taker }) => (closed ? [] : taker))).size
    return { messages: ready, consumers: consumers - surplus, patterns: subjects.filter(each => !isInternal(each)) }
  }

  async purge(): Promise<number> {
    await this.#settled()
    return (await this.handle()).purge()
  }

  async reject(job: Job, message: Message): Promise<void> {
    if (this.#record.adopted) return void job.reject('An AMQP client rejected it.')
    if (this.#record.args.deadLetterExchange === undefined) return void job.ack()
    // If it cannot be passed on now, it waits among the work queue's dead letters for `sweep`.
    await this.#parts.deadLetter(message, 'rejected').then(
      () => void job.ack(),
      (error: unknown) => void job.reject(error),
    )
  }

  drop(): void {
    this.dropped = true
    for (const worker of this.#workers) {
      if (!worker.closed) worker.taker.cancel()
      void this.#close(worker)
      worker.abandon()
    }
  }

  /**
   * Passes on the work queue's dead letters, or with no dead-letter exchange drops those that expired. Resolves to
   * whether there may be more.
   */
  async sweep(): Promise<boolean> {
    const { args, adopted } = this.#record
    const { deadLetter, toMessage } = this.#parts
    const letters = await (await this.handle()).deadLetters({ limit: adopted ? 1 : LETTERS_AT_ONCE })
    const due = letters.filter(({ expired }) => !adopted && (expired || args.deadLetterExchange !== undefined))
    await Promise.all(
      due.map(async letter => {
        await deadLetter(toMessage(letter), letter.expired ? 'expired' : 'rejected')
        await letter.drop()
      }),
    )
    return due.length > 0 && letters.length === LETTERS_AT_ONCE
  }

  async #startWorker(taker: Taker, prefetch: number): Promise<Worker> {
    const worker = new Worker(taker, this.#record.adopted ?? false)
    const run = (job: Job): Promise<void> | undefined => worker.run(this.#deliveryOf(job, worker))
    const options = { ack: 'manual', prefetch, concurrency: MAX_PREFETCH, exclusive: taker.exclusive } as const
    await this.#settled()
    try {
      worker.consumer = await (await this.handle()).consume(run, options)
    } catch (error) {
      throw error instanceof ShoalError && error.code === 'QUEUE_IN_USE' ? inExclusiveUse(this.#record.name) : error
    }
    this.#workers.add(worker)
    if (this.dropped) setImmediate(() => this.drop())
    return worker
  }

  /** Lets what is only waiting for the store finish, so that the next call sees its effect. */
  #settled(): Promise<unknown> {
    const leaving = [...this.#workers].flatMap(({ closed, unsettled }) => (closed && unsettled === 0 ? closed : []))
    return Promise.all(leaving)
  }

  async #close(worker: Worker): Promise<void> {
    // A closing consumer takes no new job, and keeps those whose handlers run: just what AMQP asks of a cancel.
    worker.closed ??= worker
      .consumer!.close({ timeout: Infinity })
      .catch(this.#parts.onError)
      .finally(() => this.#workers.delete(worker))
    worker.giveBack()
    if (worker.unsettled === 0) await worker.closed
  }

  #deliveryOf(job: Job, worker: Worker | undefined): JobDelivery {
    return new JobDelivery(job, this.#parts.toMessage(job), this, worker)
  }
}
