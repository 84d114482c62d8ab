import { quote } from '@shoal/protocol/text'
import type { WaitOptions } from '../contract/options.ts'
import type { SubscriptionSurvey } from '../contract/survey.ts'
import type { Event, Subscription } from '../contract/types.ts'
import { advertsOf } from '../core/adverts.ts'
import { isUnanswered } from '../core/calls.ts'
import type { Closable } from '../core/closable.ts'
import { Signal } from '../core/signal.ts'
import { checkWait, closedError, isCode, isDiskFault } from '../core/waits.ts'
import { readCursors } from './stored-cursor.ts'
import { LiveSubscription, notIterable } from './subscription.ts'
import type { SubscribeCall, SubscriptionServices } from './subscription.ts'

/** The holder is checked on this often, so that its death is noticed in a large mesh too. */
const CHECK_MS = 1000
const RETRY_MS = 200
const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined }

/** A durable subscription that waits in line for its name. Each time that it gets it, it opens a subscription. */
export class StandbySubscription implements Subscription, Closable {
  readonly pattern: string
  /** The subscription that holds the name is among the node's open ones, and says so itself. */
  readonly working = false
  readonly #services: SubscriptionServices
  readonly #call: SubscribeCall
  readonly #name: string
  readonly #changed = new Signal()
  #holder: LiveSubscription | undefined
  #opening: Promise<unknown> | undefined
  #closed = false
  #failure: unknown
  /** From when the lack of a holder can be believed. */
  #trustedAt = -Infinity

  private constructor(services: SubscriptionServices, call: SubscribeCall) {
    this.#services = services
    this.#call = call
    this.#name = call.options.durable!
    this.pattern = call.patterns.join(' ')
  }

  static async open(services: SubscriptionServices, call: SubscribeCall): Promise<StandbySubscription> {
    const { core, roster, open } = services
    const { patterns, options } = call
    const standby = new StandbySubscription(services, call)
    if (standby.#isHeld()) {
      // Wrong patterns should fail now, and not when it is this one's turn.
      const read = roster.insist(patterns, options, () =>
        readCursors(core, roster, patterns, standby.#name, options.from),
      )
      await core.waits.bound(read, { signal: options.signal }, String)
    } else await standby.#takeOver(options)
    if (services.closing) throw closedError()
    open.add(standby)
    core.reporter.watchOver(standby.#run())
    return standby
  }

  get active(): boolean {
    return this.#holder?.active ?? false
  }

  survey(): SubscriptionSurvey[] {
    const waiting = { group: undefined, durable: this.#name, queued: 0, standby: true }
    return this.active ? [] : this.#call.patterns.map(pattern => ({ ...waiting, pattern }))
  }

  [Symbol.asyncIterator](): AsyncIterator<Event> {
    if (this.#call.handler) throw notIterable()
    const iterator = {
      next: () => this.#next(),
      return: () => this.close().then(() => DONE),
      [Symbol.asyncIterator]: () => iterator,
    }
    return iterator
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  async close(options: WaitOptions = {}): Promise<void> {
    checkWait(options)
    const closed = this.#holder?.close(options)
    await this.drain()
    await closed
  }

  async drain(): Promise<undefined> {
    this.#closed = true
    this.#services.open.delete(this)
    this.#changed.raise()
    await this.#opening?.catch(() => {})
  }

  #isHeld(): boolean {
    return advertsOf(this.#services.core, 'durable', this.#name).length > 0
  }

  /** Stores that fell silent suggest that this node was cut off, so a holder is then given time to be heard again. */
  #reachesStores(): boolean {
    const { core, roster } = this.#services
    const plan = roster.planFor(this.#call.patterns)
    if (!plan) return false
    if (plan.some(({ peer }) => peer.path.doubted)) this.#trustedAt = Infinity
    else this.#trustedAt = Math.min(this.#trustedAt, core.now() + CHECK_MS)
    return core.now() >= this.#trustedAt
  }

  async #next(): Promise<IteratorResult<Event>> {
    const { waits } = this.#services.core
    // Asking the last holder for more tells it that its event is done.
    for (let asked: LiveSubscription | undefined; ;) {
      if (!this.#closed) await waits.until(this.#changed, () => this.#closed || this.#holder !== asked).catch(() => {})
      if (this.#holder !== asked) {
        asked = this.#holder!
        const result = await asked[Symbol.asyncIterator]()
          .next()
          .catch((error: unknown) => (isCode(error, 'DURABLE_IN_USE') ? DONE : Promise.reject(error)))
        if (!result.done) return result
      } else if (this.#failure) throw this.#failure
      else return DONE
    }
  }

  /** Does nothing if another gets the name first. */
  async #takeOver({ timeout, signal }: WaitOptions): Promise<void> {
    const { reporter } = this.#services.core
    try {
      const options = { ...this.#call.options, timeout, signal }
      const holder = await LiveSubscription.open(this.#services, { ...this.#call, options })
      if (this.#closed || this.#services.closing) return holder.close()
      this.#holder = holder
      holder.onDispossessed = ({ message }) => {
        reporter.log('warn', `A subscription stands by again. ${message}`)
        this.#services.core.host.clock.defer(() => this.#changed.raise())
      }
      reporter.log('info', `A subscription holds the durable name ${quote(this.#name)}.`)
      this.#changed.raise()
    } catch (error) {
      if (!isCode(error, 'DURABLE_IN_USE')) throw error
    }
  }

  async #run(): Promise<void> {
    const { core } = this.#services
    const { waits } = core
    for (;;) {
      await waits.until(this.#changed, () => this.#closed || !this.active)
      await this.#holder?.settled()
      for (const { peer } of advertsOf(core, 'durable', this.#name)) if (!peer.isSelf) peer.path.check()
      const free = await waits.within(CHECK_MS, core.meshChanged, () => this.#reachesStores() && !this.#isHeld())
      if (this.#closed || this.#services.closing) return
      if (!free) continue
      try {
        await (this.#opening = this.#takeOver({}))
      } catch (error) {
        if (!isUnanswered(error) && !isDiskFault(error) && !isCode(error, 'NO_STORE')) {
          if (!isCode(error, 'CLOSED')) this.#failure = error
          await this.drain()
          throw error
        }
      }
      if (!this.active) await waits.sleep(RETRY_MS)
    }
  }
}
