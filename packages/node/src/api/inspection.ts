/** Asking the rest of the mesh about itself. */
import type { Peer } from '@shoal/protocol'
import { keepsAll } from '@shoal/protocol/recovery'
import { isReserved } from '@shoal/protocol/subject'
import { checkName, invalidOption } from '../contract/checks.ts'
import type { WaitOptions } from '../contract/options.ts'
import type { StuckEvent } from '../contract/reports.ts'
import type { Durable, KnownStore, Survey } from '../contract/survey.ts'
import { advertsOf } from '../core/adverts.ts'
import { ifAnswered } from '../core/calls.ts'
import { identify } from '../core/core.ts'
import { checkWait } from '../core/waits.ts'
import { Worker } from '../queue/worker.ts'
import { checkUnheld } from '../recovery/claim.ts'
import { noStore } from '../recovery/roster.ts'
import { StandbySubscription } from '../subscribe/standby-subscription.ts'
import { MAX_SURVEYED, patternsOf } from './member.ts'
import type { Services } from './services.ts'

const SURVEY_TIMEOUT_MS = 2000

export function survey({ core }: Services, options: WaitOptions): Promise<Survey[]> {
  checkWait(options)
  const { timeout = SURVEY_TIMEOUT_MS, signal } = options
  const members = [...core.engine.members.peers.values()].filter(({ profile }) => profile)
  return Promise.all(
    members.map(async (peer): Promise<Survey> => {
      const answer = await ifAnswered(core.calls.ask(peer, 'survey', {}, { timeout, signal }))
      if (answer) {
        const { stats, peers, silent, subscriptions, consumers, store } = answer
        const known = { ...identify(peer), answered: true, stats, peers, silent, subscriptions }
        return { ...known, ...(consumers && { consumers }), ...(store && { store }) }
      }
      const known = { ...identify(peer), answered: false, stats: undefined, peers: [], silent: [] }
      if (peer.isStore)
        return {
          ...known,
          subscriptions: [],
          store: { subjects: patternsOf(peer), events: 0, bytes: 0, durables: [], queues: [] },
        }
      const interests = [...(peer.interests?.values() ?? [])]
        .filter(({ pattern }) => !isReserved(pattern))
        .slice(0, MAX_SURVEYED)
      return {
        ...known,
        subscriptions: interests.map(({ pattern, group }) => ({
          pattern,
          group: group || undefined,
          durable: undefined,
          queued: 0,
        })),
      }
    }),
  ).then(surveys => surveys.filter(({ id, answered }) => answered || core.peer(id) !== undefined))
}

/** A node's own part of a survey. */
export function describeReaders({ readers, open }: Services): Pick<Survey, 'subscriptions' | 'consumers'> {
  const reading = [...readers.all]
    .slice(0, MAX_SURVEYED)
    .flatMap(({ selector, options: { group, durable }, mailbox }) =>
      selector.patterns.map((pattern, i) => ({ pattern, group, durable, queued: i === 0 ? mailbox.length : 0 })),
    )
  const waiting = [...open].flatMap(each => (each instanceof StandbySubscription ? each.survey() : []))
  const workers = [...open].filter(each => each instanceof Worker).slice(0, MAX_SURVEYED)
  return {
    subscriptions: [...reading, ...waiting].slice(0, MAX_SURVEYED),
    consumers: workers.map(({ name, store }) => ({ queue: name, store })),
  }
}

export async function skipDurable(
  { core }: Services,
  name: string,
  options: WaitOptions,
): Promise<StuckEvent | undefined> {
  checkName('name', name)
  const [holder] = advertsOf(core, 'durable', name)
  return holder && (await core.calls.ask(holder.peer, 'skipStuck', { name }, options)).skipped
}

export async function listDurables(services: Services, options: WaitOptions): Promise<Durable[]> {
  const answers = await askStores(services, options, peer => services.core.calls.ask(peer, 'durables', {}, options))
  return mergeDurables(answers.flatMap(answer => answer.durables))
}

/** Several stores may list one name. Each is given once, with its longest backlog. */
export function mergeDurables(listed: readonly Durable[]): Durable[] {
  const durables = new Map<string, Durable>()
  for (const durable of listed) {
    if (durable.backlog >= (durables.get(durable.name)?.backlog ?? 0)) durables.set(durable.name, durable)
  }
  return [...durables.values()].toSorted((a, b) => (a.name < b.name ? -1 : 1))
}

export async function removeDurable(services: Services, name: string, options: WaitOptions): Promise<boolean> {
  const { core } = services
  checkName('name', name)
  await core.waits.bound(
    checkUnheld(core, name),
    options,
    () => 'The holder of the name neither answered nor left in time.',
  )
  const answers = await askStores(services, options, peer => core.calls.ask(peer, 'removeDurable', { name }, options))
  return answers.some(({ removed }) => removed)
}

export function listStores({ roster }: Services): KnownStore[] {
  return [
    ...roster.live.map(({ id, subjects, peer, fault }) => ({
      id,
      subjects: [...subjects],
      node: peer.id,
      ...(fault && { fault }),
    })),
    ...roster.absent.map(({ id, subjects }) => ({ id, subjects: [...subjects], node: undefined })),
  ]
}

export async function removeStore(services: Services, id: string, options: WaitOptions): Promise<boolean> {
  checkName('id', id)
  if (services.roster.live.some(store => store.id === id))
    throw invalidOption('id', 'that of a store that is not running', id)
  const answers = await askStores(services, options, peer =>
    services.core.calls.ask(peer, 'removeStore', { id }, options),
  )
  return answers.some(({ removed }) => removed)
}

/** Asks every running store, but needs no answer from one that a replica answers for. That copies the change later. */
async function askStores<T>(
  { roster }: Services,
  options: WaitOptions,
  ask: (store: Peer) => Promise<T>,
): Promise<T[]> {
  checkWait(options)
  const stores = await roster.insist(['>'], options, async () => {
    if (roster.live.length === 0) throw noStore('>')
    return roster.live.filter(({ peer }) => !roster.isDispensable(peer))
  })
  const results = await Promise.allSettled(stores.map(({ peer }) => ask(peer)))
  const answered = stores.filter((_, i) => results[i].status === 'fulfilled')
  return results.flatMap((result, i) => {
    if (result.status === 'fulfilled') return [result.value]
    if (answered.some(store => keepsAll(store, stores[i].subjects))) return []
    throw result.reason
  })
}
