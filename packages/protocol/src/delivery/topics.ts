import { hashText } from '../hash.ts'
import type { Directory } from '../membership/directory.ts'
import type { Interest, Peer } from '../membership/peer.ts'
import { FilterIndex } from '../subject/filter-index.ts'
import type { Extras } from '../wire/record.ts'
import { Audience } from './audience.ts'
import type { Outbox } from './outbox.ts'

const MAX_TOPICS = 131_072
const MAX_AUDIENCES = 4096
const MAX_LISTED_SUBJECTS = 32

/** The note on an interest that leaves out its own node's events. */
export const NO_ECHO = 'no-echo'

/** Who an event is for. */
export interface Selection {
  audience: Audience
  members: Extras['members']
  /** Whether a live subscription takes it, stores apart. */
  heard: boolean
  /** Whether a live store keeps it. */
  kept: boolean
}

/** A subject that this node publishes on, with who wants it. */
export interface Topic {
  readonly subject: string
  readonly bytes: Uint8Array
  epoch: number
  interests: Interest[]
  /** Set unless the audience depends on the event, through a content filter or a group. */
  fixed: Selection | undefined
  /** Made when the first event needs it. */
  index: FilterIndex<Interest> | undefined
  turn: number
}

/** The name by which a record assigns an event to one member of a group. */
export function memberName(node: string, interest: number): string {
  return `${node}:${interest}`
}

/** For a reserved subject, which must stay out of the table that users' subjects are looked up in. */
export function createTopic(subject: string): Topic {
  // A short copy lies on the heap, where it pins no pool and needs no buffer of its own.
  return {
    subject,
    bytes: new Uint8Array(Buffer.from(subject)),
    epoch: -1,
    interests: [],
    fixed: undefined,
    index: undefined,
    turn: 0,
  }
}

/** Works out each event's audience from the peers' interest, once per subject where it can. */
export class Topics {
  readonly #directory: Directory
  readonly #outbox: Outbox
  readonly #topics = new Map<string, Topic>()
  /** Equal audiences are one object, so that a run of events on many subjects is one span of the log. */
  readonly #audiences = new Map<string, Audience>()
  #audiencesEpoch = 0
  #last: Topic | undefined
  #overflowed = false
  /** Where a new topic's turns begin, so that subjects and publishers used only once spread over a group too. */
  #nextTurn: number

  constructor(directory: Directory, outbox: Outbox, id: string) {
    this.#nextTurn = hashText(id) >>> 8
    this.#directory = directory
    this.#outbox = outbox
  }

  /** Every subject published on, or none if there are many. */
  get subjects(): string[] {
    return this.#overflowed || this.#topics.size > MAX_LISTED_SUBJECTS ? [] : [...this.#topics.keys()]
  }

  /** `check` is called for a subject not seen before. */
  get(subject: string, check: (subject: string) => void): Topic {
    const last = this.#last
    return last && last.subject === subject
      ? last
      : (this.#last = this.#topics.get(subject) ?? this.#add(subject, check))
  }

  /** The selection, if it is the same for every event on the topic. */
  fixed(topic: Topic): Selection | undefined {
    if (topic.epoch !== this.#directory.epoch) this.#match(topic)
    return topic.fixed
  }

  /** `data` is asked for only if a filter needs it. With `onlyGroup`, nobody outside that group is chosen. */
  select(topic: Topic, data: () => unknown, key: string | undefined, onlyGroup?: string): Selection {
    const fixed = this.fixed(topic)
    if (fixed && onlyGroup === undefined) return fixed
    const index = (topic.index ??= new FilterIndex(topic.interests))
    const chosen: Interest[] = []
    const groups = new Map<string, Interest[]>()
    for (const interest of index.match(index.filtered ? data() : undefined)) {
      const { group } = interest
      if (onlyGroup !== undefined && group !== onlyGroup) continue
      if (group === '') chosen.push(interest)
      else if (groups.has(group)) groups.get(group)!.push(interest)
      else groups.set(group, [interest])
    }

    const members: Extras['members'] = []
    topic.turn++
    for (const [group, candidates] of groups) {
      const member = this.#pick(candidates, key, topic.turn)
      chosen.push(member)
      members.push([group, memberName(member.peer.id, member.id)])
    }
    return this.#selection(chosen, members.length > 0 ? members : undefined)
  }

  audienceOf(peers: readonly Peer[]): Audience {
    if (this.#audiencesEpoch !== this.#directory.epoch || this.#audiences.size >= MAX_AUDIENCES) {
      this.#audiences.clear()
      this.#audiencesEpoch = this.#directory.epoch
    }
    const distinct = peers.length > 1 ? [...new Set(peers)] : peers
    let name = ''
    for (const { id } of distinct) name += id
    let audience = this.#audiences.get(name)
    if (!audience)
      this.#audiences.set(name, (audience = new Audience(distinct.map(peer => this.#outbox.routeTo(peer)))))
    return audience
  }

  #add(subject: string, check: (subject: string) => void): Topic {
    check(subject)
    if (this.#topics.size >= MAX_TOPICS) {
      this.#topics.clear()
      this.#overflowed = true
    }
    const topic = createTopic(subject)
    topic.turn = this.#nextTurn++
    this.#topics.set(subject, topic)
    return topic
  }

  #match(topic: Topic): void {
    topic.epoch = this.#directory.epoch
    topic.interests = this.#directory.match(topic.subject).filter(({ peer, note }) => note !== NO_ECHO || !peer.isSelf)
    topic.index = undefined
    const varies = topic.interests.some(({ filter, group }) => filter !== undefined || group !== '')
    topic.fixed = varies ? undefined : this.#selection(topic.interests, undefined)
  }

  /** In turn, or by rendezvous hashing, which moves only the keys of a member that comes or goes. */
  #pick(all: readonly Interest[], key: string | undefined, turn: number): Interest {
    const alive = all.filter(({ peer }) => peer.state === 'alive')
    const candidates = alive.length > 0 ? alive : all
    if (key === undefined) {
      const level = candidates.filter(
        ({ peer: { route, knownPath } }) => !knownPath?.doubted && !(route && this.#outbox.pacing.isLeftBehind(route)),
      )
      const pool = level.length > 0 ? level : candidates
      return pool[turn % pool.length]
    }
    const keyHash = hashText(key)
    const weight = ({ peer, id }: Interest): number => hashText(memberName(peer.id, id), keyHash)
    return candidates.reduce((best, next) => (weight(next) > weight(best) ? next : best))
  }

  #selection(interests: readonly Interest[], members: Extras['members']): Selection {
    const peers = interests.map(({ peer }) => peer)
    const alive = peers.filter(peer => peer.state === 'alive')
    return {
      audience: this.audienceOf(peers),
      members,
      heard: alive.some(peer => !peer.isStore),
      kept: alive.some(peer => peer.isStore),
    }
  }
}
