import { startNode } from '@shoal/node/api/node.ts'
import type { Node } from '@shoal/node/api/node.ts'
import type { BehaviourOptions, KeepOptions } from '@shoal/node/api/options.ts'
import { startStore } from '@shoal/node/store/store.ts'
import type { Store } from '@shoal/node/store/store.ts'
import { ShoalError } from '@shoal/protocol/error.ts'
import type { DiskConditions, NetworkConditions, PathConditions } from './virtual/conditions.ts'
import type { Disk } from './virtual/disk.ts'
import type { FrameInFlight } from './virtual/fabric.ts'
import type { Machine } from './virtual/machine.ts'
import { EPOCH_MS } from './virtual/process.ts'
import type { Random } from './virtual/random.ts'
import type { Universe, VirtualHost, Warning } from './virtual/universe.ts'

export interface Placement {
  /** Addresses to start from. The default is three live nodes, drawn by the seed. */
  peers?: readonly string[]
  /** Paths between zones take the network's `betweenZones` conditions, and carry no multicast. */
  zone?: string
}

export interface SimulatedNodeOptions extends BehaviourOptions, Placement {}

export interface SimulatedStoreOptions extends BehaviourOptions, KeepOptions, Placement {
  disk?: DiskConditions
}

export type Member = Node | Store

interface Run {
  host: VirtualHost
  options: SimulatedStoreOptions
  disk: Disk | undefined
}

const DEFAULT_SEEDS = 3

/** What a script can do: start nodes and stores, let time pass, and break things. */
export class World {
  readonly #universe: Universe
  readonly #random: Random
  readonly #runs = new WeakMap<Member, Run>()
  readonly #live = new Set<VirtualHost>()

  constructor(universe: Universe) {
    this.#universe = universe
    this.#random = universe.random.fork()
  }

  /** Virtual milliseconds since the run began. */
  get now(): number {
    return this.#universe.scheduler.nowMs
  }

  /** The time on a wall clock with no skew. */
  date(): Date {
    return new Date(EPOCH_MS + this.now)
  }

  /** What nodes would have reported as process warnings. */
  get warnings(): readonly Warning[] {
    return this.#universe.warnings
  }

  /** A number in [0, 1), from the seed. */
  random(): number {
    return this.#random.next()
  }

  node(options: SimulatedNodeOptions = {}): Promise<Node> {
    return this.#start(this.#universe.fabric.addMachine(options.zone), options, undefined) as Promise<Node>
  }

  async store(options: SimulatedStoreOptions = {}): Promise<Store> {
    const disk = this.#universe.disk()
    disk.change(options.disk ?? {})
    return (await this.#start(this.#universe.fabric.addMachine(options.zone), options, disk)) as Store
  }

  sleep(duration: number): Promise<void> {
    return this.#universe.sleep(duration)
  }

  /** Resolves as soon as `condition` holds. Rejects with `TIMEOUT` after `timeout`, by default a minute. */
  until(condition: () => unknown, { timeout = 60_000 }: { timeout?: number } = {}): Promise<void> {
    const { scheduler } = this.#universe
    const late = new ShoalError('TIMEOUT', `After ${timeout} ms this still does not hold: ${String(condition)}`)
    return new Promise((resolve, reject) => {
      const watcher = (): boolean => {
        if (!condition()) return false
        scheduler.watchers.delete(watcher)
        deadline.task = undefined
        resolve()
        return true
      }
      const deadline = scheduler.after(timeout, () => {
        scheduler.watchers.delete(watcher)
        reject(late)
      })
      scheduler.watchers.add(watcher)
    })
  }

  /** Cuts every path between the two sides, or with `oneWay` only those from the first to the second. */
  partition(side: readonly Member[], otherSide: readonly Member[], { oneWay = false } = {}): void {
    this.#eachPath(side, otherSide, oneWay, (from, to) => this.#universe.fabric.cut(from, to))
  }

  /** Gives the paths between the two sides conditions of their own. */
  shape(
    side: readonly Member[],
    otherSide: readonly Member[],
    conditions: PathConditions,
    { oneWay = false } = {},
  ): void {
    this.#eachPath(side, otherSide, oneWay, (from, to) => this.#universe.fabric.shape(from, to, conditions))
  }

  /** Ends every partition and shape. */
  heal(): void {
    this.#universe.fabric.heal()
    this.#universe.reviewLinks()
  }

  /** Changes the conditions of the whole network. */
  network(conditions: Omit<NetworkConditions, 'mtu' | 'receiveBufferBytes'>): void {
    this.#universe.fabric.change(conditions)
    this.#universe.reviewLinks()
  }

  /** Drops every frame for which `rule` returns true, on any lane, until the function returned is called. */
  drop(rule: (frame: FrameInFlight) => boolean): () => void {
    const { dropRules } = this.#universe.fabric
    dropRules.add(rule)
    return () => void dropRules.delete(rule)
  }

  /** Kills a process. What it was waiting for never settles, and what its disk had not synced is lost. */
  crash(member: Member): void {
    const { host } = this.#runOf(member)
    this.#live.delete(host)
    host.network.crash()
  }

  /** Starts a new incarnation at the same address with the same options, after crashing the old one if need be. */
  restart<Kind extends Member>(member: Kind, { wipe = false } = {}): Promise<Kind> {
    const { host, options, disk } = this.#runOf(member)
    const { machine } = host.process
    for (const other of this.#live) if (other.process.machine === machine) other.network.crash()
    if (wipe) disk?.replace([])
    return this.#start(machine, options, disk) as Promise<Kind>
  }

  /** Stops a process, as SIGSTOP or a blocked event loop would, until `thaw` or for `duration`. */
  freeze(member: Member, duration?: number): void {
    this.#runOf(member).host.process.freeze()
    if (duration !== undefined) this.#universe.scheduler.after(duration, () => this.thaw(member))
  }

  thaw(member: Member): void {
    this.#runOf(member).host.process.thaw()
  }

  /** Sets a machine's wall clock this far ahead, or behind. */
  skew(member: Member, offset: number): void {
    this.#runOf(member).host.process.machine.skewMs = offset
  }

  /** Makes a store's disk slow, full or failing, or well again. */
  disk(store: Store, conditions: DiskConditions): void {
    this.#diskOf(store).change(conditions)
  }

  /** Flips one bit on a store's disk. */
  damage(store: Store): void {
    this.#diskOf(store).damage()
  }

  async #start(machine: Machine, options: SimulatedStoreOptions, disk: Disk | undefined): Promise<Member> {
    const { peers, zone: _zone, disk: _disk, ...behaviour } = options
    const host = this.#universe.boot(machine, peers ?? this.#drawSeeds())
    this.#live.add(host)
    const member = disk ? await startStore(host, disk.open(host.process), behaviour) : await startNode(host, behaviour)
    this.#runs.set(member, { host, options, disk })
    return member
  }

  #drawSeeds(): string[] {
    for (const host of this.#live) if (host.network.ended) this.#live.delete(host)
    return this.#random.sample(this.#live, DEFAULT_SEEDS).map(host => host.network.address)
  }

  #eachPath(
    side: readonly Member[],
    otherSide: readonly Member[],
    oneWay: boolean,
    change: (from: Machine, to: Machine) => void,
  ): void {
    const machines = (members: readonly Member[]): Machine[] => members.map(m => this.#runOf(m).host.process.machine)
    const others = machines(otherSide)
    for (const from of machines(side)) {
      for (const to of others) {
        if (from === to) continue
        change(from, to)
        if (!oneWay) change(to, from)
      }
    }
    this.#universe.reviewLinks()
  }

  #runOf(member: Member): Run {
    const run = this.#runs.get(member)
    if (!run) throw new ShoalError('INVALID_OPTION', 'Pass a node or store of this world. Was `await` left out?')
    return run
  }

  #diskOf(store: Store): Disk {
    const { disk } = this.#runOf(store)
    if (!disk) throw new ShoalError('INVALID_OPTION', 'Only a store has a disk. Pass one from `world.store()`.')
    return disk
  }
}
