import type { EventType, Node, PublishOptions, Transaction, TransactionOptions } from '@shoal/node'
import { isCode, subjectFor, validate } from '@shoal/node/runtime'
import { handleConfirmed } from '../check/durability.ts'
import type { Ledger } from '../check/ledger.ts'
import { patternMatches } from '../check/patterns.ts'
import { describePayload } from '../check/payload.ts'
import { followCall } from '../check/progress.ts'
import type { Incarnation, Publication } from '../check/records.ts'
import { describeEvent } from '../check/records.ts'
import { Numbering } from './numbering.ts'
import type { Call } from './numbering.ts'
import { overlay } from './overlay.ts'
import { EPOCH_MS } from '../virtual/process.ts'

type Target = string | EventType

/** The methods of a node that publish, with each event entered in the ledger. */
export class Publishing {
  readonly #ledger: Ledger
  readonly #publisher: Incarnation
  readonly #node: Node
  readonly #numbering: Numbering

  constructor(ledger: Ledger, publisher: Incarnation, node: Node) {
    this.#ledger = ledger
    this.#publisher = publisher
    this.#node = node
    this.#numbering = new Numbering(ledger, publisher)
  }

  publish(target: Target, data?: unknown, options?: PublishOptions): Promise<void> {
    const events = this.#describe(target, data, options)
    return this.#track(events, options, () => this.#node.publish(target as string, data, options))
  }

  retract(subject: string, options?: TransactionOptions): Promise<void> {
    return this.#track(this.#describe(subject, undefined, undefined, true), options, () =>
      this.#node.retract(subject, options),
    )
  }

  publishSnapshot(
    pattern: string,
    given: Iterable<readonly [string, unknown]>,
    options?: TransactionOptions,
  ): Promise<void> {
    const entries = typeof given?.[Symbol.iterator] === 'function' ? [...given] : given
    const pairs = Array.isArray(entries) && typeof pattern === 'string' && entries.every(Array.isArray) ? entries : []
    const writes = [...this.#publisher.values.values(), ...this.#numbering.waiting]
    const retained = new Set(writes.flatMap(({ effect, subject }) => (effect === 'retain' ? [subject] : [])))
    const fresh = new Set(pairs.map(([subject]) => subject))
    const stale =
      pairs === entries ? [...retained].filter(subject => patternMatches(pattern, subject) && !fresh.has(subject)) : []
    const events = [
      ...pairs.flatMap(([subject, data]) => this.#describe(subject, data, { retain: true })),
      ...stale.flatMap(subject => this.#describe(subject, undefined, undefined, true)),
    ]
    return this.#track(events, options, () => this.#node.publishSnapshot(pattern, entries, options))
  }

  transaction(build: (transaction: Transaction) => unknown, options?: TransactionOptions): Promise<void> {
    if (typeof build !== 'function') return this.#node.transaction(build, options)
    const events: Publication[] = []
    const call: Call = { events, lingers: Boolean(options?.stored), outcome: 'pending' }
    let deferred = false
    const watched = (transaction: Transaction): unknown => {
      const built = build(
        overlay(transaction, {
          publish: (target: Target, data?: unknown, given?: PublishOptions) => {
            transaction.publish(target as string, data, given)
            events.push(...this.#describe(target, data, given))
          },
          retract: (subject: string) => {
            transaction.retract(subject)
            events.push(...this.#describe(subject, undefined, undefined, true))
          },
        }),
      )
      if (!(built instanceof Promise)) return built
      deferred = true
      return built.then(() => {
        this.#numbering.catchUp()
        this.#numbering.await(call)
      })
    }
    this.#numbering.catchUp()
    const result = this.#node.transaction(watched, options)
    if (!deferred && !this.#numbering.claim(call)) this.#numbering.await(call)
    return this.#follow(call, options, result)
  }

  /** A request's promise goes on waiting for the answer after the event is accepted. */
  request<Answer>(
    target: Target,
    data: unknown,
    options: PublishOptions | undefined,
    defaultTimeoutMs: number,
    send: () => Promise<Answer>,
  ): Promise<Answer> {
    const call: Call = { events: this.#describe(target, data, options), lingers: true, outcome: 'pending' }
    for (const event of call.events) event.expiresAtMs = event.atMs + (options?.timeout ?? defaultTimeoutMs)
    this.#numbering.catchUp()
    const answer = send()
    if (this.#numbering.claim(call)) return answer
    this.#numbering.await(call)
    return answer.catch((error: unknown) => {
      call.outcome = 'rejected'
      throw error
    })
  }

  #track(events: Publication[], options: TransactionOptions | undefined, send: () => Promise<void>): Promise<void> {
    const call: Call = { events, lingers: Boolean(options?.stored), outcome: 'pending' }
    this.#numbering.catchUp()
    const result = send()
    if (!this.#numbering.claim(call)) this.#numbering.await(call)
    return this.#follow(call, options, result)
  }

  async #follow(call: Call, options: TransactionOptions | undefined, result: Promise<void>): Promise<void> {
    const { stored, timeout } = options ?? {}
    const { events } = call
    // A majority of the stores that it knows is no smaller than one of those that it sees.
    const seen = (subject: string): number => {
      const keepers = this.#node.peers().filter(({ stores }) => stores.some(one => patternMatches(one, subject)))
      return new Set(keepers.map(({ address }) => address)).size
    }
    const countMajorities = (): number[] =>
      stored === 'majority' ? events.map(({ subject }) => Math.floor(seen(subject) / 2) + 1) : []
    let majorities = countMajorities()
    // The node counts as the events go out, and may know fewer stores by then.
    call.handleAccepted = () => (majorities = countMajorities().map((now, i) => Math.min(now, majorities[i] ?? 1)))
    const copies = stored === 'majority' ? stored : Number(stored)
    const waiting = {
      owner: this.#publisher,
      label: `A publish with stored: ${stored}`,
      atMs: this.#ledger.now(),
      timeout,
    }
    try {
      await (stored ? followCall(this.#ledger, { ...waiting, stored: { events, copies } }, result) : result)
    } catch (error) {
      call.outcome = 'rejected'
      if (isCode(error, 'NO_STORE') && events.some(({ seq }) => seq > 0))
        this.#ledger.violations.add(
          'stored',
          `${describeEvent(events[0])} was published, though its call failed with NO_STORE.`,
        )
      throw error
    }
    call.outcome = 'resolved'
    for (const [index, event] of events.entries()) {
      if (stored && event.seq > 0)
        handleConfirmed(this.#ledger, event, stored === 'majority' ? (majorities[index] ?? 1) : Number(stored))
    }
  }

  /** Gives nothing for an event that the node will refuse, or whose subject is not known within the call. */
  #describe(target: Target, data: unknown, options: PublishOptions | undefined, retracts = false): Publication[] {
    try {
      const subject = typeof target === 'string' ? target : validate(target, data, output => subjectFor(target, output))
      if (typeof subject !== 'string') {
        subject.catch(() => {})
        this.#publisher.obscure = true
        return []
      }
      const effect = retracts ? 'retract' : options?.retain ? 'retain' : 'none'
      const { writers, idGivers } = this.#ledger
      if (effect !== 'none') writers.set(subject, (writers.get(subject) ?? new Set<Incarnation>()).add(this.#publisher))
      const id = options?.id === undefined ? undefined : String(options.id)
      if (id !== undefined) idGivers.set(id, (idGivers.get(id) ?? new Set<Incarnation>()).add(this.#publisher))
      const [tick, atMs] = [this.#ledger.tick(), this.#ledger.now()]
      const unknown = { seq: 0, acceptedAtMs: 0, wallMs: 0, offsetBytes: 0, followers: 0, copies: 0 }
      return [
        {
          publisher: this.#publisher,
          subject,
          ...describePayload(data),
          key: options?.key === undefined ? undefined : String(options.key),
          id,
          delayMs: options?.at ? options.at.getTime() - (EPOCH_MS + atMs) : options?.delay,
          ttlMs: options?.ttl,
          effect,
          tick,
          atMs,
          ...unknown,
        },
      ]
    } catch {
      return []
    }
  }
}
