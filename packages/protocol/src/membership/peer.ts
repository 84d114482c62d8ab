import type { Channel } from '../delivery/channel.ts'
import type { Inbox } from '../delivery/inbox.ts'
import type { Route } from '../delivery/route.ts'
import type { Filter } from '../subject/filter.ts'
import type { Profile, InterestEntry } from '../wire/message.ts'
import { Path } from './path.ts'
import type { Mesh } from './path.ts'

/** A peer's interest, ready for matching. */
export interface Interest extends InterestEntry {
  readonly peer: Peer
  readonly filter: Filter | undefined
}

/**
 * One incarnation of a node, as this node knows it. Every node has one for every member, so all but the
 * essentials are made only when used.
 */
export class Peer {
  readonly id: string
  /** A stranger has been heard from, but its profile has not. */
  state: 'stranger' | 'alive' | 'gone' = 'stranger'
  profile: Profile | undefined
  contact = ''
  version = 0
  interests: Map<number, Interest> | undefined
  /** Once it has been dropped: the reserved subjects that it had an interest in. */
  lastAdverts: string[] | undefined
  /** The neighbour that news of it last came through, and so the best guess at a relay. */
  via: Peer | undefined
  /** Whether it is sent this node's changes directly. */
  told = false
  /** This node's events to it, and its events to this node. */
  route: Route | undefined
  inbox: Inbox | undefined
  /** Messages to it, and from it. */
  channel: Channel | undefined
  channelInbox: Inbox | undefined
  knownPath: Path | undefined
  readonly #mesh: Mesh

  constructor(mesh: Mesh, id: string) {
    this.#mesh = mesh
    this.id = id
  }

  get path(): Path {
    return (this.knownPath ??= new Path(this.#mesh, this))
  }

  get isSelf(): boolean {
    return this === this.#mesh.self
  }

  get isStore(): boolean {
    return Boolean(this.profile?.store)
  }
}
