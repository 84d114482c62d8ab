import { mergeDurables } from '@shoal/node/runtime'
import { overlaps } from '@shoal/protocol/subject'
import { counted, formatCount } from '../values/figures.ts'
import { nearMiss } from './near-miss.ts'
import { lagOf, laneOf, lanesTo, type Sighting } from './observer.ts'
import { describeStuck, markStuck, stuckOf } from './stuck.ts'

const MAX_NEAR_MISSES = 20
const DISK_FAULTS: Record<NonNullable<Sighting['fault']>, string> = {
  full: 'is full',
  failed: 'fails',
  slow: 'is slow, or hangs',
  damaged: 'holds damaged records',
}

export interface Section {
  title: string
  lines: string[]
}

export interface Diagnosis {
  sections: Section[]
  /** What stands between the subject and its subscribers, a sentence each. */
  problems: string[]
}

/** Works out where the events of `subject` go, and what is in their way. */
export function diagnose(subject: string, sightings: readonly Sighting[]): Diagnosis {
  const reaches = (pattern: string): boolean => pattern.split(' ').some(one => overlaps(one, subject))
  const names = new Map(sightings.map(({ id, name }) => [id, name]))
  const subscribers = sightings.filter(({ subscriptions }) => subscriptions.some(({ pattern }) => reaches(pattern)))
  const stores = sightings.filter(({ store }) => store?.subjects.some(reaches))
  const kept = sightings.flatMap(({ store }) => store ?? [])
  const durables = markStuck(mergeDurables(kept.flatMap(store => store.durables)), sightings)
  const queues = kept.flatMap(store => store.queues)
  const misses = [
    ...sightings.flatMap(one => one.subscriptions.map(({ pattern }) => [`${label(one)} subscribes to`, pattern])),
    ...sightings.flatMap(one => one.store?.subjects.map(pattern => [`${label(one)} stores`, pattern]) ?? []),
    ...durables
      .filter(durable => !durable.held)
      .flatMap(({ name, pattern }) => pattern.split(' ').map(one => [`The durable name ${name} follows`, one])),
    ...queues.flatMap(({ name, subjects }) => subjects.map(pattern => [`The queue ${name} takes`, pattern])),
  ].flatMap(([who, pattern = '']) => {
    const reason = nearMiss(pattern, subject)
    return reason ? `${who} ${pattern}: ${reason}.` : []
  })
  const fedQueues = queues.filter(queue => queue.subjects.some(reaches))

  const problems = [...new Set([...subscribers, ...stores])].flatMap(sighting => troubleOf(sighting, names))
  problems.unshift(...subscribers.flatMap(sighting => stuckAt(sighting, reaches)))
  if (subscribers.length === 0 && !fedQueues.some(queue => queue.consumers > 0)) {
    problems.unshift(`Nobody subscribes to ${subject}${misses.length > 0 ? ', but see the near misses' : ''}.`)
  }
  for (const { name, paused } of fedQueues)
    if (paused) problems.push(`The queue ${name} is paused. Run "shoal queue resume NAME".`)
  const noStore = `No store keeps ${subject}, so stored publishes fail, and a subscriber that is away misses it. Start one with: shoal store --dir data`

  const sections = [
    {
      title: 'Subscribers',
      lines: subscribers.length > 0 ? subscribers.flatMap(one => describeSubscriber(one, reaches)) : ['None.'],
    },
    { title: 'Stores', lines: stores.length > 0 ? stores.map(describeStore) : [noStore] },
    {
      title: 'Durable names',
      lines: durables
        .filter(({ pattern }) => reaches(pattern))
        .map(({ name, pattern, held, stuck, backlog }) => {
          return `${name} follows ${pattern}, is ${stuck ? 'stuck' : held ? 'live' : 'away'}, and has a backlog of ${formatCount(backlog)}.`
        }),
    },
    {
      title: 'Queues',
      lines: fedQueues.map(({ name, ready, delayed, dead, consumers }) => {
        return `${name} has ${counted(consumers, 'consumer')}, ${counted(ready, 'job')} waiting${delayed ? `, ${formatCount(delayed)} delayed` : ''} and ${counted(dead, 'dead letter')}.`
      }),
    },
    { title: 'Near misses', lines: [...new Set(misses)].slice(0, MAX_NEAR_MISSES) },
  ]
  return { sections, problems }
}

function label({ name, address }: Sighting): string {
  return `${name} (${address})`
}

function describeSubscriber(sighting: Sighting, reaches: (pattern: string) => boolean): string[] {
  const { answered, fromHere, subscriptions } = sighting
  const lanes = lanesTo(sighting).join(' and ') || (fromHere && laneOf(fromHere))
  const lag = lagOf(sighting)
  return subscriptions
    .filter(({ pattern }) => reaches(pattern))
    .map(({ pattern, group, durable, queued, standby }) => {
      const state = [
        !answered && 'no answer',
        standby ? 'standing by' : stuckOf(sighting).some(stuck => stuck.durable === durable) && 'stuck',
        lag > 0 && `${counted(lag, 'event')} behind`,
        queued > 0 && `${counted(queued, 'event')} waiting for its handler`,
      ].filter(Boolean)
      const kind = `${durable ? ` as the durable name ${durable}` : ''}${group ? `, sharing with the group ${group}` : ''}`
      return `${label(sighting)} on ${pattern}${kind}${lanes ? `, over ${lanes}` : ''}: ${state.join(', ') || 'up to date'}.`
    })
}

function describeStore(sighting: Sighting): string {
  const { subjects = [], events = 0 } = sighting.store ?? {}
  const state = sighting.answered ? `holds ${counted(events, 'event')}` : 'does not answer'
  return `${label(sighting)} keeps ${subjects.join(', ')}, and ${state}.`
}

/** An event on any of a durable's subjects holds up all of them. */
function stuckAt(sighting: Sighting, reaches: (pattern: string) => boolean): string[] {
  const names = new Set(sighting.subscriptions.filter(({ pattern }) => reaches(pattern)).map(({ durable }) => durable))
  return stuckOf(sighting)
    .filter(({ durable }) => names.has(durable))
    .flatMap(stuck => [
      `The durable name ${stuck.durable} of ${label(sighting)} is stuck at ${describeStuck(stuck)}`,
      'Mend its handler, or give the event up with "shoal store durables skip NAME".',
    ])
}

function troubleOf(sighting: Sighting, names: ReadonlyMap<string, string>): string[] {
  const { answered, fault, routes, stats } = sighting
  const who = label(sighting)
  const behind = routes
    .filter(route => route.leftBehind || (!answered && route.lag > 0))
    .map(({ from, lag, leftBehind }) => {
      const gap = `${who} is ${counted(lag, 'event')} behind ${names.get(from)}`
      return leftBehind ? `${gap}, which has left it behind and no longer waits for it.` : `${gap}.`
    })
  if (!answered) return [`${who} does not answer: it is frozen, blocked in a handler, cut off or dead.`, ...behind]
  return [
    ...(fault ? [`The disk of ${who} ${DISK_FAULTS[fault]}. The store's own output says more.`] : []),
    ...behind,
    ...(stats?.losses ? [`${who} has reported lost events ${counted(stats.losses, 'time')} since it started.`] : []),
  ]
}
