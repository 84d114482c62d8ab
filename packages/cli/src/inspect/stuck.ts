import type { Durable, StuckEvent, Survey } from '@shoal/node'
import { counted } from '../values/figures.ts'
import type { DurableRow } from './overview.ts'

/** An older peer's stats have no such list. */
export function stuckOf({ stats }: Survey): StuckEvent[] {
  return stats?.stuck ?? []
}

export function markStuck(durables: readonly Durable[], surveys: readonly Survey[]): DurableRow[] {
  const names = new Set(surveys.flatMap(stuckOf).map(({ durable }) => durable))
  return durables.map(durable => (names.has(durable.name) ? { ...durable, stuck: true } : durable))
}

export function describeStuck({ seq, publisher, subject, attempts, error }: StuckEvent): string {
  const failures = attempts > 0 ? `, which has failed ${counted(attempts, 'time')}` : ''
  return `event ${seq} of publisher ${publisher}, on ${subject}${failures}: ${error}`
}
