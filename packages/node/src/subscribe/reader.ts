import { NO_ECHO, memberName } from '@shoal/protocol'
import type { Patience, Progress, Reader as RecoveringReader, Selector } from '@shoal/protocol/recovery'
import { compileFilter } from '@shoal/protocol/subject'
import {
  NO_BYTES,
  RETAIN,
  RETRACT,
  dataAt,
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

export interface Taker {
  /** Takes one event. A promise holds back the next until it resolves. It never throws or rejects. */
  take(arrival: Arrival): Promise<void> | void
}

export interface ReaderOptions extends Pick<SubscribeOptions, 'group' | 'where' | 'echo' | 'byPriority' | 'durable'> {
  /** A watch reads current values and retractions, and nothing else. */
  state?: boolean
}

/** What lies under a subscription or a watch: an interest, and the matching events, handed over one at a time. */
export class Reader implements RecoveringReader {
  readonly id: number
  /** The version of the node's interest that it is part of. */
  readonly version: number
  readonly selector: Selector
  readonly options: ReaderOptions
  readonly mailbox: Mailbox
  /** When `subscribe` resolved. Everything published after that is owed to it. */
  promisedAt = Infinity
  /** Set if it also reads from stores. */
  progress: Progress | undefined
  handled = 0
  closed = false
  /** Whether an event is being handled. */
  busy = false
  onLoss: (() => void) | undefined

  readonly #core: Core
  readonly #filter: ((data: unknown) => boolean) | undefined
  /** Whether every event on a matching subject is for it. */
  readonly #plain: boolean
  #taker: Taker | undefined
  #changed: Signal | undefined
  #awaitingRoom: Set<{ wake(): void }> | undefined
  #yielded = false

  constructor(core: Core, queued: { bytes: number }, pattern: string, options: ReaderOptions) {
    const { where, group = '' } = options
    this.#core = core
    this.options = options
    this.#filter = where === undefined ? undefined : compileFilter(where)
    this.#plain = !this.#filter && group === '' && options.echo !== false && !options.state
    this.selector = { patterns: [pattern], where: this.#filter && new Uint8Array(encodeValue(where)) }
    this.mailbox = new Mailbox(queued, options.byPriority === true)
    const { announcer } = core.engine.members
    this.version = announcer.nextVersion
    this.id = announcer.add({
      pattern,
      group,
      where: this.selector.where ?? NO_BYTES,
      note: options.echo === false ? NO_ECHO : '',
    })
  }

  get pattern(): string {
    return this.selector.patterns[0]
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

  /** Takes an event on a matching subject, if the rest fits too. */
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

  awaitRoom(waiter: { wake(): void }): void {
    ;(this.#awaitingRoom ??= new Set()).add(waiter)
  }

  accept(arrival: Arrival): void {
    if (this.closed) return
    if (this.busy || !this.#taker || this.mailbox.length > 0 || !this.#mayRun()) this.mailbox.push(arrival)
    else this.#hand(arrival)
  }

  /** Runs `milestone` once everything accepted so far has been handled. */
  after(milestone: Milestone): void {
    if (this.closed) return
    if (this.idle) milestone()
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
      if (chosen !== undefined && chosen !== memberName(this.#core.host.id, this.id)) return false
    }
    return !this.#filter || this.#filter(dataAt(batch, at))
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

  /** If this turn's time is used up, the reader goes on in a later one. */
  #mayRun(): boolean {
    if (this.#yielded) return false
    if (this.#core.slice.admits()) return true
    this.#yielded = true
    this.#core.slice.next(() => {
      this.#yielded = false
      this.#pump()
    })
    return false
  }

  #pump(): void {
    while (this.#taker && !this.busy && this.mailbox.length > 0 && this.#mayRun()) {
      const item = this.mailbox.shift()!
      if (typeof item === 'function') item()
      else this.#hand(item)
    }
    if (this.mailbox.roomy || !this.#taker) this.#handleChanged()
  }
}
