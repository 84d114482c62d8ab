// A work queue's consumer and jobs, on behalf of one AMQP consumer.
import type { Consumer, Job } from '@shoal/node'
import type { Message } from '../routing/message.ts'
import type { Delivery, Taker } from './message-queue.ts'

/** Acks that trickle in are passed on together: once there are this many, a quarter of the prefetch, or none to come. */
const MAX_GATHERED_ACKS = 250
const GATHER_MS = 5

export interface JobFates {
  /** Set once the queue has been deleted. */
  readonly dropped: boolean
  /** Resolves once the job is settled. */
  reject(job: Job, message: Message): Promise<void>
}

/** The node sends an outcome again until a store has heard it. At worst the message comes twice. */
export class JobDelivery implements Delivery {
  readonly message: Message
  readonly #job: Job
  readonly #queue: JobFates
  readonly #worker: Worker | undefined

  constructor(job: Job, message: Message, queue: JobFates, worker: Worker | undefined) {
    this.#job = job
    this.message = message
    this.#queue = queue
    this.#worker = worker
  }

  get redelivered(): boolean {
    return this.#job.attempt > 1
  }

  ack(): void {
    if (this.#queue.dropped) return
    if (this.#worker) this.#worker.ack(this.#job)
    else void this.#job.ack()
    this.#worker?.settled(this)
  }

  requeue(): void {
    if (!this.#queue.dropped) void this.#job.retry({ delay: 0 })
    this.#worker?.settled(this)
  }

  reject(): void {
    if (!this.#queue.dropped) void this.#queue.reject(this.#job, this.message).then(() => this.#worker?.settled(this))
  }
}

/**
 * A consumer that is closing keeps its jobs for as long as a handler runs. So one handler runs on until every job is
 * settled, and the others return at once. Where jobs can time out, each has a handler of its own.
 */
export class Worker {
  readonly taker: Taker
  consumer: Consumer | undefined
  /** Set once it has been cancelled. It resolves when its last job is settled. */
  closed: Promise<void> | undefined
  unsettled = 0
  readonly #timesOut: boolean
  /** Jobs that the taker has had no room for yet. */
  readonly #waiting = new Set<Delivery>()
  /** Each ends a handler that runs on. */
  readonly #running = new Map<Delivery, () => void>()

  readonly #acked: Job[] = []
  #ackTimer: NodeJS.Timeout | undefined

  constructor(taker: Taker, timesOut: boolean) {
    this.taker = taker
    this.#timesOut = timesOut
  }

  run(delivery: Delivery): Promise<void> | undefined {
    this.unsettled++
    if (this.#waiting.size === 0 && this.taker.hasRoom) this.taker.take(delivery)
    else this.#waiting.add(delivery)
    if (this.unsettled === 0 || (this.#running.size > 0 && !this.#timesOut)) return undefined
    return new Promise(end => this.#running.set(delivery, end))
  }

  resume(): void {
    if (this.#waiting.size === 0) return
    for (const delivery of this.#waiting) {
      if (!this.taker.hasRoom) return
      this.#waiting.delete(delivery)
      this.taker.take(delivery)
    }
  }

  ack(job: Job): void {
    const enough = Math.min(MAX_GATHERED_ACKS, this.taker.prefetch / 4)
    if (this.unsettled === 1 && this.#acked.length === 0) void job.ack()
    else if (this.#acked.push(job) >= enough) this.#sendAcks()
    else this.#ackTimer ??= setTimeout(() => this.#sendAcks(), GATHER_MS)
  }

  settled(delivery: Delivery): void {
    if (--this.unsettled <= 0) return this.abandon()
    if (!this.#timesOut) return
    this.#running.get(delivery)?.()
    this.#running.delete(delivery)
  }

  giveBack(): void {
    for (const delivery of this.#waiting) delivery.requeue()
    this.#waiting.clear()
  }

  /** Ends every handler. */
  abandon(): void {
    this.unsettled = 0
    if (this.#acked.length > 0) this.#sendAcks()
    if (this.#running.size === 0) return
    for (const end of this.#running.values()) end()
    this.#running.clear()
  }

  #sendAcks(): void {
    clearTimeout(this.#ackTimer)
    this.#ackTimer = undefined
    for (const job of this.#acked.splice(0)) void job.ack()
  }
}
