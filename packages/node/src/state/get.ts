import type { Peer } from '@shoal/protocol'
import { keepsAny } from '@shoal/protocol/recovery'
import { checkSubject } from '@shoal/protocol/subject'
import { quote } from '@shoal/protocol/text'
import { checkOptions, optionNames } from '../contract/checks.ts'
import type { WaitOptions } from '../contract/options.ts'
import type { Event } from '../contract/types.ts'
import { advertsOf } from '../core/adverts.ts'
import { checkWait } from '../core/waits.ts'
import type { Roster } from '../recovery/roster.ts'
import { ReceivedEvent } from '../subscribe/event.ts'
import { gatherValues } from './gather.ts'

const GET_OPTIONS = optionNames()

/** The nodes that retain values, and the stores that keep any of a pattern's. */
export function sourcesOf(roster: Roster, pattern: string): Peer[] {
  const stores = roster.live.filter(store => keepsAny(store, [pattern]))
  return [...advertsOf(roster.core, 'state'), ...stores].map(({ peer }) => peer)
}

/** What a new watch of the subject would be given first. */
export async function getValue(roster: Roster, subject: string, options: WaitOptions): Promise<Event | undefined> {
  checkSubject(subject)
  checkOptions('get', options, GET_OPTIONS)
  checkWait(options)
  const { core } = roster
  const read = async (): Promise<Event | undefined> => {
    // A source that is gone by its answer may have handed its value to a store that had answered before.
    for (let tries = 1; ; tries++) {
      await core.waits.turn()
      const sources = [...new Set([core.self, ...sourcesOf(roster, subject)])].filter(
        peer => !roster.isDispensable(peer),
      )
      const { values, answered } = await gatherValues(roster, sources, subject)
      if (answered.size < sources.length && tries === 1) continue
      const value = values.get(subject)
      if (value) core.sawStamp(value.stamp)
      return value && !value.retracted ? ReceivedEvent.from(value.arrival, undefined, true) : undefined
    }
  }
  return core.waits.bound(read(), options, () => `Reading the current value of ${quote(subject)} timed out.`)
}
