/**
 * The recovery machine of a node: a feed for each publisher, and a replay for each reader that has a cursor. It takes
 * batches, gaps, changes of interest and of members, answers, room and the time. It asks for deliveries, calls, losses
 * and checkpoints. A feed lasts until its publisher has ended and every reader has had all that can be saved of it.
 */
import type { Peer } from '../membership/peer.ts'
import { matches } from '../subject/grammar.ts'
import type { Departure } from '../wire/message.ts'
import { Activity } from './activity.ts'
import { Checkpoints } from './checkpoints.ts'
import type { Call, Reader, Readers, RecoveryContext } from './context.ts'
import type { Cursor } from './cursor.ts'
import { Feed } from './feed.ts'
import type { FeedOwner } from './feed.ts'
import { Replay } from './replay.ts'
import type { ReplayOwner } from './replay.ts'
import { PUBLISHER_GRACE_MS } from './search.ts'

/** Feeds kept for publishers that have been forgotten, so that one that returns repeats nothing. */
const MAX_DORMANT_FEEDS = 4096
const HEAD_POLL_MS = 2000

export class Recovery implements FeedOwner, ReplayOwner {
  readonly feeds = new Map<string, Feed>()
  readonly #context: RecoveryContext
  readonly #readers: Readers & { readonly size: number }
  /** Feeds outlast their publishers until these readers have had their turn. */
  readonly #replaying = new Set<Reader>()
  readonly #replays = new WeakMap<Reader, Replay>()
  readonly #dormant = new Set<string>()
  readonly #salvages = new WeakMap<Peer, Activity>()

  constructor(context: RecoveryContext, readers: Readers & { readonly size: number }) {
    this.#context = context
    this.#readers = readers
  }

  get replaying(): boolean {
    return this.#replaying.size > 0
  }

  /** Call as a reader with a cursor opens, before it knows where it stands. */
  expectReplay(reader: Reader): void {
    this.#replaying.add(reader)
  }

  replay(reader: Reader, cursor: Cursor, checkpoint: () => void): Checkpoints {
    for (const own of [reader.progress!.received, reader.progress!.done]) Object.assign(own, structuredClone(cursor))
    reader.selector.since = cursor.since
    const replay = new Replay(this.#context, this.#readers, this, reader)
    this.#replays.set(reader, replay)
    replay.activity.run()
    return new Checkpoints(this.feeds, replay, reader, checkpoint)
  }

  /** The reader has read the stores to their end, or has closed. */
  endReplay(reader: Reader): void {
    if (!this.#replaying.delete(reader)) return
    for (const feed of this.feeds.values()) {
      if (!reader.closed) feed.handleReplayed(reader)
      this.handleSettled(feed)
    }
  }

  sinkFor(peer: Peer): Feed {
    const feed = this.#feedOf(peer.id, 0)
    feed.peer = peer
    return feed
  }

  /** Takes from the stores what a silent publisher sent only to them. If it stays silent, its gaps are given up. */
  handleGone(peer: Peer): void {
    if (peer.isStore || this.#readers.size === 0) return
    const context = this.#context
    const deadline = context.now + PUBLISHER_GRACE_MS
    let delayMs = HEAD_POLL_MS / 2
    let calls: Call<'head'>[] | undefined
    const activity = new Activity(context, () => {
      if (peer.state !== 'gone' || context.peer(peer.id) !== peer) return activity.stop()
      calls ??= context.stores.live.map(store => activity.call(store.peer, 'head', { publisher: peer.id }))
      if (calls.some(({ pending }) => pending)) return
      const feed = this.feeds.get(peer.id)
      if (feed && feed.applied >= 0) feed.learn(Math.max(0, ...calls.map(({ answer }) => answer?.head ?? 0)))
      calls = undefined
      if (context.now < deadline) return activity.sleep(Math.min((delayMs *= 2), deadline - context.now))
      activity.stop()
      peer.inbox?.abandonGaps()
    })
    this.#salvages.get(peer)?.stop()
    this.#salvages.set(peer, activity)
    activity.run()
  }

  handleForgotten({ id }: Peer): void {
    const feed = this.feeds.get(id)
    if (!feed) return
    feed.peer = undefined
    this.#makeDormant(id)
  }

  /** The publisher says what it had for this node. Whatever did not come is looked for in the stores. */
  handleDeparted({ id, seq, idleMs, wallMs, subjects, accounts }: Departure, peer: Peer | undefined): void {
    if (seq === 0) return void this.feeds.delete(id)
    const { now, self } = this.#context
    const account = accounts.find(entry => entry.id === self)
    const feed = this.#feedOf(id, account?.position ?? 0)
    const version = Math.max(feed.applied, account?.version ?? -1)
    if (version > feed.applied) feed.handleCutover({ version, after: feed.position, ageMs: Infinity }, 0, 0)
    peer?.inbox?.abandonGaps()
    // A publisher that had forgotten this node cannot say what it would have wanted.
    feed.learn(account ? account.wanted : seq)
    feed.ended = true

    // Readers that it never heard of search the whole stream, on a feed of their own.
    const wants = (pattern: string): boolean => subjects.length === 0 || subjects.some(one => matches(pattern, one))
    const unheard = this.#readers.between(version, Infinity).filter(each => each.selector.patterns.some(wants))
    const whole = new Feed(this.#context, this.#readers, this, id, seq)
    whole.ended = true
    whole.addLate(
      unheard.filter(each => !each.progress && each.promisedAt <= now - idleMs),
      0,
      wallMs + idleMs,
    )
    // One whose cursor is partway through the stream is owed the rest, which may have reached no store.
    for (const reader of unheard)
      if ((reader.progress?.received.positions[id] ?? seq) < seq) this.#replays.get(reader)?.pullLast(id, seq)
    feed.advance()
    this.handleSettled(feed)
  }

  handleSettled(feed: Feed): void {
    if (feed.hasCohorts) return
    if (!this.replaying) feed.tail.clear()
    if (!feed.ended || this.feeds.get(feed.publisher) !== feed) return
    if (this.replaying) this.#makeDormant(feed.publisher)
    else this.#drop(feed.publisher)
  }

  /** Gaps that are still open for a publisher that has stopped answering are reported before the node closes. */
  close(): void {
    for (const feed of this.feeds.values()) {
      if (feed.peer?.state === 'alive' && !feed.ended) continue
      feed.peer?.inbox?.abandonGaps()
      feed.abandon()
    }
  }

  #feedOf(publisher: string, position: number): Feed {
    const feed = this.feeds.get(publisher) ?? new Feed(this.#context, this.#readers, this, publisher, position)
    this.feeds.set(publisher, feed)
    this.#dormant.delete(publisher)
    return feed
  }

  #makeDormant(publisher: string): void {
    this.#dormant.add(publisher)
    const [oldest] = this.#dormant
    if (this.#dormant.size > MAX_DORMANT_FEEDS) this.#drop(oldest)
  }

  #drop(publisher: string): void {
    this.feeds.get(publisher)?.tail.clear()
    this.feeds.delete(publisher)
    this.#dormant.delete(publisher)
  }
}
