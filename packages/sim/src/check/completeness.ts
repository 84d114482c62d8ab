import type { Ledger } from './ledger.ts'
import { excusesMissing } from './groups.ts'
import { wasTold } from './told.ts'
import { describeEvent, heldSince, isHeld, isOrdered, isUp, replays } from './records.ts'
import type { Holder, Incarnation, Publication, WatchedReader } from './records.ts'
import type { Trouble } from './troubles.ts'
import type { Finding } from './violations.ts'

/** A process that starts waits this long for a peer that does not answer. */
const JOIN_PATIENCE_MS = 4000
/** A node remembers a store for this long after it left, though no running store lists it. */
const STORE_MEMORY_MS = 60_000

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

function judge(ledger: Ledger, reader: WatchedReader, publication: Publication): Finding | undefined {
  const { publisher, seq, transaction } = publication
  const { holders, label, kind } = reader
  const name = describeEvent(publication)
  // A subscription that has closed, or whose handler has not returned, is not waiting for anything.
  const waiting = holders.some(isHeld) && !holders.some(holder => isHeld(holder) && holder.busy)
  const ordered = isOrdered(reader)
  const furthest = reader.furthest.get(publisher) ?? 0
  const passed = ordered && seq < furthest
  if (!waiting && !passed) return undefined
  if (kind === 'durable' && wasAwayFromUnkept(ledger, reader, publication)) return undefined

  const told = holders.some(holder => wasTold(ledger, holder, publication))
  const excused =
    told ||
    hasExpired(ledger, reader, publication) ||
    hadItsId(reader, publication) ||
    (kind === 'durable' && (lostItsCursor(ledger, reader, publication) || beganAfresh(ledger, reader, publication))) ||
    beganUnaware(ledger, reader, publication) ||
    (replays(reader) && diedUnstored(ledger, reader, publication))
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
    return excusesMissing(ledger, reader, publication) ||
      holders.every(({ owner }) => wasLeftAlone(ledger, publication, owner))
      ? undefined
      : { check: 'group', message: `No member of ${label} got ${name}.` }

  const holder = holders.findLast(isHeld) ?? holders[0]
  const { owner } = holder
  if (replays(reader) && ledger.isKept(publication))
    return { check: 'stored', message: `${label} never got ${name}, which was stored.` }
  if (isUp(publisher)) {
    return canMeet(ledger, owner, publisher)
      ? { check: 'convergence', message: `${label} still lacks ${name}.` }
      : undefined
  }
  if (publisher.state === 'closing' || diedUnheard(ledger, holder, publication)) return undefined
  return { check: 'silent-loss', message: `${label} never got ${name}, and was told of no loss and no unclean leave.` }
}

export function hadItsId({ holders }: WatchedReader, { id }: Publication): boolean {
  return id !== undefined && holders.some(({ ids }) => ids.has(id))
}

/** A request is passed over only after its deadline, and its node counts it. */
export function hasExpired(ledger: Ledger, reader: WatchedReader, request: Publication): boolean {
  const { expiresAtMs = Infinity } = request
  const skippedAtMs = reader.skippedAtMs.get(request) ?? ledger.now()
  return (
    !replays(reader) &&
    skippedAtMs >= expiresAtMs &&
    reader.holders.some(({ owner }) => owner.member.stats().expiredRequests > 0)
  )
}

/** Names that a standby waits for, and that nobody holds, though their stores are up. */
export function* findUnheldNames(ledger: Ledger): Generator<Finding> {
  for (const { reader, owner, open } of ledger.standbys) {
    const keepers = ledger.keepersOfAny([reader.pattern])
    const served = keepers.every(store => isUp(store) && canMeet(ledger, owner, store))
    if (open && isUp(owner) && served && !reader.holders.some(isHeld))
      yield { check: 'convergence', message: `${owner.name} stands by for ${reader.label}, which nobody holds.` }
  }
}

/** A name outlasts its subscriptions only for the subjects that a store keeps. */
function wasAwayFromUnkept(
  ledger: Ledger,
  { holders }: WatchedReader,
  { subject, publisher, seq, tick }: Publication,
): boolean {
  const stayed = (holder: Holder): boolean =>
    holder.readyTick < tick && (isHeld(holder) || (holder.last.get(publisher.host.id) ?? 0) > seq)
  return ledger.keepersOf(subject).length === 0 && !holders.some(stayed)
}

/** A replay began at an emptied store, while every store that remembered the past was away and unknown to its node. */
function beganUnaware(ledger: Ledger, { holders, pattern }: WatchedReader, publication: Publication): boolean {
  const keepers = ledger.keepersOfAny([pattern])
  return ledger.excuses.findAmnesia(keepers).some(({ kind, fromMs }) => {
    const holder = kind === 'wipe' && holders.find(({ readyAtMs }) => readyAtMs > fromMs)
    return (
      holder &&
      publication.tick < holder.readyTick &&
      !holders.some(one => isHeld(one) && one.readyAtMs < fromMs) &&
      !knewOfCopy(ledger, holder, publication)
    )
  })
}

/** Whether the holder's node, as it began, remembered a store whose disk has kept the event's subject all along. */
function knewOfCopy(ledger: Ledger, { owner, readyAtMs }: Holder, publication: Publication): boolean {
  const spared = ledger
    .keepersOf(publication.subject)
    .filter(({ host }) => !ledger.lostCopiesOf(publication).includes(host.process.machine))
  return [...owner.met].some(([id, metAtMs]) => {
    const store = ledger.incarnations.get(id)
    return (
      metAtMs < readyAtMs &&
      spared.some(({ disk }) => disk === store?.disk) &&
      readyAtMs - store!.endedAtMs < STORE_MEMORY_MS
    )
  })
}

/**
 * The publisher crashed before a store confirmed the event, which a fault had kept from every store of its subject,
 * and no one holder was there to get it live. Other stores, or an earlier holder, may have had events around it.
 * To the stores, a close that none of them was there for is a crash: only a departure says whom the events were for.
 */
function diedUnstored(ledger: Ledger, reader: WatchedReader, publication: Publication): boolean {
  const { publisher, subject, copies, atMs, acceptedAtMs } = publication
  const { endedAtMs } = publisher
  const wasDown = (store: Incarnation): boolean =>
    ledger.troubles
      .felt([store], endedAtMs, endedAtMs)
      .some(({ kind, toMs }) => (kind === 'stop' || kind === 'crash') && toMs >= endedAtMs)
  const unseen = publisher.state === 'closed' && [...ledger.stores.values()].every(wasDown)
  if ((publisher.state !== 'crashed' && !unseen) || copies > 0 || heldSince(reader, publication)) return false
  const touching = (store: Incarnation): boolean =>
    ledger.troubles.inFlight([publisher, store], atMs, acceptedAtMs).length > 0
  const keepers = ledger.keepersOf(subject)
  const sharded = ledger.keepersOfAny([reader.pattern]).length > keepers.length
  return (sharded || publication.transaction !== undefined) && keepers.every(touching)
}

/** A name from now was opened again while each store was either out, or had been out when the name was made. */
function beganAfresh(ledger: Ledger, { holders, options, pattern }: WatchedReader, publication: Publication): boolean {
  const { troubles } = ledger
  const [first, ...later] = holders
  if (options.from === 'start') return false
  const outAt = (store: Incarnation, { owner, readyAtMs }: Holder, slackMs: number): Trouble[] =>
    troubles.felt([store, owner], readyAtMs, readyAtMs).filter(({ toMs }) => toMs + slackMs >= readyAtMs)
  return later.some(holder => {
    const outages = ledger
      .keepersOfAny([pattern])
      .map(store => [...outAt(store, first, troubles.flightMs), ...outAt(store, holder, 0)])
    return (
      publication.tick < holder.readyTick &&
      outages.length > 1 &&
      outages.every(found => found.length > 0) &&
      outages.flat().some(({ kind }) => kind !== 'stop')
    )
  })
}

/** A durable name starts afresh if the disks that held its cursor are gone. */
function lostItsCursor(
  ledger: Ledger,
  { holders, options, pattern }: WatchedReader,
  publication: Publication,
): boolean {
  const { troubles, excuses } = ledger
  if (troubles.lostDisks.length === 0 || (options.from === 'start' && ledger.isKept(publication))) return false
  if (!holders.slice(1).some(({ readyTick }) => publication.tick < readyTick)) return false
  const keepers = ledger.keepersOfAny([pattern])
  const uncopied = troubles.inFlight(keepers, holders[0].readyAtMs).some(one => troubles.lostDisks.includes(one))
  return uncopied || excuses.findAmnesia(keepers).length > 0
}

/** What a publisher had sent to nobody cannot be known. An unclean leave says so, to those who had met it. */
function diedUnheard(ledger: Ledger, { owner, reader, heardAtMs }: Holder, publication: Publication): boolean {
  const { publisher, subject, atMs, acceptedAtMs } = publication
  const { troubles } = ledger
  const clean = owner.leaves.get(publisher.host.id)
  if (clean === undefined && owner.member.peers().some(({ id }) => id === publisher.host.id)) return false
  const keepers = replays(reader) ? ledger.keepersOf(subject) : []
  if (replays(reader) && ledger.lostCopiesOf(publication).length > 0 && clean !== true) return true
  // It is still on its way while a slow reader works through the events before it.
  const sentMs = Math.max(acceptedAtMs, heardAtMs.get(publisher.host.id) ?? 0)
  if (clean !== undefined && !(replays(reader) && owner.startedAtMs > atMs))
    return !clean && troubles.inFlight([publisher, owner, ...keepers], atMs, sentMs).length > 0

  // The two never met, or the reader came later and had only the stores to ask.
  const parties = [publisher, owner, ...keepers, ...ledger.seedsOf(publisher), ...ledger.seedsOf(owner)]
  const parting = troubles
    .inFlight(parties, publisher.startedAtMs, acceptedAtMs)
    .filter(one => one.kind !== 'freeze' || troubles.lengthMs(one) >= JOIN_PATIENCE_MS)
  return parting.length > 0 || wasLeftAlone(ledger, publication, owner) || !canMeet(ledger, owner, publisher)
}

/** A new process whose seeds all closed while it started, and which met neither the reader nor a store. */
function wasLeftAlone(ledger: Ledger, { publisher, subject, acceptedAtMs }: Publication, reader: Incarnation): boolean {
  const seeds = ledger.seedsOf(publisher).filter(({ startedAtMs }) => startedAtMs <= acceptedAtMs)
  return (
    seeds.length > 0 &&
    seeds.every(seed => seed.endedAtMs <= acceptedAtMs) &&
    ![reader, ...ledger.keepersOf(subject)].some(({ leaves }) => leaves.has(publisher.host.id))
  )
}

export function canMeet(ledger: Ledger, a: Incarnation, b: Incarnation): boolean {
  return ledger.meshOf(a) === ledger.meshOf(b)
}
