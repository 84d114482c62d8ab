import { checkSubject } from '@shoal/protocol/subject'
import { invalidOption } from '../contract/checks.ts'
import { isEventType, subjectFor, validate } from '../contract/event-type.ts'
import type { EventType } from '../contract/event-type.ts'
import type { Host } from '../contract/host.ts'
import type { BehaviourOptions, PublishOptions, SubscribeOptions, WaitOptions } from '../contract/options.ts'
import type { Queue, QueueOptions } from '../contract/queue-types.ts'
import type { OwnStats, StuckEvent } from '../contract/reports.ts'
import type { Durable, KnownStore, Survey } from '../contract/survey.ts'
import type {
  Event,
  Handler,
  Node,
  RequestManyOptions,
  RequestOptions,
  Seat,
  StandbyOptions,
  Subscription,
  Transaction,
  TransactionOptions,
  Watch,
} from '../contract/types.ts'
import { Core } from '../core/core.ts'
import { closedError } from '../core/waits.ts'
import { publishSnapshot, transact } from '../publish/transaction.ts'
import { RemoteQueue } from '../queue/queue.ts'
import { getValue } from '../state/get.ts'
import { LiveWatch } from '../state/watch.ts'
import { checkSubscribe } from '../subscribe/options.ts'
import { StandbySubscription } from '../subscribe/standby-subscription.ts'
import { LiveSubscription } from '../subscribe/subscription.ts'
import { closeNode } from './closing.ts'
import {
  describeReaders,
  listDurables,
  listStores,
  removeDurable,
  removeStore,
  skipDurable,
  survey,
} from './inspection.ts'
import { MeshMember, startMember } from './member.ts'
import { createServices } from './services.ts'
import type { Services } from './services.ts'
import { StandbySeat } from './standby.ts'

export type { Node } from '../contract/types.ts'

const MAX_STUCK_LISTED = 100

/** The public face of a node. `Node` documents it; the work is done by its services. */
class MeshNode extends MeshMember implements Node {
  readonly #services: Services

  constructor(core: Core) {
    super(core)
    this.#services = createServices(core)
    core.calls.serve('survey', () => ({ ...this.account(), ...describeReaders(this.#services) }))
  }

  // Not async: this is the hot path, and most calls return one promise that is already resolved.
  publish(target: string | EventType, data?: unknown, options?: PublishOptions): Promise<void> {
    try {
      const { publisher } = this.#working()
      if (typeof target === 'string') return publisher.publish(target, data, options)
      return this.#publishTyped(target, data, options)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  async flush(options: WaitOptions = {}): Promise<void> {
    return this.#services.publisher.flush(options)
  }

  async transaction(build: (transaction: Transaction) => unknown, options?: TransactionOptions): Promise<void> {
    return transact(this.#working().publisher, build, options)
  }

  async retract(subject: string, options?: TransactionOptions): Promise<void> {
    return transact(this.#working().publisher, transaction => transaction.retract(subject), options)
  }

  async publishSnapshot(
    pattern: string,
    entries: Iterable<readonly [string, unknown]>,
    options?: TransactionOptions,
  ): Promise<void> {
    return publishSnapshot(this.#working().publisher, pattern, entries, options)
  }

  // Not async, which would cost each answer three more turns of the microtask queue.
  request(target: string | EventType, data?: unknown, options?: RequestOptions): Promise<Event> {
    try {
      const { requests } = this.#working()
      return typeof target === 'string'
        ? requests.request(target, data, options)
        : withSubject(target, data, subject => requests.request(subject, data, options))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  async requestMany(subject: string, data?: unknown, options?: RequestManyOptions): Promise<Event[]> {
    return this.#working().requests.requestMany(subject, data, options)
  }

  async subscribe(
    target: string | readonly string[] | EventType,
    second?: Handler | SubscribeOptions,
    third?: SubscribeOptions,
  ): Promise<Subscription> {
    const handler = typeof second === 'function' ? second : undefined
    if (!handler && second !== undefined && third !== undefined)
      throw invalidOption('the handler', 'a function, given before the options', second)
    const options = (handler ? third : ((second as SubscribeOptions | undefined) ?? third)) ?? {}
    const type = isEventType(target) ? target : undefined
    const services = this.#open()
    const patterns = checkSubscribe(type?.pattern ?? (target as string), options, handler !== undefined)
    return (options.standby ? StandbySubscription : LiveSubscription).open(services, {
      patterns,
      handler,
      options,
      type,
    })
  }

  handOver(event: Event, group: string): boolean {
    return this.#working().handover.passToPeer(event, group)
  }

  async get(subject: string, options: WaitOptions = {}): Promise<Event | undefined> {
    return getValue(this.#working().roster, subject, options)
  }

  async watch(pattern: string, options: WaitOptions = {}): Promise<Watch> {
    return LiveWatch.open(this.#open(), pattern, options)
  }

  async queue(name: string, options: QueueOptions = {}): Promise<Queue> {
    return RemoteQueue.open(this.#open(), name, options)
  }

  async standby(name: string, options: StandbyOptions = {}): Promise<Seat> {
    return StandbySeat.open(this.#open(), name, options)
  }

  async survey(options: WaitOptions = {}): Promise<Survey[]> {
    return survey(this.#open(), options)
  }

  async durables(options: WaitOptions = {}): Promise<Durable[]> {
    return listDurables(this.#open(), options)
  }

  async removeDurable(name: string, options: WaitOptions = {}): Promise<boolean> {
    return removeDurable(this.#open(), name, options)
  }

  async skipDurable(name: string, options: WaitOptions = {}): Promise<StuckEvent | undefined> {
    return skipDurable(this.#open(), name, options)
  }

  stores(): KnownStore[] {
    return listStores(this.#services)
  }

  async removeStore(id: string, options: WaitOptions = {}): Promise<boolean> {
    return removeStore(this.#open(), id, options)
  }

  protected gauges(): OwnStats {
    const { readers, stuck } = this.#services
    const reports = stuck
      .list()
      .slice(0, MAX_STUCK_LISTED)
      .map(({ report }) => ({ ...report }))
    return { subscriptions: readers.size, queuedBytes: readers.queued.bytes, stuck: reports }
  }

  protected shutDown(timeoutMs: number): Promise<void> {
    return closeNode(this.#services, timeoutMs)
  }

  #publishTyped(type: EventType, data: unknown, options: PublishOptions | undefined): Promise<void> {
    return withSubject(type, data, subject => this.#working().publisher.publish(subject, data, options))
  }

  #open(): Services {
    if (this.closing) throw closedError()
    return this.#services
  }

  /** Handlers that are finishing while the node closes may still publish. */
  #working(): Services {
    const services = this.#services
    if (!this.closing) return services
    const { core, responder, open } = services
    if (core.waits.closed || (responder.held.size === 0 && ![...open].some(({ working }) => working)))
      throw closedError()
    return services
  }
}

async function withSubject<T>(type: EventType, data: unknown, next: (subject: string) => Promise<T>): Promise<T> {
  if (!isEventType(type)) checkSubject(type)
  return validate(type, data, output => next(subjectFor(type, output)))
}

/** Starts a node on any host. */
export function startNode(host: Host, options: BehaviourOptions = {}): Promise<Node> {
  return startMember(host, () => {
    const core = new Core(host, options)
    return [core, new MeshNode(core)]
  })
}
