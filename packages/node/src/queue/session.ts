import { ShoalError } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { singly } from '@shoal/protocol/queue'
import type { Session, Settlement, Want } from '@shoal/protocol/queue'
import type { WaitOptions } from '../contract/options.ts'
import { isUnanswered } from '../core/calls.ts'
import type { JobPage } from '../core/queue-methods.ts'
import { Signal } from '../core/signal.ts'
import { closedError } from '../core/waits.ts'
import { askOnce, askQueue, isOutage, persist } from './locator.ts'
import type { Answer, Args } from './locator.ts'
import type { QueueMemory } from './memory.ts'
import { Outcomes } from './outcomes.ts'
import type { QueueServices } from './services.ts'

/** A store needs at least this much silence to give up on a consumer. */
const TRUST_MS = 1000
const UNHEARD_POLL_MS = 20
const FAREWELL_TRIES = 120
const FAREWELL_RETRY_MS = 1000

/**
 * A consumer's side of its session. When a call fails or the store is lost, the two may disagree on who holds what,
 * so the session is *broken*, and the next call first joins again and says what the consumer holds.
 */
export class QueueSession {
  readonly broken = new Signal()
  readonly outcomes = new Outcomes()
  /** Whether the store reads the outcome `begin`. */
  readsBegin = false
  readonly #services: QueueServices
  readonly #memory: QueueMemory
  readonly #identity: Session
  readonly #holding: () => Iterable<string>
  readonly #stopWatching: () => void
  #joining: Promise<Peer> | undefined
  #store: Peer | undefined
  #everJoined = false
  /** Whether any store may know of this consumer. */
  #known = false
  #left = false
  /** When the last call that was answered was sent. */
  #confirmedAt = -Infinity
  /** Whether the store reads runs of acks. */
  #runs = false
  #nextFlush: Promise<void> | undefined

  constructor(services: QueueServices, memory: QueueMemory, role: Session['role'], holding: () => Iterable<string>) {
    const { core } = services
    this.#services = services
    this.#memory = memory
    this.#identity = { name: memory.name, consumer: core.nextStamp(), epoch: 0, role, reports: role !== 'getter' }
    this.#holding = holding
    this.#stopWatching = core.peerLost.listen(peer => peer === this.#store && this.#break(this.#identity.epoch))
    services.sessions.add(this)
  }

  get name(): string {
    return this.#identity.name
  }

  get store(): Peer | undefined {
    return this.#store
  }

  get joined(): boolean {
    return this.#store !== undefined
  }

  /** Whether the store may have given this consumer's jobs to others by now, as after a stall of this process. */
  isUnconfirmed(now: number): boolean {
    return now - this.#confirmedAt > TRUST_MS
  }

  /** One try. */
  join(): Promise<Peer> {
    return this.#left ? Promise.reject(closedError()) : (this.#joining ??= this.#join())
  }

  /** The queue has changed stores. Resolves once the new one knows of every job that has begun here. */
  async rejoin(): Promise<void> {
    await this.#joining?.catch(() => {})
    if (this.#left) return this.#sendLeave([], {})
    this.#break(this.#identity.epoch)
    if (this.#claims().length > 0) await persist(this.#services, this.name, {}, () => this.join())
  }

  /** One try. `receive` runs before anything can break the session, so that a later join counts the jobs. */
  take<T>(want: Want, receive: (page: JobPage) => T, options: WaitOptions = {}): Promise<T> {
    return this.#ask('takeJobs', () => ({ ...want, runs: true }), receive, options)
  }

  /** Sends a turn's outcomes together. Resolves once the store has answered, even with nothing to send. */
  send(): Promise<void> {
    if (this.#nextFlush) return this.#nextFlush
    const { core } = this.#services
    const flush = (this.#nextFlush = core.waits.turn().then(() => {
      this.#nextFlush = undefined
      return persist(this.#services, this.#identity.name, {}, options => this.#flush(options))
    }))
    // Only a caller that awaits it is told of a failure.
    flush.catch(() => {})
    return flush
  }

  /** Sends the outcomes so far in this turn. Resolves once they have left, with no wait for the answer. */
  sendNow(): Promise<void> {
    this.#flush({}).catch(() => {})
    return this.#services.core.calls.sent()
  }

  /**
   * Ends the session: what is still held goes out again. If no store hears in time, it goes on trying for a while.
   * Outcomes that are on their way to a running store are waited for until `deadline`, as their jobs would run again.
   */
  async leave(started: string[], timeoutMs: number, deadline = 0): Promise<void> {
    const { core } = this.#services
    const { waits } = core
    const farewell = async (): Promise<void> => {
      await waits.turn()
      // A join that is under way must not arrive after the leave.
      await this.#joining?.catch(() => {})
      this.#left = true
      this.#stopWatching()
      if (this.#known) await this.#sendLeave(started, {})
    }
    const first = farewell()
    void this.#insist(first, started)
      .catch(() => {})
      .finally(() => this.#services.sessions.delete(this))
    await waits.bound(first, { timeout: timeoutMs }, String).catch(() => {})
    const isFinal = (): boolean => this.outcomes.unheard === 0 || this.#store?.state !== 'alive'
    while (!isFinal() && core.now() < deadline) await waits.sleep(Math.min(UNHEARD_POLL_MS, deadline - core.now()))
  }

  async #insist(attempt: Promise<void>, started: string[]): Promise<void> {
    const mayPass = (error: unknown): boolean => isOutage(this.#services, error)
    for (let tries = 1; (await attempt.then(() => false, mayPass)) && tries < FAREWELL_TRIES; tries++) {
      await this.#services.core.waits.sleep(FAREWELL_RETRY_MS)
      attempt = this.#sendLeave(started, {})
    }
  }

  async #sendLeave(started: string[], options: WaitOptions): Promise<void> {
    const { outcomes } = this
    do {
      outcomes.resend()
      const sent = outcomes.take()
      const args = { ...this.#identity, settlements: sent.flatMap(singly), started }
      await askQueue(this.#services, 'leaveQueue', args, options)
      outcomes.markHeard(sent)
    } while (outcomes.unheard > 0)
  }

  #claims(): string[] {
    return [...new Set([...this.#holding(), ...this.outcomes.unsentJobs])]
  }

  async #join(): Promise<Peer> {
    const { epoch } = this.#identity
    const sentAt = this.#services.core.now()
    try {
      const args = {
        ...this.#identity,
        holding: this.#claims(),
        again: this.#everJoined,
        outline: this.#memory.outline,
      }
      const { store, answer } = await askOnce(this.#services, 'joinQueue', args)
      this.#store = store
      this.#memory.learn(answer.outline)
      this.#runs = answer.runs === true
      this.readsBegin = answer.begins === true
      // The end of a link is how the store tells a process that has ended from one that is busy.
      store.path.keepLinked(sentAt)
      this.#known = this.#everJoined = true
      this.#confirmedAt = sentAt
      if (this.outcomes.calls > 0) void this.send()
      return store
    } catch (error) {
      this.#known ||= isUnanswered(error)
      this.#break(epoch)
      throw error
    }
  }

  async #flush(options: WaitOptions): Promise<void> {
    if (this.#left) return this.#sendLeave([], options)
    const sendSome = (): Promise<void> => {
      let sent: Settlement[]
      const args = (): { settlements: Settlement[] } => {
        sent = this.outcomes.take()
        return { settlements: this.#runs ? sent : sent.flatMap(singly) }
      }
      return this.#ask('settleJobs', args, () => this.outcomes.markHeard(sent), options)
    }
    await Promise.all(Array.from({ length: this.outcomes.calls || 1 }, sendSome))
  }

  async #ask<Name extends 'takeJobs' | 'settleJobs', T>(
    method: Name,
    args: () => Omit<Args<Name>, keyof Session>,
    receive: (answer: Answer<Name>) => T,
    options: WaitOptions,
  ): Promise<T> {
    const { core } = this.#services
    const { epoch } = this.#identity
    const checkUnbroken = (): void => {
      if (epoch !== this.#identity.epoch) throw new ShoalError('UNREACHABLE', 'The store of the queue was lost.')
    }
    const store = this.#store ?? (await core.waits.bound(this.join(), options, String))
    checkUnbroken()
    const sentAt = core.now()
    try {
      const answer = await core.calls.ask(store, method, { ...this.#identity, ...args() } as never, options)
      checkUnbroken()
      this.#confirmedAt = Math.max(this.#confirmedAt, sentAt)
      this.#memory.refreshSoon(store)
      return receive(answer as Answer<Name>)
    } catch (error) {
      this.#break(epoch)
      throw error
    }
  }

  #break(epoch: number): void {
    if (epoch !== this.#identity.epoch) return
    this.#identity.epoch++
    this.#joining = this.#store = undefined
    this.outcomes.resend()
    this.broken.raise()
  }
}
