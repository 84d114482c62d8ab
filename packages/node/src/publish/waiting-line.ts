import { Fifo, ShoalError } from '@shoal/protocol'
import { RETAIN } from '@shoal/protocol/wire'
import type { TransactionOptions } from '../contract/types.ts'
import type { Core } from '../core/core.ts'
import { isCode } from '../core/waits.ts'
import type { Roster } from '../recovery/roster.ts'
import type { Outgoing } from './drafts.ts'
import { STORED_TIMEOUT_MS } from './receipts.ts'
import type { Receipts } from './receipts.ts'

/** What publishes that nobody awaits may hold while they wait. */
const MAX_WAITING_BYTES = 512 * 1024 * 1024
const WAITING_COST_BYTES = 256
const RECHECK_MS = 500

/** Puts events in the log. Returns the wait for stores, if any. */
type Commit = (events: readonly Outgoing[], options: TransactionOptions) => Promise<void> | undefined

interface Waiting {
  /** Undefined once the caller has given up. */
  events: readonly Outgoing[] | undefined
  options: TransactionOptions
  calledAt: number
  costBytes: number
  resolve(stored: Promise<void> | undefined): void
  reject(error: unknown): void
}

/** Publishes that wait, in the order of their calls, for room in the log or for a store to start. */
export class WaitingLine {
  readonly #core: Core
  readonly #roster: Roster
  readonly #receipts: Receipts
  readonly #commit: Commit
  readonly #line = new Fifo<Waiting>()
  #bytes = 0
  #awaitsStores = true
  #stopRecheck: (() => void) | undefined

  constructor(core: Core, roster: Roster, receipts: Receipts, commit: Commit) {
    this.#core = core
    this.#roster = roster
    this.#receipts = receipts
    this.#commit = commit
    core.progressed.listen(() => this.#admit())
  }

  get length(): number {
    return this.#line.length
  }

  get awaitsStore(): boolean {
    return this.#stopRecheck !== undefined
  }

  /** Whether an event that needs no store could go into the log now. */
  get clear(): boolean {
    return this.#bytes === 0 && !this.#logFull
  }

  /** Requests and answers have callers of their own, who must not wait for a store that they do not need. */
  mustWait(events: readonly Outgoing[], options: TransactionOptions): boolean {
    if (this.clear) return this.#lacksStore(events, options)
    return this.#logFull || !(events[0]?.to || events[0]?.needs === 'responder') || !this.#stopRecheck
  }

  /** Tells when all that waits now has left the line. */
  mark(): () => boolean {
    const last = this.#line.at(this.#line.length - 1)
    return () => !last || last.costBytes === 0
  }

  /** The subjects that waiting publishes will give a current value. */
  *subjects(): Iterable<string> {
    for (let i = 0; i < this.#line.length; i++) {
      for (const { flags, topic } of this.#line.at(i)!.events ?? []) if (flags & RETAIN) yield topic.subject
    }
  }

  add(events: readonly Outgoing[], options: TransactionOptions): Promise<void> {
    const { waits } = this.#core
    const costBytes = events.reduce((sum, { payload }) => sum + payload.length + WAITING_COST_BYTES, 1)
    if (this.#bytes + costBytes > MAX_WAITING_BYTES) {
      throw new ShoalError(
        'LIMIT_REACHED',
        `Too many publishes are waiting for ${this.#stopRecheck ? 'a store' : 'slow subscribers'}. Await \`publish\`. The event was not published.`,
      )
    }
    const enqueue = (resolve: Waiting['resolve'], reject: Waiting['reject']): (() => void) => {
      const waiting: Waiting = { events, options, calledAt: this.#core.now(), costBytes, resolve, reject }
      this.#line.push(waiting)
      this.#bytes += costBytes
      if (this.#line.length === 1) this.#admit()
      return () => {
        waiting.events = undefined
        if (waiting.costBytes > 0 && this.#stopRecheck) this.#admit()
      }
    }
    if (options.timeout === undefined && options.signal === undefined) return new Promise(enqueue)
    const late = (): string =>
      `${this.#logFull ? 'The log stayed full of events that subscribers have not confirmed' : 'An earlier publish was waiting for a store'}. The event was not published.`
    return waits
      .for<{ stored?: Promise<void> }>(options, late, (resolve, reject) =>
        enqueue(stored => resolve({ stored }), reject),
      )
      .then(
        ({ stored }) => stored,
        (error: unknown) =>
          Promise.reject((isCode(error, 'TIMEOUT') && this.#lackOf(events, options)[0]?.error) || error),
      )
  }

  /** For a close: those that lack a store fail, so that the publishes behind them can go. */
  stopAwaitingStores(): void {
    this.#awaitsStores = false
    this.#admit()
  }

  close(): void {
    for (const { reject } of this.#line.drain())
      reject(new ShoalError('CLOSED', 'The node closed while the log was full. The event was not published.'))
  }

  get #logFull(): boolean {
    const { outbox, context } = this.#core.engine
    return outbox.full && context.settings.flow === 'wait'
  }

  #lackOf(events: readonly Outgoing[], { stored }: TransactionOptions): { subject: string; error: ShoalError }[] {
    return (stored ? [...new Set(events.map(({ topic }) => topic.subject))] : []).flatMap(subject => {
      const error = this.#receipts.lackFor(subject, stored as true)
      return error ? { subject, error } : []
    })
  }

  #lacksStore(events: readonly Outgoing[], options: TransactionOptions): boolean {
    if (!options.stored || !this.#awaitsStores) return false
    const lacking = this.#lackOf(events, options)
    return lacking.length > 0 && lacking.every(({ subject }) => this.#roster.isWorthWaiting([subject], options))
  }

  #admit(): void {
    const core = this.#core
    this.#stopRecheck?.()
    this.#stopRecheck = undefined
    while (this.#line.length > 0 && !this.#logFull && !core.waits.closed) {
      const waiting = this.#line.at(0)!
      const { events, options } = waiting
      const leftMs = waiting.calledAt + (options.timeout ?? STORED_TIMEOUT_MS) - core.now()
      if (events && leftMs > 0 && this.#lacksStore(events, options)) {
        this.#stopRecheck = core.waits.after(Math.min(leftMs, RECHECK_MS), () => this.#admit())
        return
      }
      this.#line.shift()
      this.#bytes -= waiting.costBytes
      waiting.costBytes = 0
      const rest = options.timeout === undefined ? options : { ...options, timeout: Math.max(0, leftMs) }
      try {
        if (events) waiting.resolve(this.#commit(events, rest))
      } catch (error) {
        waiting.reject(error)
      }
      // A flush may be waiting for it, though it brought no subscriber anything to confirm.
      core.engine.context.observer.progressed()
    }
  }
}
