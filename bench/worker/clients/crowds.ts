// A queue that holds very many jobs which cannot run, or not yet.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Node, PublishOptions, Queue } from 'shoalmesh'

export type Crowd = 'delayed' | 'key' | 'priority'

const HOUR_MS = 3_600_000
const DATA = new Uint8Array(128)
const OPTIONS: Record<Crowd, (i: number) => PublishOptions> = {
  delayed: i => ({ delay: HOUR_MS + ((i * 7919) % HOUR_MS) }),
  key: () => ({ key: 'hot' }),
  priority: () => ({ priority: 0 }),
}

export class Crowds {
  readonly #node: Node
  #queue!: Queue
  #started: () => void = () => {}

  constructor(node: Node) {
    this.#node = node
  }

  /** A job of the crowd takes 50 ms, and there are ten slots. */
  async open(crowd: Crowd): Promise<void> {
    this.#queue = await this.#node.queue('crowded', { subjects: ['crowd.*'], byPriority: crowd === 'priority' })
    await this.#queue.consume(job => (job.subject === 'crowd.other' ? this.#started() : sleep(50)), { concurrency: 10 })
  }

  async add(crowd: Crowd, count: number): Promise<void> {
    for (let i = 0; i < count; i++) await this.#node.publish('crowd.many', DATA, OPTIONS[crowd](i))
    await this.#node.publish('crowd.many', DATA, { ...OPTIONS[crowd](0), stored: true, timeout: 120_000 })
  }

  /** How long after it is due another job starts, counted from the call to publish. */
  async lateMs(delay: number): Promise<number> {
    const startMs = performance.now()
    const started = new Promise<void>(resolve => (this.#started = resolve))
    await this.#node.publish('crowd.other', DATA, { stored: true, priority: 9, delay })
    await started
    return performance.now() - startMs - delay
  }

  async declareIdle(count: number): Promise<void> {
    for (let i = 0; i < count; i += 100)
      await Promise.all(
        Array.from({ length: 100 }, (_, j) => this.#node.queue(`idle-${i + j}`, { subjects: [`idle.${i + j}`] })),
      )
  }
}
