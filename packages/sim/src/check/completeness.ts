import type { Ledger } from './ledger.ts'
import { describeEvent, heldSince, isHeld, isUp, wasTold } from './records.ts'
import type { Incarnation, Publication, Reader } from './records.ts'
import type { Finding } from './violations.ts'

/** Events that are owed, have not come, and are not accounted for. One for each reader. */
export function* findMissing(ledger: Ledger): Generator<Finding> {
  for (const reader of ledger.readers) {
    if (!reader.checked) continue
    for (const publication of reader.pending) {
      const finding = publication.tick < ledger.endTick && judge(ledger, reader, publication)
      if (!finding) continue
      yield finding
      break
    }
  }
}

function judge(ledger: Ledger, reader: Reader, publication: Publication): Finding | undefined {
  const { publisher, seq, transaction } = publication
  const { holders, label, kind } = reader
  const name = describeEvent(publication)
  // A subscription that has closed, or whose handler has not returned, is not waiting for anything.
  const waiting = holders.some(isHeld) && !holders.some(holder => isHeld(holder) && holder.busy)
  const ordered = kind !== 'group' && !reader.options.byPriority
  const furthest = reader.furthest.get(publisher) ?? 0
  const passed = ordered && seq < furthest
  if (!waiting && !passed) return undefined

  const told = holders.some(({ owner }) => wasTold(owner, publication))
  const excused = told || (kind === 'durable' && lostItsCursor(ledger, reader, publication))
  const split = kind !== 'group' && transaction?.find(other => reader.transactions.has(other))
  if (split && !(kind === 'durable' && excused)) {
    return {
      check: 'transaction',
      message: `${label} got ${describeEvent(split)} but not ${name} of the same transaction.`,
    }
  }
  if (excused) return undefined
  if (passed)
    return {
      check: 'silent-loss',
      message: `${label} got event ${furthest} but not ${name}, and no loss was reported.`,
    }
  if (kind === 'group')
    return groupIsExcused(ledger, reader, publication)
      ? undefined
      : { check: 'group', message: `No member of ${label} got ${name}.` }

  const { owner } = holders.findLast(isHeld) ?? holders[0]
  const replays = kind === 'durable' || (reader.options.from ?? 'now') !== 'now'
  if (replays && ledger.isKept(publication))
    return { check: 'stored', message: `${label} never got ${name}, which was stored.` }
  if (isUp(publisher)) {
    return canMeet(ledger, owner, publisher)
      ? { check: 'convergence', message: `${label} still lacks ${name}.` }
      : undefined
  }
  if (publisher.state === 'closing' || diedUnheard(ledger, owner, publication, replays)) return undefined
  return { check: 'silent-loss', message: `${label} never got ${name}, and was told of no loss and no unclean leave.` }
}

/** A durable name starts afresh if the disks that held its cursor are gone. */
function lostItsCursor(ledger: Ledger, { holders, options }: Reader, publication: Publication): boolean {
  if (ledger.lostDisks === 0 || (options.from === 'start' && ledger.isKept(publication))) return false
  return holders.slice(1).some(({ readyTick }) => publication.tick < readyTick)
}

/** A group has no store, so what was given to a member that died, or to the last one to close, is gone. */
function groupIsExcused(ledger: Ledger, reader: Reader, publication: Publication): boolean {
  const { publisher, atMs } = publication
  if (wasTold(publisher, publication) || !heldSince(reader, publication)) return true
  return ledger.troubles.since(atMs, [publisher, ...reader.holders.map(({ owner }) => owner)])
}

/** What a publisher had sent to nobody cannot be known. An unclean leave says so, to those who had met it. */
function diedUnheard(ledger: Ledger, owner: Incarnation, { publisher, atMs }: Publication, replays: boolean): boolean {
  const clean = owner.leaves.get(publisher.host.id)
  if (clean === undefined && owner.member.peers().some(({ id }) => id === publisher.host.id)) return false
  if (replays && owner.startedAtMs > atMs) return ledger.troubles.since(atMs)
  if (clean === undefined) return ledger.troubles.since(publisher.startedAtMs) || !canMeet(ledger, owner, publisher)
  return !clean && ledger.troubles.since(atMs)
}

function canMeet(ledger: Ledger, a: Incarnation, b: Incarnation): boolean {
  return ledger.meshOf(a) === ledger.meshOf(b)
}
