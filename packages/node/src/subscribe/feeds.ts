import type { Peer } from '@shoal/protocol'
import { matches } from '@shoal/protocol/subject'
import type { Departure } from '@shoal/protocol/wire'
import type { Loss } from '../contract/reports.ts'
import { ifAnswered } from '../core/calls.ts'
import type { Core, Receiver } from '../core/core.ts'
import { keepTrying } from '../core/retry.ts'
import { Signal } from '../core/signal.ts'
import { PUBLISHER_GRACE_MS } from '../recovery/fetcher.ts'
import type { Fetcher } from '../recovery/fetcher.ts'
import type { Roster } from '../recovery/roster.ts'
import { Cohort } from './cohort.ts'
import { Feed } from './feed.ts'
import type { Reader } from './reader.ts'
import type { Readers } from './readers.ts'

/** Feeds kept for publishers that have been forgotten, so that one that returns repeats nothing. */
const MAX_DORMANT_FEEDS = 4096
const MAX_REPLAY_TAIL_BYTES = 16 * 1024 * 1024
const HEAD_POLL_MS = 2000

/** A feed for each publisher, from its first event to whatever can be saved after its end. */
export class Feeds implements Receiver {
  readonly core: Core
  readonly readers: Readers
  readonly fetcher: Fetcher
  readonly all = new Map<string, Feed>()
  /** A cohort has stopped fetching. */
  readonly settled = new Signal()
  /** Readers that live events pass by for now. Feeds outlast their publishers until these have had their turn. */
  readonly replaying = new Set<Reader>()
  readonly #roster: Roster
  readonly #dormant = new Set<string>()

  constructor(core: Core, readers: Readers, roster: Roster, fetcher: Fetcher) {
    this.core = core
    this.readers = readers
    this.#roster = roster
    this.fetcher = fetcher
  }

  /** Whether live batches are worth keeping for a replay: the stores may never get them. */
  get holdsForReplay(): boolean {
    return this.replaying.size > 0 && this.core.tails.bytes < MAX_REPLAY_TAIL_BYTES
  }

  endReplay(reader: Reader): void {
    if (!this.replaying.delete(reader)) return
    for (const feed of this.all.values()) {
      if (!reader.closed) feed.attach(reader)
      this.handleSettled(feed)
    }
  }

  sinkFor(peer: Peer): Feed {
    const feed = this.#feedOf(peer.id, 0)
    feed.peer = peer
    this.#dormant.delete(peer.id)
    return feed
  }

  handleGone(peer: Peer): void {
    if (!peer.isStore && this.readers.all.size > 0) keepTrying(this.core, () => this.#salvage(peer))
  }

  handleForgotten({ id }: Peer): void {
    const feed = this.all.get(id)
    if (!feed) return
    feed.peer = undefined
    this.#lull(id)
  }

  /** The publisher says what it had for this node. Whatever did not come is looked for in the stores. */
  handleDeparted({ id, seq, idleMs, wallMs, subjects, accounts }: Departure, peer: Peer | undefined): void {
    if (seq === 0) return void this.all.delete(id)
    const account = accounts.find(entry => entry.id === this.core.host.id)
    const feed = this.#feedOf(id, account?.position ?? 0)
    this.#dormant.delete(id)
    feed.ended = true
    const settledVersion = Math.max(feed.applied, account?.version ?? -1)
    if (settledVersion > feed.applied)
      feed.applyCutover({ version: settledVersion, after: feed.gate.position, ageMs: Infinity }, 0, 0)
    peer?.inbox?.abandonGaps()
    // A publisher that had forgotten this node cannot say what it would have wanted.
    feed.learn(account ? account.wanted : seq)

    const now = this.core.now()
    const unheard = this.readers.between(settledVersion, Infinity).filter(({ history, promisedAt, pattern }) => {
      return (
        !history &&
        promisedAt <= now - idleMs &&
        (subjects.length === 0 || subjects.some(subject => matches(pattern, subject)))
      )
    })
    if (unheard.length > 0) {
      const orphan = new Feed(this, id, seq)
      orphan.ended = true
      const ageMs = now - unheard.reduce((earliest, { promisedAt }) => Math.min(earliest, promisedAt), now)
      orphan.detach(
        new Cohort(orphan, unheard, 0, { monotonicMs: 0, wallMs: Math.max(0, Math.floor(wallMs + idleMs - ageMs)) }),
      )
    }
    for (const cohort of feed.cohorts) cohort.advance()
    this.handleSettled(feed)
  }

  handleSettled(feed: Feed): void {
    const { publisher } = feed
    if (feed.apart.size === 0 && this.replaying.size === 0) feed.tail.clear()
    if (feed.ended && feed.apart.size === 0 && this.all.get(publisher) === feed) {
      if (this.replaying.size > 0) this.#lull(publisher)
      else this.#drop(publisher)
    }
    this.settled.raise()
  }

  reportLoss(publisher: string, from: number, to: number, reason: Loss['reason'], readers: Iterable<Reader>): void {
    this.core.reporter.loss(publisher, from, to, reason)
    for (const reader of readers) reader.onLoss?.()
  }

  /** Gaps that were still open for a publisher that has stopped answering are reported before the node closes. */
  close(): void {
    for (const feed of this.all.values()) {
      if (feed.peer?.state === 'alive' && !feed.ended) continue
      feed.peer?.inbox?.abandonGaps()
      for (const cohort of feed.cohorts) {
        const owed = [...cohort.readers].some(({ options, closed }) => !closed && options.durable === undefined)
        if (owed && cohort.behind) this.core.reporter.loss(feed.publisher, cohort.position, feed.horizon, 'gone')
      }
    }
  }

  #lull(publisher: string): void {
    this.#dormant.add(publisher)
    const [oldest] = this.#dormant
    if (this.#dormant.size > MAX_DORMANT_FEEDS) this.#drop(oldest)
  }

  #drop(publisher: string): void {
    this.all.get(publisher)?.tail.clear()
    this.all.delete(publisher)
    this.#dormant.delete(publisher)
  }

  #feedOf(publisher: string, position: number): Feed {
    let feed = this.all.get(publisher)
    if (!feed) this.all.set(publisher, (feed = new Feed(this, publisher, position)))
    return feed
  }

  /** Takes from the stores what a silent publisher sent only to them. If it stays silent, its gaps are given up. */
  async #salvage(peer: Peer): Promise<void> {
    const { core } = this
    const away = (): boolean => peer.state === 'gone' && core.peer(peer.id) === peer
    const deadline = core.now() + PUBLISHER_GRACE_MS
    for (let delayMs = HEAD_POLL_MS; ; delayMs *= 2) {
      const heads = await Promise.all(
        this.#roster.live.map(store => ifAnswered(this.#roster.ask(store.peer, 'head', { publisher: peer.id }))),
      )
      const head = Math.max(0, ...heads.map(answer => answer?.head ?? 0))
      if (!away()) return
      const feed = this.all.get(peer.id)
      if (feed && feed.applied >= 0) feed.learn(head)
      if (core.now() >= deadline) break
      if (await core.waits.within(Math.min(delayMs, deadline - core.now()), core.meshChanged, () => !away())) return
    }
    peer.inbox?.abandonGaps()
  }
}
