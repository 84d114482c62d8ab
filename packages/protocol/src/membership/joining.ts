import { Task } from '../agenda.ts'
import type { Summary, Synced } from '../wire/message.ts'
import { CONFIRM_BOUND_MS } from './announcer.ts'
import type { Members } from './members.ts'
import { PATIENCE_MS } from './patience.ts'
import type { Peer } from './peer.ts'
import { REMEMBER_MS } from './sync.ts'
import { Unheard, nameOf } from './unheard.ts'

/** The longest wait for the first tables, which may be large. */
const SYNC_BOUND_MS = 5000
/** If every seed is itself still joining, their tables may be short: wait this long for more. */
const YOUNG_MESH_MS = 250
/** How long the first peer asked for its table is the only one. */
const FIRST_TABLE_MS = 500
/** By this age a node has had the outcome of its first dials, and expects no more of them. */
const NEWCOMER_MS = PATIENCE_MS.alone.speaking
/** How often the network is asked about seeds that are waited for. */
const SEED_POLL_MS = 50
const MAX_NAMED = 5

/**
 * Decides when a new node knows its mesh well enough to publish.
 *
 * - `joining`: it waits for its seeds, for their tables, and for newcomers that wait for theirs.
 * - `short`: it works, though someone has yet to answer. If that one is known to be alive, the user has been told,
 *   newcomers hear that the table may be short, and a close gives it a last chance.
 * - `joined`: it expects nobody.
 */
export class Joining extends Task {
  #state: 'joining' | 'short' | 'joined' = 'joining'
  readonly #members: Members
  readonly #unheard: Unheard
  readonly #newcomerUntil: number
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
  #youngUntil = -Infinity
  /** When the start was last held up by a seed, after which its table has still to come. */
  #heldUpAt = -Infinity
  /** A mesh that has run for long without a seed does not depend on it, so a close need not wait for that seed. */
  #metOldMesh = false

  constructor(members: Members, now: number) {
    super()
    this.#members = members
    this.#unheard = new Unheard(members)
    this.#newcomerUntil = now + NEWCOMER_MS
  }

  get done(): boolean {
    return this.#state !== 'joining'
  }

  /** Whether the node has some idea how large its mesh is. */
  get sized(): boolean {
    return this.done || this.#syncedAt > -Infinity
  }

  /** Whether a table that may name more subscribers is on its way. */
  get learning(): boolean {
    if (this.#state === 'short' && !this.#metOldMesh && this.#missing.length > 0) return true
    return [...this.#syncing].some(peer => !peer.path.doubted)
  }

  /** The newcomers, this one included, whose seeds may yet add to the table. */
  get awaited(): string[] {
    if (this.#state === 'joined') return []
    return [...(this.#seeking ? [this.#members.self] : []), ...this.#unheard.peers].map(({ id }) => id)
  }

  get #seeking(): boolean {
    const unheard = this.#unheard
    if (this.#seededAt === undefined || unheard.hasSeeds()) return true
    return [...this.#syncing].some(peer => unheard.matters(peer) || unheard.needsTableOf(peer))
  }

  get #missing(): string[] {
    const unheard = this.#unheard
    return [...unheard.missing, ...[...this.#syncing].filter(peer => unheard.needsTableOf(peer)).map(nameOf)]
  }

  /** Whether an answer to a summary would be the last. An asker that `follows` waits for other newcomers by itself. */
  isFinal(follows: boolean): boolean {
    if (this.#state === 'joined') return true
    return !this.#seeking && (follows || this.#unheard.peers.every(peer => this.#unheard.isMute(peer)))
  }

  /** The first round of seeds has linked or failed. */
  handleSeeded(now: number): void {
    this.#seededAt = now
    this.#wake()
  }

  handleSyncStarted(peer: Peer, dialled: boolean): void {
    this.#syncing.add(peer)
    if (this.#state !== 'joined') this.#unheard.handleLinkUp(peer, dialled)
  }

  /** Whether a comparison of tables with this peer has to wait its turn. */
  holds(peer: Peer, now: number): boolean {
    if (this.done) return false
    if (!this.#first) this.#first = { peer, untilMs: now + FIRST_TABLE_MS }
    else if (now < this.#first.untilMs) this.#held.add(peer)
    this.#wake()
    return this.#held.has(peer)
  }

  handleSummary(peer: Peer, { uptimeMs }: Summary, now: number): void {
    if (this.#state === 'joined') return
    if (!this.done) this.#misled.add(peer)
    // A store counts time from before its start.
    this.#metOldMesh ||= this.#members.large || uptimeMs > NEWCOMER_MS + (peer.isStore ? REMEMBER_MS : 0)
    if (this.#unheard.isMute(peer)) this.#members.sync.start(peer, now, true)
    this.#wake()
  }

  handleSynced(peer: Peer, synced: Synced, now: number): void {
    this.#syncing.delete(peer)
    if (this.#first?.peer === peer) this.#first.untilMs = 0
    this.#syncedAt = now
    if (this.#state === 'joined') return
    if (!this.#unheard.awaits(peer)) this.#youngUntil = now + YOUNG_MESH_MS
    this.#unheard.handleSynced(peer, synced, now)
    this.#wake()
  }

  handleLost(peer: Peer): void {
    this.#misled.delete(peer)
    this.#held.delete(peer)
    if (this.#first?.peer === peer) this.#first.untilMs = 0
    if (this.#syncing.delete(peer)) this.#wake()
  }

  /** The peer has closed, or has been given up as `silent`. */
  handleRetired(peer: Peer, silent: boolean): void {
    if (this.#state !== 'joined') this.#unheard.handleRetired(peer, silent && this.#syncing.has(peer))
    this.handleLost(peer)
    this.#wake()
  }

  /** The node is closing, and has published. */
  handleClosing(): void {
    if (this.#state !== 'short' || this.#metOldMesh) return
    const { links, context } = this.#members
    // The close of a node that has reached nobody at all has reported its seeds already.
    if (links.size === 0 && this.#syncedAt === -Infinity && this.#unheard.seeds.length > 0) return
    const missing = [...this.#missing, ...(this.#unheard.metSettledPeer ? [] : this.#unheard.lost)]
    if (missing.length === 0) return
    context.port.report(
      'UNFINISHED',
      `The node closed with work unfinished: ${listed(missing)} had not answered, and may lack its events.`,
    )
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
    if (this.#state === 'joined' || this.#seededAt === undefined) return Infinity
    const next = this.done ? this.#pollShort(now) : this.#pollJoining(this.#seededAt, now)
    this.#members.sync.finishAnswers(now)
    return next
  }

  #pollJoining(seededAt: number, now: number): number {
    const unheard = this.#unheard
    if (now < this.#newcomerUntil && unheard.holdsStart(now)) {
      this.#heldUpAt = now
      return now + SEED_POLL_MS
    }
    const bound = Math.max(seededAt, this.#heldUpAt) + SYNC_BOUND_MS
    let readyAt = unheard.metSettledPeer ? now : this.#youngUntil
    if (this.#greeting > 0) readyAt = this.#syncedAt + CONFIRM_BOUND_MS
    // With its links gone, it has nobody to correct its table until it has dialled another.
    if (this.#syncing.size > 0 || (this.#greeting > 0 && this.#members.links.size === 0)) readyAt = bound
    if (now < Math.min(readyAt, bound)) return Math.min(readyAt, bound)

    const missing = [...this.#missing, ...unheard.lost]
    this.#state = 'short'
    if (missing.length > 0) {
      this.#members.context.port.report(
        'UNREACHABLE',
        `The node started without ${listed(missing)}, which did not answer in time. Until it does, its subscriptions and stores are unknown here. Check for a process that is stopped or overloaded.`,
      )
    }
    const next = missing.length > 0 ? now + SEED_POLL_MS : this.#pollShort(now)
    for (const peer of this.#misled) this.#members.sync.start(peer, now)
    this.#misled.clear()
    this.#first = undefined
    this.#members.context.observer.ready()
    return next
  }

  #pollShort(now: number): number {
    const { metSettledPeer, seeds, lost } = this.#unheard
    const short = seeds.length > 0 || this.#missing.length > 0 || this.#seeking || (lost.length > 0 && !metSettledPeer)
    if (short && now < this.#newcomerUntil) return now + SEED_POLL_MS
    this.#finish()
    return Infinity
  }

  #finish(): void {
    this.#state = 'joined'
    this.#unheard.clear()
  }

  #wake(): void {
    if (this.#state !== 'joined') this.#members.context.agenda.soon(this)
  }
}

function listed(names: readonly string[]): string {
  return names.slice(0, MAX_NAMED).join(' and ')
}
