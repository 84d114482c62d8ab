// A group has no store, so what was given to a member that died, or to the last one to close, is gone.
import type { Ledger } from './ledger.ts'
import { heldSince } from './records.ts'
import type { Incarnation, Publication, WatchedReader } from './records.ts'
import { nodeWasTold } from './told.ts'
import { isSilence } from './troubles.ts'

/** The nodes that had a member at some time from a little before the event on, or were opening one. */
function membersFor(ledger: Ledger, { options }: WatchedReader, { atMs }: Publication): Incarnation[] {
  const { troubles } = ledger
  return ledger.memberships
    .filter(({ group, owner, endedAtMs }) => {
      if (group !== options.group) return false
      // A publisher goes on choosing a member until it hears that it has closed.
      return endedAtMs + troubles.flightMs >= atMs || troubles.felt([owner], endedAtMs, atMs).length > 0
    })
    .map(({ owner }) => owner)
}

/** Where packets are lost, a link can be silent for longer than a closing member waits. The member has to say so. */
function gaveUpOn(ledger: Ledger, { unfinished }: Incarnation, { publisher, atMs }: Publication): boolean {
  return (
    ledger.isLossy() &&
    unfinished.some(
      report =>
        Math.abs(report.atMs - atMs) <= ledger.troubles.flightMs &&
        report.message.includes(JSON.stringify(publisher.member.name)),
    )
  )
}

/** Whether a fault of the publisher, a member or a path between them, while the event was in flight, took it. */
export function excusesMissing(ledger: Ledger, reader: WatchedReader, publication: Publication): boolean {
  const { publisher, atMs } = publication
  if (nodeWasTold(publisher, publication) || !heldSince(reader, publication)) return true
  const members = membersFor(ledger, reader, publication)
  if (members.some(member => nodeWasTold(member, publication) || gaveUpOn(ledger, member, publication))) return true
  // It may have waited in a member's mailbox for as long as that member was busy with earlier events.
  const waitedUntilMs = Math.max(
    atMs,
    ...reader.holders
      .filter(({ owner }) => owner.state === 'crashed')
      .map(({ owner, busy, workedAtMs }) => (busy ? owner.endedAtMs : workedAtMs)),
  )
  return ledger.troubles.inFlight([publisher, ...members], atMs, waitedUntilMs).length > 0
}

/** A publisher that knows of no member chooses none. Then each member may take the event once, or hand it on. */
export function excusesRepeat(ledger: Ledger, reader: WatchedReader, publication: Publication, times: number): boolean {
  const { publisher, atMs } = publication
  const { troubles } = ledger
  const members = membersFor(ledger, reader, publication)
  if (times > members.length) return false
  // `subscribe` waits only a second for its peers, and lost packets can take longer to make good.
  const unheardMs = ledger.isLossy() ? troubles.flightMs : 0
  const known = reader.holders.some(
    ({ owner, readyAtMs, closingAtMs }) =>
      readyAtMs + unheardMs < atMs &&
      Math.min(closingAtMs, owner.closingAtMs) > atMs &&
      !troubles.felt([publisher, owner], atMs, atMs).some(isSilence) &&
      troubles.felt([publisher, ...ledger.seedsOf(publisher), owner], publisher.startedAtMs, publisher.startedAtMs)
        .length === 0,
  )
  return !known
}
