import { ShoalError } from '../error.ts'
import { hashText } from '../hash.ts'
import { compileFilter } from '../subject/filter.ts'
import { isPattern, isReserved } from '../subject/grammar.ts'
import { MatchIndex } from '../subject/match-index.ts'
import { NO_BYTES, malformed } from '../wire/codec.ts'
import type { Change, InterestEntry } from '../wire/message.ts'
import { decodeValue } from '../wire/value.ts'
import type { Interest, Peer } from './peer.ts'

/** Per node. */
export const MAX_INTERESTS = 250_000

/** What every member wants, this node included. */
export class Directory {
  /** Changes whenever a match might, so that matches can be cached. */
  epoch = 0
  /** Equal on two nodes that know the same live members at the same versions. */
  digest = 0
  readonly #index = new MatchIndex<Interest>()
  readonly #onAdvertised: () => void

  constructor(onAdvertised: () => void) {
    this.#onAdvertised = onAdvertised
  }

  match(subject: string): Interest[] {
    return this.#index.match(subject)
  }

  /** Checks a change, and returns what it adds. Nothing is altered, so a bad change leaves no trace. */
  prepare(peer: Peer, change: Change): Interest[] {
    const kept = change.profile ? 0 : (peer.interests?.size ?? 0) - change.removed.length
    if (kept + change.added.length > 2 * MAX_INTERESTS) throw malformed('a peer has too many subscriptions')
    return change.added.filter(({ id }) => !peer.interests?.has(id)).map(entry => compile(peer, entry))
  }

  apply(peer: Peer, change: Change, added: readonly Interest[]): void {
    let { removed } = change
    if (change.profile && peer.interests) {
      const kept = new Set(change.added.map(({ id }) => id))
      removed = [...peer.interests.keys()].filter(id => !kept.has(id))
    }
    for (const interest of added) {
      ;(peer.interests ??= new Map()).set(interest.id, interest)
      this.#index.add(interest.pattern, interest)
      this.#touch(interest)
    }
    for (const id of removed) this.#remove(peer, id)
    this.#toggle(peer)
    peer.version = change.to
    this.#toggle(peer)
  }

  setState(peer: Peer, state: Peer['state']): void {
    this.#toggle(peer)
    peer.state = state
    this.#toggle(peer)
    for (const interest of peer.interests?.values() ?? []) this.#touch(interest)
  }

  forget(peer: Peer): void {
    this.setState(peer, 'gone')
    for (const { id, pattern } of peer.interests?.values() ?? []) {
      if (isReserved(pattern)) (peer.lastAdverts ??= []).push(pattern)
      this.#remove(peer, id)
    }
    this.epoch++
  }

  #remove(peer: Peer, id: number): void {
    const interest = peer.interests?.get(id)
    if (!interest) return
    peer.interests!.delete(id)
    this.#index.remove(interest.pattern, interest)
    this.#touch(interest)
  }

  #touch({ pattern }: Interest): void {
    this.epoch++
    if (isReserved(pattern)) this.#onAdvertised()
  }

  #toggle(peer: Peer): void {
    if (peer.state === 'alive')
      this.digest = (this.digest ^ hashText(peer.id, Math.imul(peer.version, 0x9e3779b1))) >>> 0
  }
}

/** The whole of what a member is and wants. */
export function describe(peer: Peer): Change {
  return {
    id: peer.id,
    profile: peer.profile,
    from: 0,
    to: peer.version,
    added: [...(peer.interests?.values() ?? [])],
    removed: [],
  }
}

function compile(peer: Peer, { id, pattern, group, where, note }: InterestEntry): Interest {
  if (!isPattern(pattern)) throw malformed('a pattern is invalid')
  if (where.length === 0) return { id, pattern, group, where: NO_BYTES, note, peer, filter: undefined }
  return { id, pattern, group, where: new Uint8Array(where), note, peer, filter: filterOf(where) }
}

function filterOf(where: Uint8Array): Interest['filter'] {
  try {
    return compileFilter(decodeValue(where))
  } catch (error) {
    throw error instanceof ShoalError && error.code === 'INVALID_FILTER' ? malformed('a filter is invalid') : error
  }
}
