import type { Interest, Peer } from '@shoal/protocol'
import { RESERVED_PREFIX } from '@shoal/protocol/subject'
import { NO_BYTES } from '@shoal/protocol/wire'
import type { Core } from './core.ts'

export type AdvertKind = 'store' | 'state' | 'durable' | 'intent' | 'queue' | 'standby'

export interface Advert {
  /** Resolves once live peers know of it. */
  confirmed: Promise<void>
  withdraw(): Promise<void>
}

function subjectOf(kind: AdvertKind, name: string): string {
  return `${RESERVED_PREFIX}${kind}${name && `.${Buffer.from(name).toString('hex')}`}`
}

/**
 * Says to the mesh that this node is or holds something. An advert is an interest in a reserved subject, so it
 * spreads, is confirmed and dies with its node like any subscription.
 */
export function advertise(core: Core, kind: AdvertKind, name: string, note: string): Advert {
  const { announcer } = core.engine.members
  const id = announcer.add({ pattern: subjectOf(kind, name), group: '', where: NO_BYTES, note })
  const confirmed = core.confirmed()
  let withdrawn: Promise<void> | undefined
  return {
    confirmed,
    withdraw() {
      if (!withdrawn) announcer.remove(id)
      return (withdrawn ??= core.confirmed())
    },
  }
}

/** The adverts of live nodes, this one included, the highest numeric note first. */
export function advertsOf(core: Core, kind: AdvertKind, name = ''): Interest[] {
  return allAdvertsOf(core, kind, name)
    .filter(({ peer }) => peer.state === 'alive')
    .toSorted(
      (a, b) =>
        Number(b.note) - Number(a.note) || (a.peer.id < b.peer.id ? -1 : a.peer.id > b.peer.id ? 1 : a.id - b.id),
    )
}

/** The same, unsorted, and with those of nodes that have stopped answering. */
export function allAdvertsOf(core: Core, kind: AdvertKind, name = ''): Interest[] {
  return core.engine.members.directory.match(subjectOf(kind, name))
}

/** Whether a peer that has closed had this advert to the end. */
export function lastAdvertised(peer: Peer, kind: AdvertKind): boolean {
  return peer.lastAdverts?.includes(subjectOf(kind, '')) ?? false
}
