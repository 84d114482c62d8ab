import { ShoalError, type Consumer, type Event, type Job, type Node, type Queue } from '@shoal/node'
import { isInternal } from '../../subjects.ts'
import type { Message } from '../routing/message.ts'
import { workQueueOf, type QueueRecord } from '../routing/records.ts'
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

/** One AMQP consumer's work-queue consumer. Each job's handler runs until the job is settled. */
interface Worker {
  taker: Taker
  consumer?: Consumer
  /** Jobs that the taker has had no room for yet. */
  waiting: Set<Delivery>
  /** Each ends the handler of a job that is not settled. */
  running: Set<() => void>
  /** Set once it has been cancelled. It resolves when its last job is settled. */
  closed?: Promise<void>
}

/** An AMQP queue that is one of Shoal's work queues. */
export class StoredQueue implements MessageQueue {
  readonly #record: QueueRecord
  readonly #parts: StoredQueueParts
  readonly #workers = new Set<Worker>()
  #handle: Queue | undefined
  #dropped = false

  constructor(record: QueueRecord, parts: StoredQueueParts) {
    this.#record = record
    this.#parts = parts
  }

  async handle(): Promise<Queue> {
    return (this.#handle ??= await this.#parts.node.queue(workQueueOf(this.#record.name)))
  }

  async consume(taker: Taker): Promise<Supply> {
    const worker: Worker = { taker, waiting: new Set(), running: new Set() }
    const resume = (): void => {
      for (const delivery of worker.waiting) {
        if (!taker.hasRoom) return
        worker.waiting.delete(delivery)
        taker.take(delivery)
      }
    }
    const run = (job: Job): Promise<void> =>
      new Promise(end => {
        const delivery = this.#deliveryOf(job, () => worker.running.delete(end) && end())
        worker.running.add(end)
        if (worker.waiting.size === 0 && taker.hasRoom) taker.take(delivery)
        else worker.waiting.add(delivery)
      })
    const prefetch = Math.min(taker.prefetch || MAX_PREFETCH, MAX_PREFETCH)
    const options = { ack: 'manual', prefetch, concurrency: prefetch, exclusive: taker.exclusive } as const
    await this.#settled()
    try {
      worker.consumer = await (await this.handle()).consume(run, options)
    } catch (error) {
      throw error instanceof ShoalError && error.code === 'QUEUE_IN_USE' ? inExclusiveUse(this.#record.name) : error
    }
    this.#workers.add(worker)
    if (this.#dropped) setImmediate(() => this.drop())
    return { resume, close: () => this.#close(worker) }
  }

  async get(): Promise<Delivery | undefined> {
    await this.#settled()
    const job = await (await this.handle()).get()
    return job && this.#deliveryOf(job, () => {})
  }

  async counts(): Promise<Counts> {
    await this.#settled()
    const { ready, consumers, subjects } = await (await this.handle()).info()
    // The store still counts a consumer that has been cancelled and has jobs to settle.
    const cancelled = [...this.#workers].filter(({ closed, running }) => closed && running.size > 0).length
    return { messages: ready, consumers: consumers - cancelled, patterns: subjects.filter(each => !isInternal(each)) }
  }

  async purge(): Promise<number> {
    await this.#settled()
    return (await this.handle()).purge()
  }

  drop(): void {
    this.#dropped = true
    for (const worker of this.#workers) {
      if (!worker.closed) worker.taker.cancel()
      void this.#close(worker)
      for (const end of worker.running) end()
      worker.running.clear()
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

  /** Lets what is only waiting for the store finish, so that the next call sees its effect. */
  #settled(): Promise<unknown> {
    const leaving = [...this.#workers].flatMap(({ closed, running }) => (closed && running.size === 0 ? closed : []))
    return Promise.all(leaving)
  }

  async #close(worker: Worker): Promise<void> {
    // A closing consumer takes no new job, and keeps those whose handlers run: just what AMQP asks of a cancel.
    worker.closed ??= worker
      .consumer!.close({ timeout: Infinity })
      .catch(this.#parts.onError)
      .finally(() => this.#workers.delete(worker))
    for (const delivery of worker.waiting) delivery.requeue()
    worker.waiting.clear()
    if (worker.running.size === 0) await worker.closed
  }

  /** An outcome that no store hears is sent again by the node, and at worst the message comes twice. */
  #deliveryOf(job: Job, onSettled: () => void): Delivery {
    const message = this.#parts.toMessage(job)
    const settle = (outcome: () => Promise<void>): void => {
      if (!this.#dropped) outcome().catch(() => {})
      onSettled()
    }
    const reject = (): void => {
      const { adopted, args } = this.#record
      if (adopted) return settle(() => job.reject('An AMQP client rejected it.'))
      if (args.deadLetterExchange === undefined || this.#dropped) return settle(job.ack)
      // If it cannot be passed on now, it waits among the work queue's dead letters for `sweep`.
      this.#parts.deadLetter(message, 'rejected').then(
        () => settle(job.ack),
        error => settle(() => job.reject(error)),
      )
    }
    const requeue = (): void => settle(() => job.retry({ delay: 0 }))
    return { message, redelivered: job.attempt > 1, ack: () => settle(job.ack), requeue, reject }
  }
}
