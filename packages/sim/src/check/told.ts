// A `loss` is emitted by a node, and does not say which subscription it is for. It counts for a subscription that was
// open at the time, had not yet reached the range, and is given nothing from within it afterwards. Where stores keep
// different subjects, one may have a range that another lacks, so the last holds among subjects that are kept alike.
import type { Loss } from '@shoal/node'
import type { Ledger } from './ledger.ts'
import type { Holder, Incarnation, Publication } from './records.ts'
import { isOrdered } from './records.ts'

function covers({ from, to }: Loss, seq: number): boolean {
  return from <= seq && seq <= to
}

export function tell(holder: Holder, loss: Loss): void {
  const { publisher, from } = loss
  if (holder.ended || (isOrdered(holder.reader) && (holder.last.get(publisher) ?? 0) >= from)) return
  holder.losses.set(publisher, [...(holder.losses.get(publisher) ?? []), { loss, given: new Set() }])
}

/** Call as an event is handed over. */
export function handleGiven(holder: Holder, publisher: string, seq: number, subject: string): void {
  for (const { loss, given } of holder.losses.get(publisher) ?? [])
    if (covers(loss, seq) && isOrdered(holder.reader)) given.add(subject)
}

export function wasTold(ledger: Ledger, { losses }: Holder, { publisher, seq, subject }: Publication): boolean {
  const keepersOf = (one: string): string => String(ledger.keepersOf(one).map(({ host }) => host.id))
  return (losses.get(publisher.host.id) ?? []).some(
    ({ loss, given }) => covers(loss, seq) && ![...given].some(other => keepersOf(other) === keepersOf(subject)),
  )
}

export function nodeWasTold({ losses }: Incarnation, { publisher, seq }: Publication): boolean {
  return losses.get(publisher.host.id)?.some(loss => covers(loss, seq)) ?? false
}
