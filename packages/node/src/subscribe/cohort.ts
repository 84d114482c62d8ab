import type { Selector } from '@shoal/protocol/recovery'
import { keepTrying } from '../core/retry.ts'
import { nextStep } from '../recovery/next-step.ts'
import type { Step } from '../recovery/fetcher.ts'
import type { Feed } from './feed.ts'
import type { Reader } from './reader.ts'

/** Beyond this many patterns it is cheaper to fetch everything, and match here. */
const MAX_SELECTOR_PATTERNS = 256

/** When a late subscription was promised its events, on the publisher's two clocks. */
export interface Since {
  monotonicMs: number
  wallMs: number
}

/**
 * Readers that stand at the same place in one publisher's stream, apart from the live position. It is the one way of
 * catching up, whatever the cause: a gap, a late subscription, a full mailbox, or the end of a replay.
 */
export class Cohort {
  readonly readers: Set<Reader>
  position: number
  readonly #feed: Feed
  readonly #since: Since | undefined
  readonly #keptTo: number
  #running = false

  constructor(feed: Feed, readers: Iterable<Reader>, position: number, since?: Since, keptTo = 0) {
    this.#feed = feed
    this.readers = new Set(readers)
    this.position = position
    this.#since = since
    this.#keptTo = keptTo
  }

  /** Whether it has anything to fetch. */
  get behind(): boolean {
    return this.position < this.#feed.horizon
  }

  /** Goes as far as it can. It does not wait unless it must, so it can rejoin between two live batches. */
  advance(): void {
    if (this.#running) return
    this.#running = true
    keepTrying(this.#feed.feeds.core, () => this.#run())
  }

  async #run(): Promise<void> {
    const feed = this.#feed
    const { core, fetcher } = feed.feeds
    while (this.#prune() && this.behind) {
      if (this.readers.size > 1) {
        for (const reader of this.readers) if (reader.mailbox.full && this.readers.size > 1) this.#split(reader)
      }
      const [first] = this.readers
      if (first.mailbox.full) {
        feed.report()
        await core.waits.until(first.changed, () => first.mailbox.roomy)
        continue
      }
      const validFrom = this.readers.size === 1 ? feed.validFromFor(first) : feed.validFrom
      const found = nextStep(fetcher, feed.tail, validFrom, {
        publisher: feed.publisher,
        from: this.position,
        to: feed.horizon,
        selector: this.#selector(),
        sinceMs: this.#since?.monotonicMs,
        keptTo: this.#keptTo,
        marks: first.history?.received.marks,
        origins: first.history?.received.origins,
        patience: this.readers.size === 1 && first.history ? 'durable' : 'live',
        abandoned: () => !this.#prune(),
      })
      const step = found instanceof Promise ? await found : found
      if (step) this.#take(step)
    }
    this.#running = false
    feed.settle(this)
  }

  #take({ to, batch, replayed, lost }: Step): void {
    const { publisher, feeds } = this.#feed
    const from = this.position
    this.position = to
    if (lost) feeds.reportLoss(publisher, from, to, lost, this.readers)
    feeds.readers.dispatch(publisher, batch, replayed, true, {
      admits: reader => this.readers.has(reader),
      live: false,
    })
    for (const { history } of this.readers) history?.reach(publisher, to)
    this.#feed.report()
  }

  /** Returns whether any reader is left. */
  #prune(): boolean {
    for (const reader of this.readers) {
      if (!reader.closed) continue
      this.readers.delete(reader)
      this.#feed.apart.delete(reader)
    }
    return this.readers.size > 0
  }

  /** A reader that is full must not hold up the others. */
  #split(reader: Reader): void {
    this.readers.delete(reader)
    this.#feed.detach(new Cohort(this.#feed, [reader], this.position, this.#since, this.#keptTo))
  }

  #selector(): Selector {
    const since = this.#since?.wallMs
    const [first] = this.readers
    if (this.readers.size === 1) return { ...first.selector, since: since ?? first.selector.since }
    const patterns =
      this.readers.size > MAX_SELECTOR_PATTERNS ? ['>'] : [...new Set([...this.readers].map(({ pattern }) => pattern))]
    return { patterns, since }
  }
}
