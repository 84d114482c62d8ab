import { ShoalError } from '@shoal/protocol'
import { Progress } from '@shoal/protocol/recovery'
import type { Recovery } from '@shoal/protocol/recovery'
import { quote } from '@shoal/protocol/text'
import { messageOf } from '../contract/checks.ts'
import type { EventType } from '../contract/event-type.ts'
import type { SubscribeOptions, WaitOptions } from '../contract/options.ts'
import type { Handler, Subscription } from '../contract/types.ts'
import type { Advert } from '../core/adverts.ts'
import { CLOSE_TIMEOUT_MS } from '../core/closable.ts'
import type { Closable } from '../core/closable.ts'
import { checkWait, closedError, isCode } from '../core/waits.ts'
import { claimDurable } from '../recovery/claim.ts'
import { noStore } from '../recovery/roster.ts'
import type { Roster } from '../recovery/roster.ts'
import { Delivery } from './delivery.ts'
import type { DeliveryServices } from './delivery.ts'
import { ReceivedEvent } from './event.ts'
import type { Handover } from './handover.ts'
import { Pull } from './pull.ts'
import type { Reader } from './reader.ts'
import type { Readers } from './readers.ts'
import { StoredCursor } from './stored-cursor.ts'

/** A last checkpoint gets this long, however little of the deadline is left. */
const CHECKPOINT_MS = 1000
/** How long a closing node waits for a loop to ask for its next event. */
const LOOP_PATIENCE_MS = 250
/** How long it waits for requests that were on their way. */
const IN_FLIGHT_MS = 2000

/** What a subscription needs of its node. */
export interface SubscriptionServices extends DeliveryServices {
  roster: Roster
  readers: Readers
  recovery: Recovery
  handover: Handover
  open: Set<Closable>
  closing: boolean
}

/** What `subscribe` was called with, checked. */
export interface SubscribeCall {
  patterns: readonly string[]
  handler: Handler | undefined
  options: SubscribeOptions
  type: EventType | undefined
}

export function notIterable(): ShoalError {
  return new ShoalError(
    'INVALID_OPTION',
    'This subscription has a handler. Subscribe without one to loop over its events.',
  )
}

/** A subscription from its opening to its close. */
export class LiveSubscription implements Subscription, Closable {
  readonly #services: SubscriptionServices
  readonly #reader: Reader
  readonly #delivery: Delivery
  readonly #pull: Pull<ReceivedEvent> | undefined
  #cursor: StoredCursor | undefined
  #toldUnsaved = false
  #claim: Advert | undefined
  #lostName: ShoalError | undefined
  #closing: Promise<void> | undefined

  /** Set by a standby, which takes the loss of the name as a reason to wait in line again. */
  onDispossessed: ((error: ShoalError) => void) | undefined

  private constructor(services: SubscriptionServices, { patterns, handler, options, type }: SubscribeCall) {
    this.#services = services
    this.#reader = services.readers.open(patterns, { ...options })
    this.#pull = handler
      ? undefined
      : new Pull(
          () => this.close(),
          event => this.#hasExpired(event),
        )
    this.#delivery = new Delivery(services, this.#reader, handler ?? this.#pull!, type)
    services.open.add(this)
  }

  static async open(services: SubscriptionServices, call: SubscribeCall): Promise<LiveSubscription> {
    const { core, roster } = services
    const { patterns, options } = call
    const { durable, from = 'now', timeout, signal } = options
    if (durable === undefined && from === 'now') return LiveSubscription.#openOnce(services, call, options, false)
    const deadline = core.now() + (timeout ?? Infinity)
    return roster.insist(patterns, options, async () => {
      const unkept = patterns.find(pattern => !roster.planFor([pattern]))
      if (unkept !== undefined) throw noStore(unkept)
      if (services.closing) throw closedError()
      const left = { timeout: timeout === undefined ? undefined : Math.max(0, deadline - core.now()), signal }
      return LiveSubscription.#openOnce(services, call, left, true)
    })
  }

  static async #openOnce(
    services: SubscriptionServices,
    call: SubscribeCall,
    wait: WaitOptions,
    stored: boolean,
  ): Promise<LiveSubscription> {
    const { core } = services
    const subscription = new LiveSubscription(services, call)
    const reader = subscription.#reader
    try {
      const opened = stored ? subscription.#openCursor(call.options.from ?? 'now') : core.confirmed()
      await (wait.timeout === undefined && !wait.signal
        ? opened
        : core.waits.bound(opened, wait, () => `Subscribing to ${quote(reader.pattern)} timed out.`))
      if (subscription.#closing || core.waits.closed) throw subscription.#lostName ?? closedError()
    } catch (error) {
      subscription.#cursor = undefined
      await subscription.close()
      throw error
    }
    reader.promisedAt = core.now()
    // The caller has the subscription in hand before its handler first runs.
    core.host.clock.defer(() => subscription.#closing ?? reader.deliverTo(subscription.#delivery.taker))
    return subscription
  }

  get pattern(): string {
    return this.#reader.pattern
  }

  get active(): boolean {
    return !this.#closing
  }

  /** Whether a handler or a loop is at work on an event. */
  get working(): boolean {
    return this.#reader.working && !this.#pull?.untaken
  }

  get inHandler(): boolean {
    return this.#delivery.inHandler
  }

  /** Resolves once no handler is running. */
  settled(): Promise<void> {
    const reader = this.#reader
    return this.#services.core.waits.until(reader.changed, () => !reader.working)
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  [Symbol.asyncIterator](): AsyncIterator<ReceivedEvent> {
    if (!this.#pull) throw notIterable()
    return this.#pull
  }

  async close(options: WaitOptions = {}): Promise<void> {
    checkWait(options)
    const calledFromHandler = this.#delivery.inHandler
    const closing = this.#close(this.#services.core.now() + (options.timeout ?? CLOSE_TIMEOUT_MS))
    if (!calledFromHandler) await closing
  }

  /** For the node's close: first lets the events that have arrived be handled, unless somebody else can take them. */
  async drain(deadline: number): Promise<string | undefined> {
    const { core, readers, handover } = this.#services
    const reader = this.#reader
    const { durable, group } = reader.options
    const shared = group !== undefined && handover.hasOtherMember(reader)
    if (!this.#closing && durable === undefined && !shared) {
      // Callers stop choosing this node, and what they have already sent is served.
      if (this.#delivery.lastRequest) await handover.awaitSent(reader, Math.min(deadline, core.now() + IN_FLIGHT_MS))
      await core.waits.turn()
      // What has arrived by now, and no more: a busy publisher must not keep the node open.
      let drained = false
      reader.after(() => (drained = true))
      if (reader.options.byPriority) readers.remove(reader)
      await this.#awaitConsumer(deadline, () => drained || reader.idle)
      if (reader.pool) {
        reader.deliverTo()
        await this.#awaitStep(deadline, () => !reader.working)
      }
    }
    const waiting = durable === undefined && !shared && !this.#pull && !this.#closing ? reader.mailbox.length : 0
    await this.#close(deadline, shared)
    if (!this.#pull) await core.waits.within(deadline - core.now(), reader.changed, () => !reader.working)
    if (this.#pull || !reader.working) return undefined
    return `the handler for ${quote(this.pattern)} had not returned${waiting > 1 ? `, and about ${waiting} events were waiting for it` : ''}`
  }

  async #openCursor(from: NonNullable<SubscribeOptions['from']>): Promise<void> {
    const { core, recovery, roster } = this.#services
    const reader = this.#reader
    const { durable } = reader.options
    reader.progress = new Progress(task => reader.after(task))
    recovery.expectReplay(reader)
    reader.changed.listen(() => reader.closed && recovery.endReplay(reader))
    await core.confirmed()
    if (durable !== undefined) {
      if (!this.#closing) this.#claim = claimDurable(core, durable, error => this.#dispossess(error))
      await this.#claim?.confirmed
      if (this.#closing) return
    }
    const cursor = new StoredCursor(core, recovery, roster, reader)
    await cursor.open(from)
    if (durable !== undefined && !this.#closing) this.#cursor = cursor
  }

  #dispossess(error: ShoalError): void {
    this.#cursor = undefined
    this.#lostName = error
    if (this.onDispossessed) this.onDispossessed(error)
    else if (this.#reader.promisedAt < Infinity) this.#services.core.reporter.emit('error', error)
    this.#pull?.end(error)
    this.#services.core.reporter.watchOver(this.close())
  }

  /** A request may expire while it waits for the loop. */
  #hasExpired(event: ReceivedEvent): boolean {
    const expired = !this.#reader.progress && ReceivedEvent.requestOf(event)?.expired === true
    if (expired) this.#services.core.counters.expiredRequests++
    return expired
  }

  /**
   * A loop may have been abandoned, or be the caller. So it is waited for only while it keeps coming back for more, or
   * is at a request whose caller waits.
   */
  async #awaitConsumer(deadline: number, finished: () => boolean): Promise<void> {
    const { core } = this.#services
    const reader = this.#reader
    let serving = false
    for (
      let handled = -1;
      !finished() && core.now() < deadline && (!this.#pull || serving || reader.handled > handled);
    ) {
      handled = reader.handled
      serving = this.#delivery.lastRequest?.held !== undefined
      await this.#awaitStep(deadline, finished)
    }
  }

  /** A handler is given until the deadline, and a loop only a moment. */
  #awaitStep(deadline: number, finished: () => boolean): Promise<boolean> {
    const { core } = this.#services
    const waitMs = Math.min(deadline - core.now(), this.#pull ? LOOP_PATIENCE_MS : Infinity)
    return core.waits.within(waitMs, this.#reader.changed, finished)
  }

  #close(deadline: number, draining = false): Promise<void> {
    const { open, readers } = this.#services
    return (this.#closing ??= this.#shutDown(deadline, draining)
      .catch((error: unknown) => {
        if (!isCode(error, 'CLOSED')) throw error
      })
      .finally(() => {
        this.#delivery.pool?.stop(false)
        readers.remove(this.#reader)
        this.#reader.close()
        open.delete(this)
      }))
  }

  async #shutDown(deadline: number, draining: boolean): Promise<void> {
    const { core, readers } = this.#services
    const reader = this.#reader
    reader.deliverTo()
    this.#pull?.end(undefined, () => this.#saveLate())
    this.#delivery.untaken.push(...(this.#delivery.pool?.stop(this.#cursor !== undefined) ?? []))
    const version = reader.withdraw()
    if (reader.options.group !== undefined) return this.#handOver(deadline, draining)

    readers.remove(reader)
    reader.close()
    const [, handled] = await Promise.all([core.confirmed(version), this.#releaseName(deadline)])
    // A loop may have finished its event while the name was being given up.
    if (this.#pull && reader.handled > handled) await this.#saveMoved()
  }

  /** Resolves to how many events had been handled when the name was given up. */
  async #releaseName(deadline: number): Promise<number> {
    const { core } = this.#services
    const reader = this.#reader
    if (this.#cursor) {
      await core.waits.turn()
      // A loop that comes back later is saved then, unless its node has gone.
      if (!this.#pull || this.#services.closing) await this.#awaitStep(deadline, () => !reader.working)
      if (!(await this.#saveLast(deadline))) this.#reportUnsaved(this.#cursor?.refusal)
    }
    const { handled } = reader
    this.#cursor?.retire()
    await this.#claim?.withdraw()
    return handled
  }

  #reportUnsaved(cause: unknown): void {
    if (this.#toldUnsaved) return
    this.#toldUnsaved = true
    const why = cause === undefined || isCode(cause, 'CLOSED') ? '' : ` ${messageOf(cause)}`
    const message = `No store took the last checkpoint of ${quote(this.#reader.options.durable!)}, so it may see some events again.${why}`
    this.#services.core.reporter.emit('error', new ShoalError('UNFINISHED', message, { cause }))
  }

  /** Resolves to false if no store took it. A name that has been lost meanwhile has nothing to save. */
  async #saveLast(deadline: number): Promise<boolean> {
    const save = async (): Promise<boolean> =>
      this.#cursor?.save({ timeout: Math.max(CHECKPOINT_MS, deadline - this.#services.core.now()) }) ?? true
    const { handled } = this.#reader
    if (!(await save())) return false
    // An event that was finished meanwhile is saved before the name's next holder can read the cursor.
    return this.#reader.handled === handled || save()
  }

  /** A loop that asks for the next event after the close has finished one more. */
  async #saveLate(): Promise<void> {
    await this.#closing
    await this.#saveMoved()
  }

  async #saveMoved(): Promise<void> {
    const { core } = this.#services
    const cursor = this.#cursor
    if (!cursor || !this.#reader.progress?.moved || core.waits.closed) return
    try {
      if (!(await cursor.save({ timeout: CHECKPOINT_MS }))) this.#reportUnsaved(cursor.refusal)
    } catch (error) {
      // Stores take nothing from a node that has said goodbye.
      if (isCode(error, 'CLOSED')) this.#reportUnsaved(error)
      else core.reporter.fail(error)
    }
  }

  /** If the other members are closing too, a closing node handles what it could not pass on, as a last member would. */
  async #handOver(deadline: number, draining: boolean): Promise<void> {
    const { core, handover } = this.#services
    const reader = this.#reader
    const shared = handover.hasOtherMember(reader)
    const unwanted = await handover.release(reader, deadline, this.#delivery.untaken)
    // No handler runs for a `subscribe` that is about to fail.
    if (!draining || this.#pull || reader.promisedAt === Infinity)
      return shared || handover.hasOtherMember(reader) ? handover.abandon(unwanted) : undefined
    for (const arrival of unwanted) reader.accept(arrival)
    reader.deliverTo(this.#delivery.taker)
    await core.waits.within(deadline - core.now(), reader.changed, () => reader.idle && !reader.working)
    handover.abandon(Array.from({ length: reader.mailbox.length }, () => reader.shift() ?? []).flat())
  }
}
