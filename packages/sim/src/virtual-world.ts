import type { Node, Store } from '@shoal/node/api/types.ts'
import { ShoalError } from '@shoal/protocol/error.ts'
import type { Ledger } from './check/ledger.ts'
import { isUp } from './check/records.ts'
import type { Incarnation } from './check/records.ts'
import { Population } from './population.ts'
import { DEFAULT_DISK } from './virtual/conditions.ts'
import type { DiskConditions, NetworkConditions, Path, PathConditions } from './virtual/conditions.ts'
import type { Disk } from './virtual/disk.ts'
import type { Machine } from './virtual/machine.ts'
import { EPOCH_MS } from './virtual/process.ts'
import type { Random } from './virtual/random.ts'
import type { FrameInFlight, Warning } from './virtual/reports.ts'
import type { Universe } from './virtual/universe.ts'
import type { Direction, Member, SimulatedNodeOptions, SimulatedStoreOptions, World } from './world.ts'

/** A handler that holds the event loop for less is ordinary work, and excuses nothing. */
const LONG_BUSY_MS = 500

/** A network worse than this counts as a fault: peers may take each other for dead. */
function isHarsh({ loss, burstLoss, burstLength, latency, jitter, bandwidth }: Path): boolean {
  return loss > 0.15 || burstLoss * burstLength > 5 || latency + jitter > 500 || bandwidth < 100_000
}

function checkTime(name: string, value: number): void {
  if (!Number.isFinite(value))
    throw new ShoalError('INVALID_OPTION', `The ${name} must be a number of milliseconds, not ${value}.`)
}

/** Carries out a script's wishes, and tells the ledger of each fault. `World` documents it. */
export class VirtualWorld implements World {
  readonly #ledger: Ledger
  readonly #universe: Universe
  readonly #population: Population
  readonly #random: Random
  /** The faults in force, by what they afflict, each with the function that ends its trouble. */
  readonly #afflicted = new Map<unknown, () => void>()
  readonly #cuts: (() => void)[] = []

  constructor(ledger: Ledger) {
    this.#ledger = ledger
    this.#universe = ledger.universe
    this.#population = new Population(ledger)
    this.#random = ledger.universe.random.fork()
    this.#afflict('network', this.#universe.fabric.paths.some(isHarsh))
  }

  get now(): number {
    return this.#universe.scheduler.nowMs
  }

  get warnings(): readonly Warning[] {
    return this.#universe.warnings
  }

  date(): Date {
    return new Date(EPOCH_MS + this.now)
  }

  random(): number {
    return this.#random.next()
  }

  node(options: SimulatedNodeOptions = {}): Promise<Node> {
    return this.#population.start(this.#universe.fabric.addMachine(options.zone), options, undefined) as Promise<Node>
  }

  async store(options: SimulatedStoreOptions = {}): Promise<Store> {
    const disk = this.#universe.disk()
    const machine = this.#universe.fabric.addMachine(options.zone)
    this.#changeDisk(disk, machine, options.disk ?? {})
    return this.#population.start(machine, options, disk) as Promise<Store>
  }

  sleep(duration: number): Promise<void> {
    checkTime('time to sleep', duration)
    return this.#universe.sleep(duration)
  }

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

  partition(side: readonly Member[], otherSide: readonly Member[], { oneWay = false }: Direction = {}): void {
    this.#eachPath('partition', side, otherSide, oneWay, (from, to) => this.#universe.fabric.cut(from, to))
  }

  shape(
    side: readonly Member[],
    otherSide: readonly Member[],
    conditions: PathConditions,
    { oneWay = false }: Direction = {},
  ): void {
    this.#eachPath('shape', side, otherSide, oneWay, (from, to) => this.#universe.fabric.shape(from, to, conditions))
  }

  heal(): void {
    if (this.#cuts.length > 0) this.#ledger.mark('heal')
    for (const end of this.#cuts.splice(0)) end()
    this.#universe.fabric.heal()
    this.#universe.reviewLinks()
  }

  network(conditions: Omit<NetworkConditions, 'mtu' | 'receiveBufferBytes'>): void {
    const { fabric } = this.#universe
    fabric.change(conditions)
    this.#ledger.mark(`network ${JSON.stringify(conditions)}`)
    // Even a change for the better can take a lane away.
    this.#ledger.troubles.begin()()
    this.#afflict('network', fabric.paths.some(isHarsh))
    this.#universe.reviewLinks()
  }

  drop(rule: (frame: FrameInFlight) => boolean): () => void {
    const { dropRules } = this.#universe.fabric
    dropRules.add(rule)
    this.#afflict(rule, true)
    return () => {
      dropRules.delete(rule)
      this.#afflict(rule, false)
    }
  }

  crash(member: Member): void {
    this.#population.crash(this.#population.incarnationOf(member).host)
  }

  restart<Kind extends Member>(member: Kind, { wipe = false } = {}): Promise<Kind> {
    return this.#population.restart(this.#population.incarnationOf(member), wipe) as Promise<Kind>
  }

  freeze(member: Member, duration?: number): void {
    const { host, name } = this.#population.incarnationOf(member)
    if (duration !== undefined) checkTime('length of a freeze', duration)
    this.#ledger.mark(`freeze ${name}`)
    this.#afflict(host, true, host.process.machine)
    host.process.freeze()
    if (duration !== undefined) this.#universe.scheduler.after(duration, () => this.thaw(member))
  }

  thaw(member: Member): void {
    this.#thaw(this.#population.incarnationOf(member))
  }

  busy(member: Member, duration: number): Promise<void> {
    const { host } = this.#population.incarnationOf(member)
    checkTime('time to be busy', duration)
    if (duration >= LONG_BUSY_MS)
      this.#universe.scheduler.after(duration, this.#ledger.troubles.begin([host.process.machine]))
    return host.process.block(duration)
  }

  skew(member: Member, offset: number): void {
    const { host, name } = this.#population.incarnationOf(member)
    checkTime('skew', offset)
    this.#ledger.mark(`skew ${name} by ${offset} ms`)
    host.process.machine.skewMs = offset
  }

  disk(store: Store, conditions: DiskConditions): void {
    const { disk, host, name } = this.#storeOf(store)
    this.#changeDisk(disk, host.process.machine, conditions)
    this.#ledger.mark(
      `disk of ${name}: ${Object.entries(conditions)
        .map(entry => entry.join(' '))
        .join(', ')}`,
    )
  }

  damage(store: Store, { page = false } = {}): void {
    const { disk, name } = this.#storeOf(store)
    const keys = page ? disk.damagePage() : [disk.damage() ?? []].flat()
    const where = [...new Set([keys[0], keys.at(-1)])].map(key => JSON.stringify(key ?? '')).join(' to ')
    this.#ledger.mark(`damage ${page ? 'a page' : 'a bit'} of the disk of ${name}, at ${where}`)
    this.#ledger.lostDisks++
  }

  /** Ends every fault, and starts the stores that are down, so that the mesh can show whether it converges. */
  async recover(): Promise<void> {
    const { fabric } = this.#universe
    this.heal()
    fabric.dropRules.clear()
    if (fabric.paths.some(isHarsh))
      this.network({ loss: 0, burstLoss: 0, latency: 1, jitter: 0, bandwidth: 125_000_000, betweenZones: {} })
    for (const incarnation of this.#ledger.incarnations.values()) this.#thaw(incarnation)
    for (const disk of this.#ledger.stores.keys()) if (this.#afflicted.has(disk)) disk.change(DEFAULT_DISK)
    for (const afflicted of this.#afflicted.keys()) this.#afflict(afflicted, false)
    await this.until(() => [...this.#ledger.incarnations.values()].every(({ state }) => state !== 'closing'))
    const down = [...this.#ledger.stores.values()].filter(store => !isUp(store))
    if ([...this.#ledger.incarnations.values()].some(isUp))
      await Promise.all(down.map(store => this.#population.restart(store, false)))
  }

  #thaw({ host, name }: Incarnation): void {
    if (host.process.state === 'frozen') this.#ledger.mark(`thaw ${name}`)
    this.#afflict(host, false)
    host.process.thaw()
  }

  #changeDisk(disk: Disk, machine: Machine, conditions: DiskConditions): void {
    disk.change(conditions)
    const { latency, capacityBytes, failure, readFailure, hung, hungReads } = disk.conditions
    const sick = latency > 200 || capacityBytes < Infinity || failure > 0 || readFailure > 0 || hung || hungReads
    this.#afflict(disk, sick, machine)
  }

  #afflict(what: unknown, afflicted: boolean, machine?: Machine): void {
    this.#afflicted.get(what)?.()
    this.#afflicted.delete(what)
    if (afflicted) this.#afflicted.set(what, this.#ledger.troubles.begin(machine && [machine]))
  }

  #eachPath(
    verb: string,
    side: readonly Member[],
    otherSide: readonly Member[],
    oneWay: boolean,
    change: (from: Machine, to: Machine) => void,
  ): void {
    const sides = [side, otherSide].map(members => members.map(member => this.#population.incarnationOf(member)))
    const [near, far] = sides.map(incarnations => incarnations.map(({ host }) => host.process.machine))
    for (const from of near) {
      for (const to of far) {
        if (from === to) continue
        change(from, to)
        if (!oneWay) change(to, from)
      }
    }
    const names = sides.map(all => (all.length > 3 ? `${all.length} nodes` : all.map(({ name }) => name).join(', ')))
    this.#ledger.mark(`${verb} ${names.join(oneWay ? ' to ' : ' and ')}`)
    this.#cuts.push(this.#ledger.troubles.begin([...near, ...far]))
    this.#universe.reviewLinks()
  }

  #storeOf(store: Store): Incarnation & { disk: Disk } {
    const incarnation = this.#population.incarnationOf(store)
    if (!incarnation.disk)
      throw new ShoalError('INVALID_OPTION', 'Only a store has a disk. Pass one from `world.store()`.')
    return incarnation as Incarnation & { disk: Disk }
  }
}
