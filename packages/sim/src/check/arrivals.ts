import type { Event } from '@shoal/node'
import { addDelivery } from '../report/load.ts'
import { excusesRepeat } from './groups.ts'
import type { Ledger } from './ledger.ts'
import { patternMatches } from './patterns.ts'
import { describePayload } from './payload.ts'
import { describeEvent, isHeld, isOrdered, isUp, replays } from './records.ts'
import type { Done, Holder, Incarnation, Publication } from './records.ts'
import { handleGiven } from './told.ts'
import { DEDUPE_WINDOW_MS } from './job-terms.ts'

/** Finds what was published under an event's number, and checks that the event is that. A schema may change data. */
export function identify(ledger: Ledger, who: string, event: Event, typed = false): Publication | undefined {
  const publisher = ledger.incarnations.get(event.publisher)
  const publication = publisher?.publications.get(event.seq)
  if (!publisher || (!publication && event.seq > publisher.member.stats().published)) {
    ledger.violations.add(
      'integrity',
      `${who} got event ${event.seq} of ${event.publisher}, which was never published.`,
    )
  }
  if (!publication) return undefined
  if (
    publication.subject !== event.subject ||
    (!typed && publication.checksum !== describePayload(event.data).checksum)
  ) {
    ledger.violations.add('integrity', `${who} got ${describeEvent(publication)} with another subject or other data.`)
  }
  return publication
}

/** Checks order and repeats as an event is handed over. */
export function handleArrival(ledger: Ledger, holder: Holder, event: Event, typed: boolean): void {
  const { reader } = holder
  const { violations } = ledger
  const publication = identify(ledger, reader.label, event, typed)
  const name = (): string => (publication ? describeEvent(publication) : `event ${event.seq} of ${event.publisher}`)
  if (publication && !reader.pending.has(publication) && reader.checked) {
    if (!patternMatches(reader.pattern, event.subject) || !reader.wants(publication)) {
      violations.add('integrity', `${reader.label} got ${name()}, which it did not ask for.`)
    }
  }

  if (publication) checkDeadline(ledger, holder, publication)
  if (event.id !== undefined && reader.options.dedupe !== false) checkId(ledger, holder, event)

  const ordered = isOrdered(reader)
  const last = holder.last.get(event.publisher) ?? 0
  for (let seq = last + 1; ordered && last > 0 && seq < event.seq; seq++) {
    const skipped = publication?.publisher.publications.get(seq)
    if (skipped?.expiresAtMs !== undefined) reader.skippedAtMs.set(skipped, ledger.now())
  }
  const retried = reader.kind === 'durable' && event.seq === last && holder.current === publication
  const done = publication && reader.done?.get(publication)
  holder.last.set(event.publisher, Math.max(last, event.seq))
  holder.current = publication
  holder.heardAtMs.set(event.publisher, ledger.now())
  if (event.replayed) holder.replayedAtMs = ledger.now()
  handleGiven(holder, event.publisher, event.seq, event.subject)
  if (retried) return void ledger.duplicates++
  if (ordered && event.seq <= last) {
    const late = publication && reader.pending.has(publication)
    if (!late) ledger.duplicates++
    violations.add(
      late ? 'order' : 'duplicate',
      `${reader.label} got ${name()} ${late ? '' : 'again, '}after event ${last}.`,
    )
    if (!late) return
  } else if (publication && done) checkRepeat(ledger, holder, publication, done)
  // Only a durable event can be handed over and yet not be done.
  if (reader.kind !== 'durable') handleDone(ledger, holder)
}

function checkId(ledger: Ledger, { ids, reader }: Holder, { id, publisher, seq, time }: Event): void {
  const first = ids.get(id!)
  if (first && Math.abs(time - first.time) < DEDUPE_WINDOW_MS && (first.publisher !== publisher || first.seq !== seq))
    ledger.violations.add('duplicate', `${reader.label} got two events with the id ${id}.`)
  ids.set(id!, { publisher, seq, time })
}

/** A fault may hide a request's age, if its caller cannot be asked the time. */
function checkDeadline(ledger: Ledger, { reader, owner }: Holder, request: Publication): void {
  const { expiresAtMs = Infinity, publisher, atMs } = request
  const { troubles } = ledger
  const lateMs = ledger.now() - expiresAtMs
  // A group member that was frozen may pass on the request of a caller that has gone.
  const parties = isUp(publisher) ? [publisher, owner] : [...ledger.incarnations.values()]
  if (replays(reader) || lateMs <= troubles.flightMs || troubles.felt(parties, atMs).length > 0) return
  const what = `${reader.label} began ${describeEvent(request)} ${Math.round(lateMs)} ms after its caller's deadline.`
  ledger.violations.add('deadline', what)
}

/** A durable has reported an event and moved on. Its handler has ended, unless it was skipped as `hung`. */
export function handleGivenUp(
  ledger: Ledger,
  { holders }: Incarnation,
  event: Pick<Event, 'publisher' | 'seq'>,
  hung: boolean,
): void {
  for (const holder of holders) {
    const { current } = holder
    if (current?.seq !== event.seq || current.publisher.host.id !== event.publisher || (holder.running && !hung))
      continue
    holder.busy = false
    handleDone(ledger, holder)
  }
}

export function handleDone(ledger: Ledger, holder: Holder): void {
  const { reader, current: publication } = holder
  holder.current = undefined
  if (!publication) return
  const { publisher, seq } = publication
  const earlier = reader.done?.get(publication)
  const startedAtMs = holder.heardAtMs.get(publisher.host.id) ?? ledger.now()
  reader.done?.set(publication, { holder, startedAtMs, endedAtMs: ledger.now(), times: (earlier?.times ?? 0) + 1 })
  if (earlier) return
  if (!reader.pending.delete(publication)) ledger.expected++
  if (publication.transaction) reader.transactions.add(publication)
  reader.furthest.set(publisher, Math.max(seq, reader.furthest.get(publisher) ?? 0))
  const latencyMs = ledger.now() - publication.atMs
  addDelivery(holder.owner.load, latencyMs)
  ledger.meter.countDelivered(ledger.now(), latencyMs, publication.followers)
}

function checkRepeat(ledger: Ledger, holder: Holder, publication: Publication, done: Done): void {
  const { reader } = holder
  const { holder: earlier, startedAtMs, endedAtMs, times } = done
  const name = describeEvent(publication)
  ledger.duplicates++
  if (!reader.checked) return
  if (reader.kind === 'group') {
    if (!excusesRepeat(ledger, reader, publication, times + 1))
      ledger.violations.add('group', `The members of ${reader.label} got ${name} ${times + 1} times.`)
  } else if (earlier === holder) ledger.violations.add('duplicate', `${reader.label} got ${name} again.`)
  else if (earlier.unfinished !== publication && !earlier.hurried && !earlier.owner.hurried) {
    // A holder in between was excused this repeat, and left it unfinished.
    const leftIt = (other: Holder): boolean => other !== holder && (other.unfinished ?? other.current) === publication
    if (reader.holders.some(other => other.readyAtMs > earlier.readyAtMs && leftIt(other))) return
    const keepers = ledger.keepersOfAny([reader.pattern])
    const repeat = { name: `${reader.label}: ${name}`, doer: earlier.owner, keepers, startedAtMs, endedAtMs }
    // A holder that is frozen or cut off loses the name, and goes on until it hears of that.
    const rival = holder.readyAtMs < earlier.readyAtMs || isHeld(earlier) || earlier.ousted ? holder.owner : undefined
    if (ledger.excuses.allowRepeat({ ...repeat, rival })) return
    ledger.violations.add(
      'duplicate',
      `${reader.label} got ${name} again. ${earlier.owner.name} had done it at ${Math.round(endedAtMs)} ms, and no fault accounts for that.`,
    )
  }
}
