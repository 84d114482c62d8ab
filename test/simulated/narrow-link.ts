// Real nodes on virtual time, behind one drop-tail queue that they can share with a model of a TCP flow.
import { startNode } from '../../packages/node/src/api/node.ts'
import { Bottleneck } from '../../packages/sim/src/virtual/bottleneck.ts'
import type { Scheduler } from '../../packages/sim/src/virtual/scheduler.ts'
import { Universe } from '../../packages/sim/src/virtual/universe.ts'

const EVENT = new Uint8Array(1000)
const SEGMENT_BYTES = 1514
const MIN_TIMEOUT_MS = 200

export interface LinkOptions {
  seed?: number
  megabits?: number
  queueBytes?: number
  /** One way. */
  latency?: number
  jitter?: number
  loss?: number
}

/** Reno with selective acks. It has TCP's weakness: when a whole window is lost it waits, twice as long each time. */
class TcpFlow {
  bytes = 0
  stopped = false
  #window = 10
  #threshold = Infinity
  #flight: number[] = []
  #sent = 0
  #recoverAt = 0
  #roundTripMs = 0
  #timeouts = 0
  #timer: { task: unknown } | undefined

  constructor(
    readonly scheduler: Scheduler,
    readonly carry: (bytes: number) => number | undefined,
    readonly latencyMs: number,
  ) {
    this.#send()
  }

  #send(): void {
    if (this.#timer) this.#timer.task = undefined
    if (this.stopped) return
    while (this.#flight.length + 1 <= this.#window) {
      const [segment, sentAt, arriveAt] = [++this.#sent, this.scheduler.nowMs, this.carry(SEGMENT_BYTES)]
      this.#flight.push(segment)
      if (arriveAt !== undefined) this.scheduler.at(arriveAt + this.latencyMs, () => this.#handleAck(segment, sentAt))
    }
    this.#timer = this.scheduler.after((this.#roundTripMs + MIN_TIMEOUT_MS) * 2 ** this.#timeouts, () => {
      if (this.#timeouts++ === 0) this.#halve()
      this.#window = 1
      this.#flight = []
      this.#send()
    })
  }

  #handleAck(segment: number, sentAt: number): void {
    this.bytes += SEGMENT_BYTES
    this.#roundTripMs = this.scheduler.nowMs - sentAt
    this.#timeouts = 0
    const passed = this.#flight.splice(0, this.#flight.indexOf(segment) + 1).slice(0, -1)
    if (passed.some(lost => lost > this.#recoverAt)) this.#halve()
    else if (segment > this.#recoverAt) this.#window += this.#window < this.#threshold ? 1 : 1 / this.#window
    this.#send()
  }

  #halve(): void {
    this.#window = this.#threshold = Math.max(2, this.#window / 2)
    this.#recoverAt = this.#sent
  }
}

export class NarrowLink {
  readonly universe: Universe
  readonly #options: Required<LinkOptions>
  readonly #queue = new Bottleneck()
  /** Bytes of events that each subscriber has had. */
  readonly #received: number[] = []
  #tcp: TcpFlow | undefined
  #packets = 0
  #drops = 0

  constructor(options: LinkOptions) {
    this.#options = { seed: 1, megabits: 1, queueBytes: 10_000, latency: 0.2, jitter: 0.1, loss: 0, ...options }
    const { seed, latency, jitter, loss } = this.#options
    this.universe = new Universe(seed, { latency, jitter, loss })
    const { fabric } = this.universe
    const travel = fabric.travel.bind(fabric)
    fabric.travel = (from, to, departMs, bytes, droppable) =>
      droppable && to.zone === 'far' ? this.#carry(bytes) : travel(from, to, departMs, bytes, droppable)
  }

  run<Result>(script: () => Promise<Result>): Promise<Result> {
    let result: Result
    return this.universe.scheduler.run(async () => void (result = await script()), 3_600_000).then(() => result)
  }

  /** Starts a publisher that always has a backlog for a subscriber beyond the link. */
  async addRoute(): Promise<void> {
    const { universe } = this
    const near = universe.boot(universe.fabric.addMachine('near'), [])
    const far = universe.boot(universe.fabric.addMachine('far'), [near.network.address])
    const publisher = await startNode(near, { lanes: ['datagram'] })
    const subscriber = await startNode(far, { lanes: ['datagram'] })
    // A link has no congestion control here, so a route must not fall back on one.
    universe.fabric.dropRules.add(({ lane, bytes }) => lane !== 'datagram' && bytes.length > EVENT.length)
    const index = this.#received.push(0) - 1
    await subscriber.subscribe('s', () => {
      this.#received[index] += EVENT.length
      void publisher.publish('s', EVENT)
    })
    for (let left = 1000; left > 0; left--) void publisher.publish('s', EVENT)
  }

  startTcp(): void {
    this.#tcp = new TcpFlow(this.universe.scheduler, bytes => this.#carry(bytes), this.#options.latency)
  }

  stopTcp(): void {
    this.#tcp!.stopped = true
  }

  /** Lets time pass. Returns the shares of the link's capacity that were delivered, and of packets that overflowed. */
  async measure(durationMs: number) {
    const count = () => [this.#tcp?.bytes ?? 0, this.#packets, this.#drops, ...this.#received]
    const before = count()
    await this.universe.sleep(durationMs)
    const [tcp, packets, drops, ...routes] = count().map((value, i) => value - before[i])
    const capacity = this.#options.megabits * 125 * durationMs
    return {
      tcp: tcp / capacity,
      routes: routes.reduce((sum, bytes) => sum + bytes, 0) / capacity,
      slowestRoute: Math.min(...routes) / capacity,
      dropped: drops / packets,
    }
  }

  #carry(bytes: number): number | undefined {
    const { megabits, queueBytes, latency } = this.#options
    const { nowMs } = this.universe.scheduler
    const bandwidth = megabits * 125_000
    this.#packets++
    if (this.#queue.backlogBytes(nowMs, bandwidth) + bytes <= queueBytes)
      return this.#queue.pass(nowMs, bytes, bandwidth) + latency
    this.#drops++
    return undefined
  }
}
