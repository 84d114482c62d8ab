import type { Parts } from '../context.ts'
import type { Path } from '../membership/path.ts'
import type { Peer } from '../membership/peer.ts'
import { lengthOf } from '../wire/codec.ts'
import { HOPS_OFFSET } from '../wire/frame.ts'
import type { Placed, Placement, Way } from '../wire/frame.ts'

/** Children of each node in a tree. Three hops reach 1,110 peers. */
export const TREE_WIDTH = 10
/** Enough for the largest mesh. While peers move, old and new placements can form a loop, which this ends. */
const MAX_TREE_DEPTH = 5
/** Every ack goes to the publisher, so the many leaves send few. A parent's silence matters to others. */
export const LEAF_ACK_DELAY_MS = 250
export const PARENT_ACK_DELAY_MS = 100

/** The way to a child, if it can be reached in one hop. Asking starts the probe or the dial that is needed. */
export function wayDown(path: Path, bytes: number, overLinks: boolean, now: number): Way | undefined {
  if ((overLinks || bytes > path.datagramBytes) && path.offersBulk(now)) return 'link'
  const way = path.choose(now, true)
  if (way === 'datagram' && bytes <= path.datagramBytes) return way
  return path.linked ? 'link' : undefined
}

/** Sends a frame to each child that can be reached. The publisher repairs the rest. Returns how many were sent. */
export function sendDown(
  children: Iterable<Peer>,
  frame: Parts,
  events: number,
  overLinks: boolean,
  now: number,
): number {
  const bytes = lengthOf(frame)
  let sent = 0
  for (const { path } of children) {
    const way = wayDown(path, bytes, overLinks, now)
    if (!way) continue
    path.send(way, frame, events)
    sent++
  }
  return sent
}

/** A subscriber's part in one publisher's tree. It passes frames on as they come, and keeps none. */
export class Branch {
  readonly #peers: ReadonlyMap<string, Peer>
  #placement: Placement = { version: 0, children: [], overLinks: false }
  #hears = false
  #onTop = false

  constructor(peers: ReadonlyMap<string, Peer>) {
    this.#peers = peers
  }

  get isParent(): boolean {
    return this.#placement.children.length > 0
  }

  /** Whether frames come straight from the publisher. */
  get onTop(): boolean {
    return this.#onTop
  }

  handlePlacement({ version, children, overLinks }: Placement, now: number): void {
    if (version !== this.#placement.version) this.#hears = false
    this.#placement = { version, children: children.slice(0, TREE_WIDTH), overLinks }
    for (const { path } of this.#children()) wayDown(path, 0, overLinks, now)
  }

  /** A frame has come down the tree. Returns whether that is news to the publisher. */
  handleHeard(): boolean {
    const first = !this.#hears
    this.#hears = true
    return first
  }

  /** Returns the number of copies sent. */
  forward(frame: Uint8Array, now: number): number {
    this.#onTop = frame[HOPS_OFFSET] === 0
    if (!this.isParent || frame[HOPS_OFFSET] + 1 >= MAX_TREE_DEPTH) return 0
    const copy = Buffer.from(frame)
    copy[HOPS_OFFSET]++
    return sendDown(this.#children(), [copy], 0, this.#placement.overLinks, now)
  }

  report(): Placed {
    const { version, children } = this.#placement
    return { version, hears: this.#hears, linked: children.every(id => carriesBulk(this.#peers.get(id))) }
  }

  /** Looked up each time, as news of a child may come after the placement that names it. */
  #children(): Peer[] {
    return this.#placement.children.map(id => this.#peers.get(id)).filter(peer => peer !== undefined)
  }
}

export function carriesBulk(peer: Peer | undefined): boolean {
  return peer !== undefined && peer.path.linked && peer.path.allows('stream')
}
