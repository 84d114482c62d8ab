import { quote } from '../quote.ts'
import type { Synced } from '../wire/message.ts'
import type { Members } from './members.ts'
import { PATIENCE_MS } from './patience.ts'
import type { PendingSeed } from './patience.ts'
import type { Peer } from './peer.ts'

const MAX_AWAITED = 64

/**
 * - `asked`: another peer named it as awaited, and it has yet to answer for itself.
 * - `seeking`: it waits for a seed or a first table of its own, and will answer again when it has them.
 * - `mute`: it is still joining, and its release does not say what for. It sends a summary when it has joined.
 */
type Awaited = 'asked' | 'seeking' | 'mute'

/**
 * Those that a new node has yet to hear from: its own seeds, and newcomers that are waiting for theirs.
 *
 * A node calls itself awaited only for its own seeds, and merely names the others that it waits for, whom the asker
 * then asks directly. So a wait passes down a chain of any length, and newcomers in a ring never wait for each other.
 */
export class Unheard {
  /** Whether a peer that has finished joining, and waits for nobody, has sent its table. */
  metSettledPeer = false
  readonly #members: Members
  readonly #awaited = new Map<Peer, Awaited>()
  /** Peers that have given a last answer, and so are not asked again. */
  readonly #answered = new Set<Peer>()
  /** Peers that dialled this node or were discovered. Beside a settled peer, what they wait for holds nothing up. */
  readonly #met = new Map<Peer, 'caller' | 'discovered'>()
  /** Peers that went away while they were waited for. */
  readonly #lost: string[] = []
  /** Put off by each peer that gives its last answer: on an overloaded host, answers come slowly but do come. */
  #awaitedUntil: number | undefined

  constructor(members: Members) {
    this.#members = members
  }

  /** The seeds being dialled that no table has named. The interest of any other is known already. */
  get seeds(): PendingSeed[] {
    const { peers, context } = this.#members
    const known = (seed: PendingSeed): boolean =>
      [...peers.values()].some(peer => peer.state === 'alive' && seed.is(peer))
    return context.port.pendingSeeds().filter(seed => !known(seed))
  }

  get peers(): Peer[] {
    return [...this.#awaited.keys()].filter(peer => this.matters(peer))
  }

  /** Who is known to be there and has not been heard from, in words. */
  get missing(): string[] {
    const seeds = this.seeds.filter(({ stage }) => stage !== 'unanswered')
    // Newcomers that start together mostly wait for the same seed.
    if (seeds.length > 0) return seeds.map(({ address }) => `the node at ${address}`)
    return this.peers.map(peer => `a seed of ${nameOf(peer)}`)
  }

  get lost(): readonly string[] {
    return this.#lost
  }

  matters(peer: Peer): boolean {
    return !this.metSettledPeer || !(this.#met.has(peer) || this.isMute(peer))
  }

  /** Whether the node would know too little without this linked peer's table. */
  needsTableOf(peer: Peer): boolean {
    return !this.metSettledPeer || (peer.state !== 'alive' && this.#met.get(peer) !== 'caller')
  }

  awaits(peer: Peer): boolean {
    return this.#awaited.has(peer)
  }

  isMute(peer: Peer): boolean {
    return this.#awaited.get(peer) === 'mute'
  }

  /** Whether some seed may yet bring news: it is alive, or is still within its time to answer. */
  hasSeeds(): boolean {
    return this.seeds.some(seed => seed.stage !== 'unanswered' || this.#worthWaitingFor(seed))
  }

  /** Whether the start should go on waiting. */
  holdsStart(now: number): boolean {
    if (this.peers.length > 0 && now < this.#awaitedUntil!) return true
    return this.seeds.some(seed => this.#worthWaitingFor(seed))
  }

  handleLinkUp(peer: Peer, dialled: boolean): void {
    if (!dialled) this.#met.set(peer, 'caller')
    else if (this.#members.context.port.pendingSeeds().some(({ id }) => id === peer.id))
      this.#met.set(peer, 'discovered')
  }

  handleSynced(peer: Peer, { ready, awaited }: Synced, now: number): void {
    const seeking = awaited ? awaited.includes(peer.id) : !ready
    this.metSettledPeer ||= ready && !awaited?.length
    if (seeking) this.#await(peer, awaited ? 'seeking' : 'mute', now)
    else {
      this.#awaited.delete(peer)
      if (!this.#answered.has(peer)) this.#awaitedUntil &&= now + PATIENCE_MS.alone.accepted
      this.#answered.add(peer)
    }
    // Each question costs two tables. In a large mesh that is starting, dozens would be asked of every newcomer.
    if (!this.matters(peer) || (this.metSettledPeer && this.#members.large)) return
    for (const id of awaited ?? []) {
      const other = this.#members.peers.get(id)
      if (other?.state !== 'alive' || other === peer || this.#answered.has(other)) continue
      // It matters for as long as the peer that named it does.
      if (!this.#met.has(peer)) this.#met.delete(other)
      else if (!this.awaits(other) && !this.#members.links.has(other)) this.#met.set(other, 'discovered')
      if (!this.awaits(other) && this.#await(other, 'asked', now)) this.#members.sync.start(other, now, true)
    }
  }

  /** `owedTable` is set if it fell silent before it had sent its first table. */
  handleRetired(peer: Peer, owedTable: boolean): void {
    if (this.#lost.length < MAX_AWAITED) {
      if (owedTable && this.needsTableOf(peer)) this.#lost.push(nameOf(peer))
      else if (this.#awaited.get(peer) === 'seeking' && this.matters(peer)) this.#lost.push(`a seed of ${nameOf(peer)}`)
    }
    for (const table of [this.#awaited, this.#answered, this.#met]) table.delete(peer)
  }

  clear(): void {
    for (const table of [this.#awaited, this.#answered, this.#met]) table.clear()
    this.#lost.length = 0
  }

  #worthWaitingFor({ stage, ageMs }: PendingSeed): boolean {
    return ageMs < PATIENCE_MS[this.metSettledPeer ? 'settled' : 'alone'][stage]
  }

  #await(peer: Peer, state: Awaited, now: number): boolean {
    if (!this.awaits(peer) && this.#awaited.size >= MAX_AWAITED) return false
    this.#awaited.set(peer, state)
    this.#awaitedUntil ??= now + PATIENCE_MS.alone.accepted
    return true
  }
}

export function nameOf({ id, profile }: Peer): string {
  return `the node ${profile ? quote(profile.name) : id}`
}
