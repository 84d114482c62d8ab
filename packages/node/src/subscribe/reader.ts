import { NO_ECHO, memberName } from '@shoal/protocol'
import type { Patience, Progress, Reader as RecoveringReader, Selector } from '@shoal/protocol/recovery'
import { compileFilter } from '@shoal/protocol/subject'
import type { Filter } from '@shoal/protocol/subject'
import {
  EXTRAS,
  NO_BYTES,
  RETAIN,
  RETRACT,
  encodeValue,
  extrasAt,
  flagsAt,
  seqIn,
  timeAt,
  viewOf,
} from '@shoal/protocol/wire'
import type { SubscribeOptions } from '../contract/options.ts'
import type { Core } from '../core/core.ts'
import { Signal } from '../core/signal.ts'
import type { Arrival } from './event.ts'
import { Mailbox } from './mailbox.ts'
import type { Milestone } from './mailbox.ts'
import type { Run } from './run.ts'

/** Past this much work on events that were due, it is slow. One call counts for less, as the process may have been paused. */
const SLOW_MS = 16
const MAX_CALL_MS = 2

export interface Taker {
  /** Takes one event. A promise holds back the next until it resolves. It never throws or rejects. */
  take(arrival: Arrival): Promise<void> | void
  /** Set if it can take several at once. It counts them as handled, but for one that it gives a promise for. */
  takeRun?(run: Run): Promise<void> | void
}

export interface ReaderOptions extends SubscribeOptions {
  /** A watch reads current values and retractions, and nothing else. */
  state?: boolean
}

/** What all the readers of a node have in common. */
interface Shared {
  readonly queued: { bytes: number }
  readonly yielded: Set<Reader>
}

/** What lies under a subscription or a watch: an interest, and the matching events, handed over one at a time. */
export class Reader implements RecoveringReader {
  /** Those of its interests, one for each pattern. */
  readonly ids: number[] = []
  /** The version of the node's interest that it is part of. */
  readonly version: number
  readonly selector: Selector
  readonly options: ReaderOptions
  readonly mailbox: Mailbox
  readonly filter: Filter | undefined
  /** When `subscribe` resolved. Everything published after that is owed to it. */
  promisedAt = Infinity
  /** Set if it also reads from stores. */
  progress: Progress | undefined
  handled = 0
  closed = false
  /** Whether the taker has no room for another event. */
  busy = false
  /** Set if it runs several events at once. */
  pool: { readonly size: number; after(milestone: Milestone): void } | undefined
  onLoss: (() => void) | undefined

  readonly #core: Core
  /** Whether every event that passes its patterns and filter is for it. */
  readonly #plain: boolean
  #taker: Taker | undefined
  #changed: Signal | undefined
  #awaitingRoom: Set<{ wake(): void }> | undefined
  readonly #yielded: Set<Reader>
  #withdrawnAt: number | undefined
  /** Waiting events whose calls keep their order among those of other readers, and the time that such calls took. */
  #due = 0
  #dueMs = 0

  constructor(core: Core, shared: Shared, patterns: readonly string[], options: ReaderOptions) {
    const { where, group = '' } = options
    this.#core = core
    this.#yielded = shared.yielded
    this.options = options
    this.filter = where === undefined ? undefined : compileFilter(where)
    this.#plain = group === '' && options.echo !== false && !options.state
    this.selector = { patterns, where: this.filter && new Uint8Array(encodeValue(where)) }
    this.mailbox = new Mailbox(shared.queued, options.byPriority === true)
    const { announcer } = core.engine.members
    this.version = announcer.nextVersion
    const interest = { group, where: this.selector.where ?? NO_BYTES, note: options.echo === false ? NO_ECHO : '' }
    try {
      for (const pattern of patterns) this.ids.push(announcer.add({ ...interest, pattern }))
    } catch (error) {
      this.withdraw()
      throw error
    }
  }

  get pattern(): string {
    return this.selector.patterns.join(' ')
  }

  /** Whether an event is being handled. */
  get working(): boolean {
    return this.busy || (this.pool?.size ?? 0) > 0
  }

  /** Whether it hands events over. */
  get taking(): boolean {
    return this.#taker !== undefined
  }

  get patience(): Patience {
    return this.progress ? 'durable' : 'live'
  }

  get durable(): boolean {
    return this.options.durable !== undefined
  }

  get full(): boolean {
    return this.mailbox.full
  }

  get idle(): boolean {
    return !this.busy && this.mailbox.length === 0
  }

  /** Raised when it has made room, come to a stop or closed. */
  get changed(): Signal {
    return (this.#changed ??= new Signal())
  }

  /** Takes back its interest. Returns the first version of the node's interest that lacks it. */
  withdraw(): number {
    const { announcer } = this.#core.engine.members
    if (this.#withdrawnAt === undefined) for (const id of this.ids) announcer.remove(id)
    return (this.#withdrawnAt ??= announcer.nextVersion)
  }

  /** Takes an event that has passed its patterns and filter, if the rest fits too. */
  offer(arrival: Arrival): void {
    const { batch, at } = arrival
    if (this.#plain ? flagsAt(batch, at) & RETRACT : !this.#wants(arrival)) return
    if (this.progress) {
      const { since = 0 } = this.selector
      if (!this.progress.admit(arrival.publisher, seqIn(viewOf(batch), at))) return
      if (since > 0 && timeAt(batch, at) < since) return
    }
    this.accept(arrival)
  }

  /** Whether events may be offered as a run now. */
  get takesRun(): boolean {
    return this.#plain && this.idle && this.#taker?.takeRun !== undefined
  }

  offerRun(run: Run): void {
    this.busy = true
    const pending = this.#taker!.takeRun!(run)
    if (pending) void pending.then(this.#resume)
    else this.busy = false
  }

  awaitRoom(waiter: { wake(): void }): void {
    ;(this.#awaitingRoom ??= new Set()).add(waiter)
  }

  accept(arrival: Arrival): void {
    if (this.closed) return
    const ready = !this.busy && this.#taker !== undefined
    const level = this.mailbox.length === 0
    if (ready && level && this.#core.slice.admitsInput()) return this.#hand(arrival)
    if (flagsAt(arrival.batch, arrival.at) & EXTRAS) arrival.queuedAt ??= this.#core.now()
    this.mailbox.push(arrival)
    if (!ready || !(level || this.#due > 0)) return
    this.#due++
    this.#yielded.add(this)
    this.#core.slice.inOrder(this.#handDue)
  }

  /** Runs `milestone` once everything accepted so far has been handled. */
  after(milestone: Milestone): void {
    if (this.closed) return
    if (this.idle) this.#pass(milestone)
    else this.mailbox.push(milestone)
  }

  /** Starts handing over events, or with no argument stops, and lets them wait. */
  deliverTo(taker?: Taker): void {
    this.#taker = taker
    this.#pump()
  }

  close(): void {
    this.closed = true
    this.mailbox.clear()
    this.#handleChanged()
  }

  /** Takes out the next event that waits, for a caller that has stopped the delivery. */
  shift(): Arrival | undefined {
    let item = this.mailbox.shift()
    while (typeof item === 'function') item = this.mailbox.shift()
    if (this.mailbox.roomy) this.#handleChanged()
    return item
  }

  #handleChanged(): void {
    this.#changed?.raise()
    if (!this.#awaitingRoom || !this.mailbox.roomy) return
    for (const waiter of this.#awaitingRoom) waiter.wake()
    this.#awaitingRoom = undefined
  }

  #wants({ batch, at, publisher }: Arrival): boolean {
    const { state, echo, group } = this.options
    const flags = flagsAt(batch, at)
    if (state ? !(flags & (RETAIN | RETRACT)) : flags & RETRACT) return false
    if (echo === false && publisher === this.#core.host.id) return false
    if (group !== undefined) {
      // A publisher that knew of no member chose none. Whoever fetches the event late then takes it.
      const chosen = extrasAt(batch, at).members?.find(([name]) => name === group)?.[1]
      if (chosen !== undefined && !this.ids.some(id => chosen === memberName(this.#core.host.id, id))) return false
    }
    return true
  }

  #pass(milestone: Milestone): void {
    if (this.pool) this.pool.after(milestone)
    else milestone()
  }

  #hand(arrival: Arrival): void {
    this.busy = true
    const pending = this.#taker!.take(arrival)
    if (pending) void pending.then(this.#resume)
    else {
      this.busy = false
      this.handled++
    }
  }

  readonly #resume = (): void => {
    this.busy = false
    this.handled++
    this.#pump()
  }

  readonly #handDue = (): void => {
    const core = this.#core
    while (this.#taker && !this.busy && this.mailbox.length > 0 && this.#dueMs < SLOW_MS) {
      const item = this.mailbox.shift()!
      if (typeof item === 'function') this.#pass(item)
      else {
        const startedAt = core.now()
        this.#hand(item)
        this.#dueMs += Math.min(MAX_CALL_MS, core.now() - startedAt)
        core.peer(item.publisher)?.inbox?.sendAck()
        break
      }
    }
    if (--this.#due > 0) return
    this.#dueMs = 0
    this.#yielded.delete(this)
    for (const publisher of this.mailbox.publishers) core.peer(publisher)?.inbox?.sendAck()
    this.#pump()
  }

  /** Goes on in a later turn. The publishers of the waiting events are then told how far it has got. */
  #yield(): false {
    if (this.#yielded.has(this)) return false
    this.#yielded.add(this)
    this.#core.slice.next(() => {
      this.#yielded.delete(this)
      for (const publisher of this.mailbox.publishers) this.#core.peer(publisher)?.inbox?.sendAck()
      this.#pump()
    })
    return false
  }

  #pump(): void {
    while (this.#taker && !this.busy && this.mailbox.length > 0 && (this.#core.slice.admits() || this.#yield())) {
      const item = this.mailbox.shift()!
      if (typeof item === 'function') this.#pass(item)
      else this.#hand(item)
    }
    if (this.mailbox.roomy || !this.#taker) this.#handleChanged()
  }
}
