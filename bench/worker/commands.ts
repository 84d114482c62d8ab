import { setTimeout as sleep } from 'node:timers/promises'
import { getHeapSpaceStatistics } from 'node:v8'
import { EVENT_BYTES, IN_FLIGHT, SUBJECT, type Client, type Setup, type Sink } from './client.ts'
import { nowMs, RingFeed, Tally, type FeedSpec, type Payload } from './events.ts'
import type { Backlog } from './clients/backlogs.ts'
import { LoopDelay } from './loop-delay.ts'
import type { Crowds } from './clients/crowds.ts'

const TIME_OFFSET = 8
const { readDoubleLE } = Buffer.prototype

const CLIENTS = {
  shoal: () => import('./clients/shoal.ts'),
  nats: () => import('./clients/nats.ts'),
  jetstream: () => import('./clients/jetstream.ts'),
  redis: () => import('./clients/redis.ts'),
  zeromq: () => import('./clients/zeromq.ts'),
  gossipsub: () => import('./clients/gossipsub.ts'),
  rabbitmq: () => import('./clients/amqp.ts'),
  'gateway-amqp': () => import('./clients/amqp.ts'),
  'gateway-nats': () => import('./clients/nats.ts'),
  bullmq: () => import('./clients/bullmq.ts'),
}

/** What the benchmark can ask of one of its processes. */
export class Commands {
  #client!: Required<Client>
  #feed!: RingFeed
  #tally!: Tally
  #delay!: LoopDelay
  #slow = false
  #latenciesMs: number[] = []

  async connect(setup: Setup): Promise<string | undefined> {
    const { connect } = await (setup.socketIo ? import('./clients/socket-io.ts') : CLIENTS[setup.system]())
    this.#client = (await connect(setup)) as Required<Client>
    return this.#client.address
  }

  async subscribe(patterns: string[], payload: Payload): Promise<void> {
    const tally = (this.#tally = new Tally(payload))
    for (let i = 0; i < patterns.length; i += IN_FLIGHT) {
      await Promise.all(patterns.slice(i, i + IN_FLIGHT).map(pattern => this.#client.subscribe(pattern, tally)))
    }
  }

  /** Subscribes with a handler that `setSlow` can hold to a thousand events a second. */
  async subscribeSlowly(pattern: string, payload: number): Promise<void> {
    const tally = (this.#tally = new Tally(payload))
    const take: Sink['take'] = data => (this.#slow ? sleep(1).then(() => tally.take(data)) : tally.take(data))
    await this.#client.subscribe(pattern, { objects: false, take, lose: count => tally.lose(count) })
  }

  /** Subscribes to events that carry the time at which they were published. */
  async subscribeTimed(): Promise<void> {
    const tally = (this.#tally = new Tally(EVENT_BYTES))
    const take: Sink['take'] = data => {
      this.#latenciesMs.push(nowMs() - readDoubleLE.call(data, TIME_OFFSET))
      tally.take(data)
    }
    await this.#client.subscribe(SUBJECT, { objects: false, take, lose: count => tally.lose(count) })
  }

  takeLatencies(): number[] {
    return this.#latenciesMs.splice(0)
  }

  /** Publishes one event in each turn of a timer. */
  async publishPaced(count: number, intervalMs: number, afterMs: number): Promise<void> {
    const feed = this.#feed
    await sleep(afterMs)
    await new Promise<void>(resolve => {
      const timer = setInterval(() => {
        feed.advance()
        ;(feed.data as Buffer).writeDoubleLE(nowMs(), TIME_OFFSET)
        this.#client.send(feed.subject, feed.data as Buffer)
        if (--count > 0) return
        clearInterval(timer)
        resolve()
      }, intervalMs)
    })
  }

  setSlow(slow: boolean): void {
    this.#slow = slow
  }

  async subscribeDurably(pattern: string, payload: Payload): Promise<void> {
    await this.#client.replay(pattern, (this.#tally = new Tally(payload)), 'bench')
  }

  /** The time at which this process had had `total` events, all intact. */
  async arrival(total: number): Promise<number> {
    const atMs = await this.#tally.reach(total)
    this.#tally.check(total, this.#client.unordered ? 'set' : 'order')
    return atMs
  }

  /** Waits until `total` events have either come or been reported lost. */
  async account(total: number): Promise<{ received: number; lost: number }> {
    await this.#tally.reach(total)
    return { received: this.#tally.received, lost: this.#tally.lost }
  }

  async prepare(spec: FeedSpec, subscribers = 0): Promise<void> {
    this.#feed = new RingFeed(spec)
    await this.#client.awaitSubscribers?.(subscribers)
  }

  /** Returns the time at which it began. */
  async publish(count: number): Promise<number> {
    const startMs = nowMs()
    await this.#client.publish(this.#feed, count)
    return startMs
  }

  keep(as: 'log' | 'queue'): Promise<void> {
    return this.#client.keep(as)
  }

  /** Returns the milliseconds until the last was confirmed. */
  async publishStored(count: number, inFlight = IN_FLIGHT): Promise<number> {
    const feed = this.#feed
    const startMs = nowMs()
    let left = count
    const oneAtATime = async (): Promise<void> => {
      while (left-- > 0) {
        feed.advance()
        await this.#client.publishStored(feed.subject, feed.data)
      }
    }
    await Promise.all(Array.from({ length: inFlight }, oneAtATime))
    return nowMs() - startMs
  }

  /** Returns the milliseconds from subscribing to the last of `count` stored events. */
  async replay(pattern: string, payload: Payload, count: number): Promise<number> {
    const tally = new Tally(payload)
    const reached = tally.reach(count)
    const startMs = nowMs()
    const stop = await this.#client.replay(pattern, tally)
    const endMs = await reached
    await stop()
    tally.check(count, pattern.endsWith('>') ? 'order' : 'count')
    return endMs - startMs
  }

  /** Returns the milliseconds to take and ack `count` waiting jobs. */
  async consume(payload: Payload, count: number): Promise<number> {
    const tally = (this.#tally ??= new Tally(payload))
    const total = tally.received + count
    const reached = tally.reach(total)
    const startMs = nowMs()
    const stop = await this.#client.consume(tally)
    await reached
    await stop()
    tally.check(total, 'set')
    return nowMs() - startMs
  }

  async startConsuming(payload: Payload): Promise<void> {
    await this.#client.consume((this.#tally = new Tally(payload)))
  }

  /** The time at which the server had the acks of `total` jobs. */
  async acked(total: number): Promise<number> {
    await this.#tally.reach(total)
    await this.#client.acked()
    this.#tally.check(total, 'set')
    return nowMs()
  }

  /** Publishes jobs one at a time, each once its own handler has had the one before. Returns each one's milliseconds. */
  async jobTrips(count: number): Promise<number[]> {
    const timesMs: number[] = []
    for (let i = 0; i < count; i++) {
      const startMs = performance.now()
      const reached = this.#tally.reach(this.#tally.received + 1)
      await this.publishStored(1, 1)
      await reached
      timesMs.push(performance.now() - startMs)
    }
    return timesMs
  }

  crowd<Name extends keyof Crowds>(name: Name, ...args: Parameters<Crowds[Name]>): Promise<number | void> {
    return Reflect.apply(this.#client.crowd[name], this.#client.crowd, args) as Promise<number | void>
  }

  /** With `early`, the events are there already, so opening the subscription counts too. */
  async takeBacklog(kind: Backlog, count: number, workMs: number, early: boolean): Promise<void> {
    this.#delay = new LoopDelay(count, workMs)
    await this.#client.backlog(kind, this.#delay.work)
    if (!early) this.#delay.reset()
  }

  publishFor(kind: 'watch' | 'filters', count: number): Promise<void> {
    return this.#client.publishFor(kind, count)
  }

  addedDelayMs(): Promise<number> {
    return this.#delay.addedMs
  }

  respond(): Promise<void> {
    return this.#client.respond(SUBJECT)
  }

  /** Makes requests one at a time. Returns each one's milliseconds. */
  async request(payload: number, count: number): Promise<number[]> {
    const feed = new RingFeed({ payload, subjects: 1, publisher: 0 })
    const tally = new Tally(payload)
    const timesMs: number[] = []
    for (let i = 0; i < count; i++) {
      feed.advance()
      const startMs = performance.now()
      tally.take(await this.#client.request(SUBJECT, feed.data as Uint8Array))
      timesMs.push(performance.now() - startMs)
    }
    tally.check(count, 'order')
    return timesMs
  }

  /** Returns the milliseconds that `count` requests took. */
  async requestMany(count: number, inFlight: number): Promise<number> {
    const feed = new RingFeed({ payload: EVENT_BYTES, subjects: 1, publisher: 0 })
    const tally = new Tally(EVENT_BYTES)
    const startMs = nowMs()
    let left = count
    const oneAtATime = async (): Promise<void> => {
      while (left-- > 0) {
        feed.advance()
        tally.take(await this.#client.request(SUBJECT, feed.data as Uint8Array))
      }
    }
    await Promise.all(Array.from({ length: inFlight }, oneAtATime))
    tally.check(count, 'set')
    return nowMs() - startMs
  }

  /** What is live on the heap and in buffers, after a collection. */
  async heapBytes(): Promise<number> {
    globalThis.gc?.()
    // Buffers are released a little after the collection that finds them.
    await sleep(100)
    globalThis.gc?.()
    const { heapUsed, arrayBuffers } = process.memoryUsage()
    return heapUsed + arrayBuffers
  }

  /** V8 doubles this now and then, up to a fixed size, however little stays alive. */
  youngGenerationBytes(): number {
    return getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')!.physical_space_size
  }

  describe(): object | undefined {
    return this.#client.describe?.()
  }

  close(): Promise<void> {
    return this.#client.close()
  }
}
