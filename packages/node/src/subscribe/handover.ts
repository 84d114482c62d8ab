import { createTopic, memberName } from '@shoal/protocol/delivery/topics.ts'
import type { Peer } from '@shoal/protocol/membership/peer.ts'
import { RESERVED_PREFIX } from '@shoal/protocol/subject/grammar.ts'
import { BINARY, BUFFER, extrasAt, flagsAt, payloadStart, seqAt, sizeAt, timeAt } from '@shoal/protocol/wire/record.ts'
import type { Core } from '../core/core.ts'
import type { Publisher } from '../publish/publisher.ts'
import { PUBLISHER_GRACE_MS } from '../recovery/fetcher.ts'
import type { Arrival } from './event.ts'
import type { Readers } from './readers.ts'

export const HANDOVER_SUBJECT = `${RESERVED_PREFIX}handover`
const HANDOVER_TOPIC = createTopic(HANDOVER_SUBJECT)

/** What becomes of the events given to a group member that goes away. */
export class Handover {
  readonly #core: Core
  readonly #publisher: Publisher
  readonly #readers: Readers

  constructor(core: Core, publisher: Publisher, readers: Readers) {
    this.#core = core
    this.#publisher = publisher
    this.#readers = readers
    core.peerLost.listen(peer => this.#watchDeadMember(peer))
  }

  /** Whether another node has a member of the group. */
  hasOtherMember(group: string): boolean {
    for (const { state, interests } of this.#core.engine.members.peers.values()) {
      if (state === 'alive') for (const interest of interests?.values() ?? []) if (interest.group === group) return true
    }
    return false
  }

  /** Publishes the event again, for one other member. Returns false if there is none. */
  pass({ subject, publisher, batch, at }: Arrival, group: string): boolean {
    const extras = extrasAt(batch, at)
    const origin = extras.origin ?? [subject, publisher, seqAt(batch, at), timeAt(batch, at)]
    const members = this.#core.engine.members.directory.match(origin[0])
    if (!members.some(member => member.group === group && member.peer.state === 'alive')) return false
    const event = {
      topic: HANDOVER_TOPIC,
      flags: flagsAt(batch, at) & (BINARY | BUFFER),
      payload: batch.subarray(payloadStart(batch, at), at + sizeAt(batch, at)),
      extras: { ...extras, origin },
      needs: 'responder' as const,
      handover: { topic: this.#publisher.topic(origin[0]), group },
    }
    const lost = (): void => this.#core.reporter.loss(origin[1], origin[2] - 1, origin[2], 'gone')
    try {
      this.#publisher.submit([event], {}).catch(lost)
    } catch {
      lost()
    }
    return true
  }

  /** Takes an event that another member passed on. It goes further if the member chosen here has closed since. */
  handle(arrival: Arrival): void {
    const { members = [], origin } = extrasAt(arrival.batch, arrival.at)
    const prefix = memberName(this.#core.host.id, 0).slice(0, -1)
    for (const [group, member] of members) {
      if (!origin || !member.startsWith(prefix)) continue
      const reader = this.#readers.all.get(Number(member.slice(prefix.length)))
      if (reader) reader.accept(arrival)
      else if (!this.pass(arrival, group)) this.#core.reporter.loss(origin[1], origin[2] - 1, origin[2], 'gone')
    }
  }

  /** Only the publisher can know that a member died before confirming its share. It reports that if the member stays away. */
  #watchDeadMember(peer: Peer): void {
    const { route } = peer
    if (!route?.owed || ![...(peer.interests?.values() ?? [])].some(({ group }) => group !== '')) return
    const { wanted } = route
    this.#core.waits.after(PUBLISHER_GRACE_MS, () => {
      if (peer.state === 'gone' && route.done < wanted)
        this.#core.reporter.loss(this.#core.host.id, route.done, wanted, 'gone')
    })
  }
}
