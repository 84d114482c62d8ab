import type { Peer } from '@shoal/protocol'
import { supersedes } from '@shoal/protocol/recovery'
import type { Version } from '@shoal/protocol/recovery'
import { RETRACT, extrasAt, flagsAt, sizeAt, subjectAt } from '@shoal/protocol/wire'
import { ifAnswered } from '../core/calls.ts'
import type { Roster } from '../recovery/roster.ts'
import type { Arrival } from '../subscribe/event.ts'

const SHARE_VALUES = 64

/** A subject's value, or its retraction. */
export interface Value extends Version {
  retracted: boolean
  arrival: Arrival
}

export function valueOf(arrival: Arrival): Value {
  const { batch, at, publisher } = arrival
  return { stamp: extrasAt(batch, at).stamp ?? 0, publisher, retracted: (flagsAt(batch, at) & RETRACT) !== 0, arrival }
}

/** Passes each of a publisher's or a store's current values to `take`. Returns false if it stopped answering. */
export async function readValues(
  roster: Roster,
  source: Peer,
  pattern: string,
  take: (value: Value) => void,
  publisher?: string,
): Promise<boolean> {
  for (let after: string | undefined; ;) {
    const page = await ifAnswered(roster.ask(source, 'values', { pattern, after, publisher }))
    if (!page) return false
    const { batch, publishers } = page
    for (let at = 0, i = 0; at < batch.length; at += sizeAt(batch, at), i++) {
      const from = { publisher: publishers[i] ?? publishers[0], replayed: source.isStore }
      take(valueOf({ ...from, subject: subjectAt(batch, at), batch, at, shared: false }))
      if (i % SHARE_VALUES === 0) await roster.core.slice.share()
    }
    if (page.next === undefined) return true
    after = page.next
  }
}

/** The winning value of each subject among all the sources, and the sources that answered. */
export async function gatherValues(
  roster: Roster,
  sources: readonly Peer[],
  pattern: string,
  publisher?: string,
): Promise<{ values: Map<string, Value>; answered: Set<Peer> }> {
  const values = new Map<string, Value>()
  const answered = new Set<Peer>()
  const storedBy = new Set<string>()
  const take = (value: Value): void => {
    if (value.arrival.replayed) storedBy.add(value.publisher)
    const current = values.get(value.arrival.subject)
    // The same value from its publisher and from a store is given as live.
    if (supersedes(value, current) || (!supersedes(current!, value) && !value.arrival.replayed))
      values.set(value.arrival.subject, value)
  }
  await Promise.all(
    sources.map(async source => (await readValues(roster, source, pattern, take, publisher)) && answered.add(source)),
  )
  // A store may name a publisher that is not yet known to retain values, and be behind that publisher.
  for (const { id } of sources) storedBy.delete(id)
  const suspects = new Set([...storedBy].filter(id => publisher === undefined && roster.core.isAlive(id)))
  const unasked = new Set<Peer>()
  // There is seldom one, and a pass over every value would hold the event loop.
  for (const { publisher: id, arrival } of suspects.size > 0 ? values.values() : [])
    if (arrival.replayed && suspects.has(id)) unasked.add(roster.core.peer(id)!)
  await Promise.all([...unasked].map(source => readValues(roster, source, pattern, take)))
  return { values, answered }
}
