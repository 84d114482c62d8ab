import type { Event, Node, Stats } from '@shoal/node'
import type { ShoalError } from '@shoal/protocol'
import { patternMatches } from '../check/patterns.ts'
import type { Violation } from '../check/violations.ts'
import { addDelivery, addTraffic } from '../report/load.ts'
import type { Meter } from '../report/meter.ts'
import type { CastFeed, Role } from './plan.ts'
import type { Tally } from './tally.ts'

const MAX_STORED_IN_FLIGHT = 1000
const STORE_RETRY_MS = 100
const STORE_PATIENCE_MS = 60_000
const MAX_VIOLATIONS = 10

export interface Progress {
  publishing: boolean
  /** Deliveries that this actor's events should lead to. */
  owed: number
  delivered: number
}

export interface Stage {
  /** Milliseconds on a clock that all actors share. */
  now(): number
  sleep(ms: number): Promise<void>
  meter: Meter
  feeds: readonly CastFeed[]
}

/** Plays one role for one incarnation of a node or store, through the public API, on either kind of time. */
export class Actor {
  /** How long each handler takes. */
  delayMs = 0
  readonly #stage: Stage
  readonly #index: number
  readonly #role: Role
  readonly #tally: Tally
  readonly #member: Pick<Node, 'id' | 'stats'>
  #node: Node | undefined
  #zeroMs = Infinity
  #baseline: Stats | undefined
  #feeding = 0
  #stopped = false

  constructor(stage: Stage, index: number, role: Role, tally: Tally, member: Pick<Node, 'id' | 'stats'>) {
    this.#stage = stage
    this.#index = index
    this.#role = role
    this.#tally = tally
    this.#member = member
    tally.ids.push(member.id)
    for (const byFeed of tally.seen) for (const seen of byFeed.values()) seen.live = -1
  }

  /** A restarted actor must know `zeroMs` before its durable subscriptions replay. */
  async subscribe(node: Node, zeroMs = Infinity): Promise<void> {
    const { reportedLost } = this.#tally
    this.#node = node
    this.#zeroMs = zeroMs
    node.on('loss', ({ publisher, from, to }) => {
      reportedLost.set(publisher, (reportedLost.get(publisher) ?? 0) + to - from + 1)
    })
    const subscribing = this.#role.interests.map(({ pattern, durable }, interest) => {
      const handler = (event: Event<Uint8Array>): Promise<void> | undefined => {
        this.#handle(interest, event.data, event.subject, event.publisher)
        return this.delayMs > 0 ? this.#stage.sleep(this.delayMs) : undefined
      }
      const options = durable ? { durable: `role-${this.#index}-${interest}` } : {}
      return this.#onceStored(this.#stage.now(), () => node.subscribe(pattern, handler, options))
    })
    await Promise.all(subscribing)
  }

  /** Starts the feeds. The warm-up ends, and measuring begins, at `zeroMs`. */
  begin(zeroMs: number): void {
    this.#zeroMs = zeroMs
    const untilZeroMs = zeroMs - this.#stage.now()
    if (untilZeroMs > 0) void this.#stage.sleep(untilZeroMs).then(() => (this.#baseline = this.#member.stats()))
    this.#stage.feeds.forEach((feed, id) => {
      if (feed.role !== this.#index || !this.#node) return
      this.#feeding++
      void this.#feed(this.#node, feed, id).then(() => this.#feeding--)
    })
  }

  progress(): Progress {
    let owed = 0
    for (const [id, { published }] of this.#tally.feeds) owed += published * this.#stage.feeds[id].followers
    return { publishing: this.#feeding > 0, owed, delivered: this.#tally.load.delivered }
  }

  stop(): Tally {
    if (!this.#stopped) addTraffic(this.#tally.load, this.#member.stats(), this.#baseline)
    this.#stopped = true
    return this.#tally
  }

  async #feed(node: Node, feed: CastFeed, id: number): Promise<void> {
    const { load, feeds } = this.#tally
    const state = feeds.get(id) ?? { next: feed.first, published: 0, refused: 0 }
    feeds.set(id, state)
    const inFlight: Promise<void>[] = []
    while (state.next < feed.end && !this.#stopped) {
      // An event keeps the time at which it was due, however late it leaves, so that a stall shows as latency.
      const dueMs = ((state.next + feed.phase) * 1000) / feed.rate
      const earlyMs = this.#zeroMs + dueMs - this.#stage.now()
      if (earlyMs > 1e-6) {
        // A real timer waits at least a millisecond, and what falls due meanwhile leaves together.
        await this.#stage.sleep(Math.max(1, earlyMs))
        continue
      }
      const number = state.next++
      const payload = Buffer.alloc(feed.sizeBytes)
      payload.writeUInt32LE(id, 0)
      payload.writeInt32LE(number, 4)
      payload.writeDoubleLE(dueMs, 8)
      if (number >= 0) {
        state.published++
        load.published++
        load.payloadBytes += feed.sizeBytes
        this.#stage.meter.countPublished(this.#stage.now() - this.#zeroMs)
      }
      const refuse = (): void => void (number >= 0 && state.refused++)
      if (!feed.stored) await node.publish(feed.subject, payload).catch(refuse)
      else {
        await this.#onceStored(this.#zeroMs + dueMs, async () => {
          const before = node.stats().published
          const confirmed = node.publish(feed.subject, payload, { stored: feed.stored })
          // Only an event that was taken at once may be overlapped by the next, or a refusal would change the order.
          if (node.stats().published === before) return confirmed
          if (inFlight.push(confirmed.catch(refuse)) >= MAX_STORED_IN_FLIGHT) await inFlight.shift()
        }).catch(refuse)
      }
    }
    await Promise.all(inFlight)
  }

  /** Tries again while no store is up, as a service would. */
  async #onceStored(sinceMs: number, attempt: () => Promise<unknown>): Promise<unknown> {
    for (;;) {
      try {
        return await attempt()
      } catch (error) {
        if ((error as ShoalError).code !== 'NO_STORE' || this.#stage.now() > sinceMs + STORE_PATIENCE_MS) throw error
        await this.#stage.sleep(STORE_RETRY_MS)
      }
    }
  }

  #handle(interest: number, data: Uint8Array, subject: string, publisher: string): void {
    const payload = Buffer.isBuffer(data) ? data : Buffer.from(data.buffer, data.byteOffset, data.length)
    const id = payload.readUInt32LE(0)
    const number = payload.readInt32LE(4)
    if (number < 0 || this.#stopped) return
    const feed = this.#stage.feeds[id]
    let seen = this.#tally.seen[interest].get(id)
    if (!seen) {
      if (feed?.subject !== subject || !patternMatches(this.#role.interests[interest].pattern, subject)) {
        return this.#violate('integrity', `got an event on ${subject}, which it does not follow`)
      }
      this.#tally.seen[interest].set(id, (seen = { last: -1, live: -1, count: 0, publisher }))
    }
    // A restarted publisher is another publisher, and two have no common order.
    if (number <= seen.live && publisher === seen.publisher) {
      this.#violate(
        number === seen.live ? 'duplicate' : 'order',
        `got event ${number} of ${subject} after ${seen.live}`,
      )
    }
    const repeated = number <= seen.last && publisher === seen.publisher
    seen.live = number
    if (repeated) return void this.#tally.duplicates++
    seen.last = number
    seen.publisher = publisher
    seen.count++
    const atMs = this.#stage.now() - this.#zeroMs
    const latencyMs = atMs - payload.readDoubleLE(8)
    addDelivery(this.#tally.load, latencyMs)
    this.#stage.meter.countDelivered(atMs, latencyMs, feed.followers)
  }

  #violate(check: Violation['check'], what: string): void {
    const { violations } = this.#tally
    const atMs = Math.round(this.#stage.now() - this.#zeroMs)
    if (violations.length < MAX_VIOLATIONS) violations.push({ check, atMs, message: `${this.#role.name} ${what}.` })
  }
}
