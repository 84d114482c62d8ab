import { NO_ECHO, createTopic, memberName } from '@shoal/protocol'
import type { Audience, Interest, Peer } from '@shoal/protocol'
import { PUBLISHER_GRACE_MS } from '@shoal/protocol/recovery'
import type { Feed } from '@shoal/protocol/recovery'
import { RESERVED_PREFIX, overlaps } from '@shoal/protocol/subject'
import { quote } from '@shoal/protocol/text'
import { BINARY, BUFFER, extrasAt, flagsAt, payloadStart, seqAt, sizeAt, timeAt } from '@shoal/protocol/wire'
import type { Extras } from '@shoal/protocol/wire'
import { checkName, invalidOption } from '../contract/checks.ts'
import type { Loss } from '../contract/reports.ts'
import type { Event } from '../contract/types.ts'
import type { Core } from '../core/core.ts'
import { isCode } from '../core/waits.ts'
import { prepare } from '../publish/drafts.ts'
import type { Outgoing } from '../publish/drafts.ts'
import type { Publisher } from '../publish/publisher.ts'
import { REPLY_SUBJECT, Referral } from '../publish/responder.ts'
import type { Arrival } from './event.ts'
import { PassedOn } from './passed-on.ts'
import type { Reader } from './reader.ts'
import type { Readers } from './readers.ts'

export const HANDOVER_SUBJECT = `${RESERVED_PREFIX}handover`
const HANDOVER_TOPIC = createTopic(HANDOVER_SUBJECT)
/** A closing member stops waiting for a publisher that has been silent this long. */
const SILENCE_MS = 2000

type Origin = NonNullable<Extras['origin']>

/** What becomes of the events given to a group member that goes away, or cannot use them. */
export class Handover {
  readonly #core: Core
  readonly #publisher: Publisher
  readonly #readers: Readers
  readonly #feeds: ReadonlyMap<string, Feed>
  readonly #passedOn: PassedOn
  readonly #deadMembers = new Set<() => void>()

  constructor(core: Core, publisher: Publisher, readers: Readers, feeds: ReadonlyMap<string, Feed>) {
    this.#core = core
    this.#publisher = publisher
    this.#readers = readers
    this.#feeds = feeds
    this.#passedOn = new PassedOn(core)
    core.peerLost.listen(peer => this.#watchDeadMember(peer))
    core.calls.serve('lastFor', (_, peer) => {
      core.engine.outbox.seal(core.now())
      return { seq: peer.route?.wanted ?? 0 }
    })
  }

  /** Whether another node has a member of the reader's group that wants any of the same subjects. */
  hasOtherMember({ selector, options }: Reader): boolean {
    for (const { state, interests } of this.#core.engine.members.peers.values()) {
      for (const other of state === 'alive' ? (interests?.values() ?? []) : [])
        if (other.group === options.group && selector.patterns.some(pattern => overlaps(other.pattern, pattern)))
          return true
    }
    return false
  }

  /**
   * Withdraws a reader's interest, and waits for what publishers sent it before they heard. Resolves to the last event
   * that each had for this node, which is undefined for one that did not say.
   */
  async awaitSent(reader: Reader, deadline: number, onPoll = (): void => {}): Promise<Map<Peer, number | undefined>> {
    const core = this.#core
    const version = reader.withdraw()
    await core.confirmed(version)
    const askedAt = core.now()
    const lasts = this.#askPublishers()
    const answering = ({ state, path }: Peer): boolean =>
      state === 'alive' && core.now() - Math.max(askedAt, path.heardAt) < SILENCE_MS
    await core.waits.within(deadline - core.now(), core.polled, () => {
      onPoll()
      return (
        [...lasts].every(
          ([peer, last]) => (last !== undefined && this.#positionOf(reader, peer) >= last) || !answering(peer),
        ) && [...this.#feeds.values()].every(feed => feed.isLevel(reader, version))
      )
    })
    return lasts
  }

  /** Passes on what waits for a closing member, and what is on its way. Resolves to the events that no other wants. */
  async release(reader: Reader, deadline: number, untaken: Arrival[]): Promise<Arrival[]> {
    const core = this.#core
    const unwanted: Arrival[] = []
    const pass = (arrival: Arrival): unknown => this.#pass(arrival, reader.options.group!) || unwanted.push(arrival)
    const lasts = await this.awaitSent(reader, deadline, () => {
      for (const arrival of untaken.splice(0)) pass(arrival)
      for (let arrival = reader.shift(); arrival; arrival = reader.shift()) pass(arrival)
    })
    const positionIn = (peer: Peer): number => this.#positionOf(reader, peer)
    for (const [peer, last = this.#feeds.get(peer.id)?.horizon ?? 0] of lasts) {
      // The feed of a publisher that has closed is dropped once nothing is missing from it.
      const pending = peer.state === 'alive' || this.#feeds.has(peer.id)
      if (pending && positionIn(peer) < last) core.reporter.loss(peer.id, positionIn(peer), last, 'gone')
    }
    const silent = [...this.#feeds.values()].flatMap(({ peer, ended }) =>
      peer && !peer.isSelf && !ended && lasts.has(peer) && lasts.get(peer) === undefined
        ? quote(peer.profile!.name)
        : [],
    )
    if (silent.length > 0) {
      const work = `${silent.slice(0, 5).join(', ')} did not answer, and events that it gave this member may be lost`
      core.reporter.unfinished(`A member of the group ${quote(reader.options.group!)}`, [work])
    }
    // A member may have been heard of since these were first tried.
    return unwanted.filter(arrival => !this.#pass(arrival, reader.options.group!))
  }

  /** For `node.handOver`. */
  passToPeer(event: Event, group: string): boolean {
    checkName('group', group)
    if (typeof event?.respond !== 'function' || typeof event.publisher !== 'string' || !Number.isInteger(event.seq))
      throw invalidOption('the event', 'one that a subscription received', event)
    const { subject, data, headers, key, priority, reply, publisher, seq, time } = event
    const isRequest = reply === REPLY_SUBJECT
    const outgoing = prepare(HANDOVER_TOPIC, data, { headers, key, priority, reply: isRequest ? undefined : reply })
    if (isRequest) {
      const referral = new Referral()
      void event.respond(referral)
      outgoing.extras = { ...outgoing.extras, ...referral.terms }
    }
    return this.#submit(outgoing, [subject, publisher, seq, time], group, ({ peer }) => !peer.isSelf)
  }

  /** Reports events that no member will handle, as one loss for each publisher. */
  abandon(arrivals: readonly Arrival[]): void {
    const ranges = new Map<string, [from: number, to: number]>()
    for (const [, publisher, seq] of arrivals.map(originOf)) {
      const [from, to] = ranges.get(publisher) ?? [Infinity, 0]
      ranges.set(publisher, [Math.min(from, seq - 1), Math.max(to, seq)])
    }
    for (const [publisher, [from, to]] of ranges) this.#core.reporter.loss(publisher, from, to, 'gone')
  }

  /** Takes an event that another member passed on. It goes further if the member chosen here has closed since. */
  handle(arrival: Arrival): void {
    const { members = [], origin } = extrasAt(arrival.batch, arrival.at)
    const prefix = memberName(this.#core.host.id, 0).slice(0, -1)
    for (const [group, member] of members) {
      if (!origin || !member.startsWith(prefix)) continue
      const reader = this.#readers.byInterest.get(Number(member.slice(prefix.length)))
      // An older node may choose a member that leaves out its own node's events.
      const unwantedEcho = reader?.options.echo === false && origin[1] === this.#core.host.id
      if (reader && !unwantedEcho) reader.accept(arrival)
      else if (!this.#pass(arrival, group)) this.abandon([arrival])
    }
  }

  #positionOf(reader: Reader, { id }: Peer): number {
    const feed = this.#feeds.get(id)
    return feed && feed.applied >= 0 ? feed.positionOf(reader) : 0
  }

  /** Only a publisher knows what is still on its way here, its very first event included. Fills in as they answer. */
  #askPublishers(): Map<Peer, number | undefined> {
    const { calls, engine, self } = this.#core
    const lasts = new Map<Peer, number | undefined>()
    for (const peer of [self, ...engine.members.peers.values()]) {
      if (peer.state !== 'alive' || peer.isStore || !(peer.told || peer.isSelf || this.#feeds.has(peer.id))) continue
      lasts.set(peer, undefined)
      calls.ask(peer, 'lastFor', {}).then(
        ({ seq }) => lasts.set(peer, seq),
        () => {},
      )
    }
    return lasts
  }

  /** Publishes the event again, for one other member. Returns false if there is none that wants it. */
  #pass(arrival: Arrival, group: string): boolean {
    const { batch, at } = arrival
    const content = {
      flags: flagsAt(batch, at) & (BINARY | BUFFER),
      payload: batch.subarray(payloadStart(batch, at), at + sizeAt(batch, at)),
      extras: extrasAt(batch, at),
    }
    try {
      return this.#submit(content, originOf(arrival), group, () => true)
    } catch {
      // The node is closed or its log is overrun. The caller reports the event as lost.
      return false
    }
  }

  #submit(
    { flags, payload, extras }: Pick<Outgoing, 'flags' | 'payload' | 'extras'>,
    origin: Origin,
    group: string,
    allowed: (member: Interest) => boolean,
  ): boolean {
    const [subject, publisher, seq] = origin
    // What counts as an echo depends on who first published the event, not on who passes it on.
    const eligible = (member: Interest): boolean =>
      allowed(member) && !(member.note === NO_ECHO && member.peer.id === publisher)
    const lost = (reason: Loss['reason']): void => this.#core.reporter.loss(publisher, seq - 1, seq, reason)
    const placed = (at: number, audience: Audience): void => this.#passedOn.add(at, audience, () => lost('expired'))
    const handover = { topic: this.#publisher.topic(subject), group, eligible }
    try {
      this.#publisher
        .submit(
          [
            {
              topic: HANDOVER_TOPIC,
              flags,
              payload,
              extras: { ...extras, origin },
              needs: 'responder',
              handover,
              placed,
            },
          ],
          {},
        )
        .catch(() => lost('gone'))
      return true
    } catch (error) {
      if (isCode(error, 'NO_RESPONDERS')) return false
      throw error
    }
  }

  /** The node is closing, so a silent member will never get its share. */
  close(): void {
    for (const report of this.#deadMembers) report()
  }

  /** Only the publisher can know that a member died before confirming its share. It reports that if the member stays away. */
  #watchDeadMember(peer: Peer): void {
    const { route } = peer
    if (!route?.owed || ![...(peer.interests?.values() ?? [])].some(({ group }) => group !== '')) return
    const { wanted } = route
    const report = (): void => {
      if (this.#deadMembers.delete(report) && peer.state === 'gone' && route.done < wanted)
        this.#core.reporter.loss(this.#core.host.id, route.done, wanted, 'gone')
    }
    this.#deadMembers.add(report)
    this.#core.waits.after(PUBLISHER_GRACE_MS, report)
  }
}

function originOf({ subject, publisher, batch, at }: Arrival): Origin {
  return extrasAt(batch, at).origin ?? [subject, publisher, seqAt(batch, at), timeAt(batch, at)]
}
