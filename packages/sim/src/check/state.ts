import type { Change } from '@shoal/node'
import { identify } from './arrivals.ts'
import { canMeet } from './completeness.ts'
import type { Ledger } from './ledger.ts'
import { patternMatches } from './patterns.ts'
import { describeEvent, isUp } from './records.ts'
import type { Incarnation, Publication } from './records.ts'
import type { Finding } from './violations.ts'

/** One call of `watch`. */
export interface WatchRecord {
  readonly owner: Incarnation
  readonly pattern: string
  readonly label: string
  /** What it has been told of each subject. A value that could not be identified is undefined. */
  readonly view: Map<string, Publication | undefined>
  phase: 'new' | 'values' | 'updates'
  open: boolean
  /** Whether its loop is waiting for a change, so that the view is all it has been offered. */
  waiting: boolean
}

/** Checks that a watch gets begin, values, end and then updates, with none repeated or missed. */
export function handleChange(ledger: Ledger, watch: WatchRecord, change: Change): void {
  const { phase, label, view, owner } = watch
  const violate = (what: string): void => ledger.violations.add('state', `${label} ${what}.`)
  const allowed = {
    begin: phase === 'new',
    end: phase === 'values',
    value: phase !== 'new',
    delete: phase === 'updates',
  }
  if (!allowed[change.type]) violate(`got '${change.type}' out of turn`)
  if (change.type === 'begin') watch.phase = 'values'
  else if (change.type === 'end') watch.phase = 'updates'
  else if (change.type === 'delete') {
    if (!view.delete(change.subject)) violate(`got a delete of ${change.subject}, which had no value`)
  } else {
    const { subject } = change.event
    const [before, value] = [view.get(subject), identify(ledger, label, change.event)]
    view.set(subject, value)
    if (!value) return
    const { publisher } = value
    if (value.effect !== 'retain' || !patternMatches(watch.pattern, subject))
      violate(`got ${describeEvent(value)}, which is no value of it`)
    if (before?.publisher !== publisher) return
    if (before === value) return violate(`got ${describeEvent(value)} twice`)
    const calm =
      isUp(publisher) &&
      ledger.troubles.felt([owner, publisher], before.atMs).length === 0 &&
      !owner.losses.has(publisher.host.id)
    const sole = ledger.writers.get(subject)?.size === 1 && !publisher.obscure
    if (calm && sole && value.previous !== before)
      violate(`got ${describeEvent(value)} straight after event ${before.seq}`)
  }
}

/** Watchers that disagree with each other, or with the only publisher of a subject. */
export function* findStaleViews(ledger: Ledger): Generator<Finding> {
  const watches = ledger.watches.filter(({ open, waiting, owner }) => open && waiting && isUp(owner))
  const show = (value: Publication | undefined): string => (value ? describeEvent(value) : 'no value')
  for (const [subject, writers] of watches.length > 0 ? ledger.writers : []) {
    const writes = [...writers].flatMap(writer => writer.values.get(subject) ?? [])
    if (
      writes.length === 0 ||
      [...writers].some(({ obscure }) => obscure) ||
      writes.some(({ tick }) => tick > ledger.endTick)
    )
      continue
    const watchers = watches.filter(({ pattern }) => patternMatches(pattern, subject))
    for (const { view, label, owner } of watchers) {
      const first = watchers.find(other => canMeet(ledger, other.owner, owner)) as WatchRecord
      const [last] = writes
      const meets = (source: Incarnation): boolean => canMeet(ledger, source, owner)
      const served = isUp(last.publisher)
        ? meets(last.publisher)
        : ledger.isKept(last) && ledger.keepersOf(subject).some(meets)
      const value = view.get(subject)
      if (writes.length === 1 && served && value !== (last.effect === 'retain' ? last : undefined)) {
        yield {
          check: 'state',
          message: `${label} has ${show(value)} for ${subject}, but the last write is event ${last.seq}.`,
        }
      } else if (value !== first.view.get(subject)) {
        yield {
          check: 'state',
          message: `${label} has ${show(value)} for ${subject}, but ${first.label} has ${show(first.view.get(subject))}.`,
        }
      }
    }
  }
}
