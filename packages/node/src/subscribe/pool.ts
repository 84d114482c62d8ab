import { Fifo } from '@shoal/protocol'
import { extrasAt } from '@shoal/protocol/wire'
import type { TimeSlice } from '../core/time-slice.ts'
import type { Arrival } from './event.ts'
import type { Milestone } from './mailbox.ts'
import type { Reader, Taker } from './reader.ts'

/** Past either of these, no later event overtakes: those that wait for their key, and those behind an unfinished one. */
const MAX_WAITING = 256
const MAX_WINDOW = 16_384

interface Slot {
  arrival: Arrival
  key: string | undefined
  order: number
  done: boolean
}

/**
 * Runs several of a reader's events at once. Those with one key run in order. A durable's events are finished in the
 * order in which they came, so its cursor never passes one that is not done.
 */
export class Pool implements Taker {
  readonly #reader: Reader
  readonly #slice: TimeSlice
  readonly #concurrency: number
  readonly #run: (arrival: Arrival, done: () => void) => Promise<void> | void
  readonly #finish: (arrival: Arrival) => void
  /** For each key that is running, the events behind it. */
  readonly #lines = new Map<string, Slot[]>()
  readonly #window = new Fifo<Slot | Milestone>()
  #running = 0
  #waiting = 0
  #taken = 0
  #lastStarted = 0
  #resume: (() => void) | undefined

  constructor(
    reader: Reader,
    slice: TimeSlice,
    concurrency: number,
    run: (arrival: Arrival, done: () => void) => Promise<void> | void,
    finish: (arrival: Arrival) => void,
  ) {
    this.#reader = reader
    this.#slice = slice
    this.#concurrency = concurrency
    this.#run = run
    this.#finish = finish
  }

  get size(): number {
    return this.#running + this.#waiting
  }

  take(arrival: Arrival): Promise<void> | void {
    const { key } = extrasAt(arrival.batch, arrival.at)
    const slot = { arrival, key, order: ++this.#taken, done: false }
    if (this.#reader.durable) this.#window.push(slot)
    if (key !== undefined && this.#lines.get(key)?.push(slot)) this.#waiting++
    else {
      if (key !== undefined) this.#lines.set(key, [])
      this.#running++
      this.#start(slot)
    }
    if (!this.#hasRoom) return new Promise(resolve => (this.#resume = resolve))
  }

  after(milestone: Milestone): void {
    if (this.#window.length === 0) milestone()
    else this.#window.push(milestone)
  }

  /**
   * Returns the waiting events, which will not run. With `fillGaps`, those that a later event has overtaken still do:
   * a cursor that stopped at them would give the later one again.
   */
  stop(fillGaps: boolean): Arrival[] {
    const left = [...this.#lines.values()].flatMap(line => {
      const first = line.findIndex(({ order }) => !fillGaps || order > this.#lastStarted)
      return first < 0 ? [] : line.splice(first)
    })
    this.#waiting -= left.length
    return left.toSorted((a, b) => a.order - b.order).map(({ arrival }) => arrival)
  }

  get #hasRoom(): boolean {
    // With nothing running, the window is held by an event that was given up at a close.
    const windowFull = this.#window.length >= MAX_WINDOW && this.#running > 0
    return this.#running < this.#concurrency && this.#waiting < MAX_WAITING && !windowFull
  }

  #start(slot: Slot): void {
    this.#lastStarted = Math.max(this.#lastStarted, slot.order)
    const pending = this.#run(slot.arrival, () => (slot.done = true))
    if (pending) void pending.then(() => this.#end(slot))
    else this.#end(slot)
  }

  #end(slot: Slot): void {
    if (slot.done && !this.#reader.durable) this.#finish(slot.arrival)
    for (let first; (first = this.#window.at(0)) && (typeof first === 'function' || first.done);) {
      this.#window.shift()
      if (typeof first === 'function') first()
      else this.#finish(first.arrival)
    }
    this.#continueLine(slot)
  }

  #continueLine(ended: Slot): void {
    const line = ended.key === undefined ? [] : this.#lines.get(ended.key)!
    if (line.length > 0 && ended.done) {
      if (!this.#slice.admits()) return this.#slice.next(() => this.#continueLine(ended))
      this.#waiting--
      this.#start(line.shift()!)
    } else {
      this.#waiting -= line.length
      this.#running--
      this.#lines.delete(ended.key!)
    }
    if (this.#hasRoom) this.#resume?.()
    if (this.size === 0) this.#reader.changed.raise()
  }
}
