import { Task } from '../agenda.ts'
import { CONFIRM_BOUND_MS } from './announcer.ts'
import type { Members } from './members.ts'
import type { Peer } from './peer.ts'

/** The longest wait for the first tables, which may be large. */
const SYNC_BOUND_MS = 5000
/** If every seed is itself still joining, their tables may be short: wait this long for more. */
const YOUNG_MESH_MS = 250
/** How long the first peer asked for its table is the only one. */
const FIRST_TABLE_MS = 500

/** Decides when a new node knows its mesh well enough to publish. */
export class Joining extends Task {
  done = false
  readonly #members: Members
  /** New links whose tables have yet to come. */
  readonly #syncing = new Set<Peer>()
  /** Peers that were given this node's table while it was incomplete. */
  readonly #misled = new Set<Peer>()
  /** Peers to compare tables with once the first table is in, so that they send only what that lacked. */
  readonly #held = new Set<Peer>()
  #first: { peer: Peer; untilMs: number } | undefined
  #greeting = 0
  #seededAt: number | undefined
  #syncedAt = -Infinity
  #metSettledPeer = false

  constructor(members: Members) {
    super()
    this.#members = members
  }

  /** Whether the node has some idea how large its mesh is. */
  get sized(): boolean {
    return this.done || this.#syncedAt > -Infinity
  }

  /** Whether a table that may name more subscribers is on its way. */
  get learning(): boolean {
    return [...this.#syncing].some(peer => !peer.path.doubted)
  }

  /** The first round of seeds has linked or failed. */
  handleSeeded(now: number): void {
    this.#seededAt = now
    this.#wake()
  }

  handleSyncStarted(peer: Peer): void {
    this.#syncing.add(peer)
  }

  /** Whether a comparison of tables with this peer has to wait its turn. */
  holds(peer: Peer, now: number): boolean {
    if (this.done) return false
    if (!this.#first) this.#first = { peer, untilMs: now + FIRST_TABLE_MS }
    else if (now < this.#first.untilMs) this.#held.add(peer)
    this.#wake()
    return this.#held.has(peer)
  }

  handleSummary(peer: Peer): void {
    if (!this.done) this.#misled.add(peer)
  }

  handleSynced(peer: Peer, ready: boolean, now: number): void {
    this.#syncing.delete(peer)
    if (this.#first?.peer === peer) this.#first.untilMs = 0
    this.#syncedAt = now
    this.#metSettledPeer ||= ready
    this.#wake()
  }

  handleLost(peer: Peer): void {
    this.#misled.delete(peer)
    this.#held.delete(peer)
    if (this.#first?.peer === peer) this.#first.untilMs = 0
    if (this.#syncing.delete(peer)) this.#wake()
  }

  /** Returns what to call once a peer has this node's profile. */
  greeting(): (() => void) | undefined {
    if (this.done) return undefined
    this.#greeting++
    return () => {
      if (--this.#greeting === 0) this.#wake()
    }
  }

  poll(now: number): number {
    if (this.#first && this.#held.size > 0) {
      if (now < this.#first.untilMs) return this.#first.untilMs
      const held = [...this.#held]
      this.#held.clear()
      for (const peer of held) this.#members.sync.start(peer, now)
    }
    if (this.done || this.#seededAt === undefined) return Infinity
    const bound = this.#seededAt + SYNC_BOUND_MS
    let readyAt = this.#syncedAt + (this.#metSettledPeer ? 0 : YOUNG_MESH_MS)
    if (this.#greeting > 0) readyAt = this.#syncedAt + CONFIRM_BOUND_MS
    // With its links gone, it has nobody to correct its table until it has dialled another.
    if (this.#syncing.size > 0 || (this.#greeting > 0 && this.#members.links.size === 0)) readyAt = bound
    if (now < Math.min(readyAt, bound)) return Math.min(readyAt, bound)

    this.done = true
    for (const peer of this.#misled) this.#members.sync.start(peer, now)
    this.#misled.clear()
    this.#first = undefined
    this.#members.context.observer.ready()
    return Infinity
  }

  #wake(): void {
    if (!this.done) this.#members.context.agenda.soon(this)
  }
}
