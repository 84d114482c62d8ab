import type { KnownStore, Node, Peer, Stats, Survey } from '@shoal/node'
import { readSettings, type Settings } from '@shoal/node/host'
import { mergeDurables } from '@shoal/node/runtime'
import { LANES } from '@shoal/protocol'
import { nodeOptions, type MeshFlags } from '../flags/mesh.ts'
import { explainIsolation } from './isolation.ts'
import type { NodeRow, Overview, Route } from './overview.ts'
import { markStuck, stuckOf } from './stuck.ts'

/** A node that takes longer to answer is shown as not answering. */
const SURVEY_MS = 1500

/** A peer's own account, with what others know of it. Its name is never empty. */
export interface Sighting extends Survey {
  /** As this node sees it, if it holds it to be alive. */
  fromHere: Peer | undefined
  /** What is wrong with the disk of a store. */
  fault: KnownStore['fault']
  /** From the nodes that publish to it. */
  routes: Route[]
  /** When it was asked, in monotonic milliseconds. */
  at: number
}

/** Looks at the mesh, and turns the difference between two looks into rates. */
export class Observer {
  readonly node: Node
  readonly settings: Settings
  #before = new Map<string, Sighting>()

  constructor(node: Node, flags: MeshFlags) {
    this.node = node
    this.settings = readSettings(nodeOptions(flags, ''), process.env)
  }

  async sight(): Promise<Sighting[]> {
    const at = performance.now()
    const surveys = withSilent(await this.node.survey({ timeout: SURVEY_MS }))
    const peers = new Map(this.node.peers().map(peer => [peer.id, peer]))
    const faults = new Map(this.node.stores().map(store => [store.node, store.fault]))
    const sightings = new Map<string, Sighting>(
      surveys.map(survey => {
        const { id, name } = survey
        return [id, { ...survey, name: name || id, fromHere: peers.get(id), fault: faults.get(id), routes: [], at }]
      }),
    )
    for (const publisher of surveys) {
      for (const seen of [...publisher.peers, ...publisher.silent].filter(peer => peer.receives)) {
        const { id: to, lane, lag, leftBehind } = seen
        sightings.get(to)?.routes.push({ from: publisher.id, to, lane, label: laneOf(seen), lag, leftBehind })
      }
    }
    return [...sightings.values()].toSorted((a, b) => a.name.localeCompare(b.name) || a.id.localeCompare(b.id))
  }

  async look(): Promise<Overview> {
    const sightings = await this.sight()
    const nodes = sightings.map(sighting => nodeRow(sighting, this.#before.get(sighting.id)))
    this.#before = new Map(sightings.map(sighting => [sighting.id, sighting]))
    const stores = sightings.flatMap(({ name, answered, store }) => (answered && store ? { ...store, name } : []))
    return {
      mesh: this.settings.mesh,
      time: Date.now(),
      nodes,
      routes: [...sightings.flatMap(sighting => sighting.routes), ...jobRoutes(sightings)],
      stores: stores.map(({ name, subjects, events, bytes }) => ({ name, subjects, events, bytes })),
      durables: markStuck(mergeDurables(stores.flatMap(store => store.durables)), sightings),
      queues: stores.flatMap(store => store.queues),
      stuck: sightings.flatMap(stuckOf),
      schedules: stores.flatMap(store => store.schedules ?? []),
      deadLetters: stores.flatMap(store => store.deadLetters ?? []),
      tried: nodes.length === 0 ? explainIsolation(this.node, this.settings) : [],
    }
  }
}

/**
 * Adds the nodes that the others have given up on, which a node that joins later never meets. One whose name is in
 * use again is taken to have been restarted.
 */
function withSilent(surveys: readonly Survey[]): Survey[] {
  const all = new Map(surveys.map(survey => [survey.id, survey]))
  const names = new Set(surveys.map(survey => survey.name))
  for (const { id, name, address, patterns, stores } of surveys.flatMap(survey => survey.silent)) {
    if (all.has(id) || (name && names.has(name))) continue
    const subscriptions = patterns.map(pattern => ({ pattern, group: undefined, durable: undefined, queued: 0 }))
    const store = stores.length > 0 ? { subjects: stores, events: 0, bytes: 0, durables: [], queues: [] } : undefined
    all.set(id, { id, name, address, answered: false, stats: undefined, peers: [], silent: [], subscriptions, store })
  }
  return [...all.values()]
}

export function laneOf({ lane, shared, tree, relayed }: Peer): string {
  if (tree) return 'tree'
  const name = shared ? (lane === 'datagram' ? 'multicast' : `${lane} topic`) : lane
  return relayed ? `${name} (relayed)` : name
}

/** The lanes over which publishers reach it. */
export function lanesTo({ routes }: Sighting): string[] {
  return [...new Set(routes.map(route => route.label))]
}

export function lagOf({ routes }: Sighting): number {
  return routes.reduce((sum, route) => sum + route.lag, 0)
}

export function subscriptionsOf({ subscriptions, consumers = [] }: Sighting): string[] {
  const subscribed = subscriptions.map(({ pattern, group, durable, standby }) => {
    const name = durable ? ` (${standby ? 'standby for' : 'durable'} ${durable})` : ''
    return `${pattern}${group ? ` (group ${group})` : ''}${name}`
  })
  return [...subscribed, ...new Set(consumers.map(({ queue }) => `queue ${queue}`))]
}

function jobRoutes(sightings: readonly Sighting[]): Route[] {
  return sightings.flatMap(({ id, peers, consumers = [] }) =>
    peers.flatMap(({ id: from, lane }) => {
      const queues = new Set(consumers.filter(({ store }) => store === from).map(({ queue }) => queue))
      return queues.size > 0
        ? { from, to: id, lane, label: `jobs of ${[...queues].join(', ')}`, lag: 0, leftBehind: false }
        : []
    }),
  )
}

/** Live events, and those that it fetched from stores. An older peer does not count its jobs. */
function receivedBy({ lanes, replayed, jobs = 0 }: Stats): number {
  return LANES.reduce((sum, lane) => sum + lanes[lane].eventsReceived, replayed + jobs)
}

function nodeRow(sighting: Sighting, before: Sighting | undefined): NodeRow {
  const { id, name, address, answered, stats, at } = sighting
  const rate = (count: (stats: Stats) => number): number | undefined => {
    return stats && before?.stats && ((count(stats) - count(before.stats)) * 1000) / (at - before.at)
  }
  return {
    id,
    name,
    address,
    answered,
    isStore: sighting.store !== undefined,
    fault: sighting.fault,
    subscriptions: subscriptionsOf(sighting),
    lanes: lanesTo(sighting),
    publishRate: rate(counters => counters.published),
    receiveRate: rate(receivedBy),
    lag: lagOf(sighting),
    leftBehind: sighting.routes.some(route => route.leftBehind),
    queued: sighting.subscriptions.reduce((sum, subscription) => sum + subscription.queued, 0),
    stuck: stuckOf(sighting).length,
    repairs: stats?.repairs,
    losses: stats?.losses,
  }
}
