import type { Node, Store } from '@shoal/node'
import type { BehaviourOptions, KeepOptions, Member } from '@shoal/node/runtime'
import type { DiskConditions, NetworkConditions, PathConditions } from './virtual/conditions.ts'
import type { FrameInFlight, Warning } from './virtual/reports.ts'

export type { Member }

export interface Placement {
  /** Addresses to start from. The default is three live nodes, drawn by the seed. */
  peers?: readonly string[]
  /** Paths between zones take the network's `betweenZones` conditions, and carry no multicast. */
  zone?: string
}

export interface SimulatedNodeOptions extends BehaviourOptions, Placement {}

export interface SimulatedStoreOptions extends BehaviourOptions, KeepOptions, Placement {
  disk?: DiskConditions
  /** The jobs of a queue that it keeps in memory: 20,000, as in a real store. With a few, most are parked on disk. */
  queueWindow?: number
}

export interface Direction {
  /** Only the paths from the first side to the second. */
  oneWay?: boolean
}

/** What a script can do: start nodes and stores, let time pass, and break things. Times are virtual milliseconds. */
export interface World {
  /** Since the run began. */
  readonly now: number
  /** What nodes reported as `error`: the first thousand. */
  readonly warnings: readonly Warning[]
  /** The time on a wall clock with no skew. */
  date(): Date
  /** A number in [0, 1), from the seed. */
  random(): number

  node(options?: SimulatedNodeOptions): Promise<Node>
  store(options?: SimulatedStoreOptions): Promise<Store>

  sleep(duration: number): Promise<void>
  /** Resolves as soon as `condition` holds. Rejects with `TIMEOUT` after `timeout`, by default a minute. */
  until(condition: () => unknown, options?: { timeout?: number }): Promise<void>

  /** Cuts every path between the two sides. */
  partition(side: readonly Member[], otherSide: readonly Member[], options?: Direction): void
  /** Gives the paths between the two sides conditions of their own. */
  shape(side: readonly Member[], otherSide: readonly Member[], conditions: PathConditions, options?: Direction): void
  /** Ends every partition and shape. */
  heal(): void
  /** Changes the conditions of the whole network. */
  network(conditions: Omit<NetworkConditions, 'mtu' | 'receiveBufferBytes'>): void
  /** Drops every frame for which `rule` returns true, on any lane, until the function returned is called. */
  drop(rule: (frame: FrameInFlight) => boolean): () => void

  /** Kills a process. What it was waiting for never settles, and what its disk had not synced is lost. */
  crash(member: Member): void
  /** Starts a new incarnation at the same address, after crashing the old one if need be. `wipe` empties its disk. */
  restart<Kind extends Member>(member: Kind, options?: { wipe?: boolean }): Promise<Kind>
  /** Stops a process, as SIGSTOP or a blocked event loop would, until `thaw` or for `duration`. */
  freeze(member: Member, duration?: number): void
  thaw(member: Member): void
  /** Holds a process's event loop, as a handler that computes would. A handler returns or awaits the promise. */
  busy(member: Member, duration: number): Promise<void>
  /** Sets a machine's wall clock this far ahead, or behind. */
  skew(member: Member, offset: number): void
  /** Makes a store's disk slow, full, failing or hung, or well again. */
  disk(store: Store, conditions: DiskConditions): void
  /** Flips one bit on a store's disk. With `page`, a run of neighbouring records can never be read or written again. */
  damage(store: Store, options?: { page?: boolean }): void
}
