import { setTimeout as sleep } from 'node:timers/promises'
import { ShoalError, type Node, type Seat, type Subscription } from '@shoal/node'
import { Recent } from '../../recent.ts'
import { INTERNAL } from '../../subjects.ts'
import type { OpenQueues } from '../queues/open-queues.ts'
import { StoredQueue } from '../queues/stored-queue.ts'
import type { Graph } from '../routing/graph.ts'
import type { QueueRecord } from '../routing/records.ts'
import { isMissingQueue, type QueueDirectory } from './queue-directory.ts'
import type { Relays } from './relays.ts'
import type { Stores } from './stores.ts'

const USED_SUBJECT = `${INTERNAL.signal}used`
/** Between rounds over the queues that have something timed, and over all. Each pause grows with its round. */
const QUICK_PAUSE_MS = 100
const FULL_PAUSE_MS = 5000
const PAUSE_PER_WORK = 9
/** After a crash or a change of store, an auto-delete queue's consumers have this long to come back. */
const ABANDONED_MS = 10_000
/** A gateway that has gone may only be cut off, so the records of its queues stay this long. They route nothing. */
const ORPHANED_MS = 10 * 60_000
const REPORT_AGAIN_MS = 60_000
/** These pass when a store comes back, and the node reports the cause itself. */
const OUTAGES = ['NO_STORE', 'TIMEOUT', 'UNREACHABLE', 'CLOSED']

export interface UpkeepParts {
  node: Node
  graph: Graph
  stores: Stores
  queues: OpenQueues
  directory: QueueDirectory
  relays: Relays
  onError(error: unknown): void
}

/**
 * The work that no client asks for: passing on expired messages, and deleting queues that are unused or orphaned. Each
 * gateway does it for the queues in its memory. For those at stores, the active member of a standby group does.
 */
export class Upkeep {
  readonly #parts: UpkeepParts
  readonly #stop = new AbortController()
  /** Since when a queue has been without use, or without its gateway. */
  readonly #idleSince = new WeakMap<QueueRecord, number>()
  readonly #announcedAt = new WeakMap<QueueRecord, number>()
  readonly #reportedAt = new Recent<number>(64)
  #seat: Seat | undefined
  #subscription: Subscription | undefined
  #loops: Promise<unknown> | undefined

  constructor(parts: UpkeepParts) {
    this.#parts = parts
  }

  async start(): Promise<void> {
    const { node, graph } = this.#parts
    this.#subscription = await node.subscribe<string>(USED_SUBJECT, ({ data }) => {
      const queue = graph.queues.get(data)
      if (queue) this.#idleSince.delete(queue)
    })
    this.#seat = await node.standby('_amqp.upkeep')
    this.#seat.on('activate', () => graph.queues.forEach(queue => this.#idleSince.delete(queue)))
    this.#loops = Promise.all([this.#repeat(QUICK_PAUSE_MS, false), this.#repeat(FULL_PAUSE_MS, true)])
  }

  /** Starts a queue's `x-expires` again. */
  noteUse(queue: QueueRecord): void {
    const { expiresMs } = queue.args
    if (expiresMs === undefined) return
    this.#idleSince.delete(queue)
    const now = performance.now()
    if (queue.home || now - (this.#announcedAt.get(queue) ?? -Infinity) < slackOf(expiresMs)) return
    this.#announcedAt.set(queue, now)
    this.#parts.node.publish(USED_SUBJECT, queue.name).catch(this.report)
  }

  async close(): Promise<void> {
    this.#stop.abort()
    await Promise.all([this.#seat?.close(), this.#subscription?.close()])
    // A round that waits for a store ends when the node closes.
    await Promise.race([this.#loops, sleep(1000, undefined, { ref: false })])
  }

  async #repeat(leastPauseMs: number, full: boolean): Promise<void> {
    const { signal } = this.#stop
    for (let pauseMs = leastPauseMs; await sleep(pauseMs, true, { signal }).catch(() => false);) {
      const startedAt = performance.now()
      const more = await this.#round(full).catch(this.report)
      const workMs = Math.min(performance.now() - startedAt, 10 * leastPauseMs)
      pauseMs = more ? 0 : Math.max(leastPauseMs, PAUSE_PER_WORK * workMs)
    }
  }

  /** Resolves to whether work is left. */
  async #round(full: boolean): Promise<boolean> {
    const { node, graph, stores, relays, directory } = this.#parts
    const leads = (): boolean => this.#seat!.active && stores.running
    if (!full) await relays.lead(this.#seat!.active).catch(this.report)
    else if (leads()) await relays.tidy().catch(this.report)
    let more = false
    for (const record of [...graph.queues.values()]) {
      if (this.#stop.signal.aborted) break
      const { name, home, args } = record
      const timed = (args.deadLetterExchange ?? args.expiresMs) !== undefined
      if (graph.queues.get(name) !== record) continue
      try {
        if (home && home !== node.id) {
          if (full && this.#seat!.active) await this.#deleteIfIdle(record, ORPHANED_MS, () => !graph.queue(name))
        } else if (timed !== full && (home || leads())) more = (await this.#visit(record)) || more
      } catch (error) {
        if (isMissingQueue(error)) await directory.forgetIfMissing(name)
        else this.report(error)
      }
    }
    return more
  }

  async #visit(record: QueueRecord): Promise<boolean> {
    const queue = this.#parts.queues.of(record)
    const more = queue instanceof StoredQueue && (await queue.sweep())
    const { expiresMs = Infinity } = record.args
    const afterMs = Math.min(
      expiresMs + (record.home ? 0 : slackOf(expiresMs)),
      record.consumed ? ABANDONED_MS : Infinity,
    )
    if (afterMs < Infinity)
      await this.#deleteIfIdle(record, afterMs, async () => (await queue.counts()).consumers === 0)
    return more
  }

  async #deleteIfIdle(record: QueueRecord, afterMs: number, isIdle: () => Promise<boolean> | boolean): Promise<void> {
    if (!(await isIdle())) return void this.#idleSince.delete(record)
    if (!this.#idleSince.has(record)) this.#idleSince.set(record, performance.now())
    const isDue = (): boolean => performance.now() - (this.#idleSince.get(record) ?? Infinity) >= afterMs
    if (isDue())
      await this.#parts.directory.delete(record.name, async now => now === record && (await isIdle()) && isDue())
  }

  /** For work that is tried again and again, so an error that repeats is told once a minute. */
  readonly report = (error: unknown): void => {
    const passes = error instanceof ShoalError && OUTAGES.includes(error.code)
    if (passes || isMissingQueue(error) || this.#stop.signal.aborted) return
    if (performance.now() - (this.#reportedAt.get(String(error)) ?? -Infinity) < REPORT_AGAIN_MS) return
    this.#reportedAt.set(String(error), performance.now())
    this.#parts.onError(error)
  }
}

/** Uses of a queue at a store are announced at most this often, so it is kept that much longer. */
function slackOf(expiresMs: number): number {
  return Math.min(expiresMs / 10, 60_000)
}
