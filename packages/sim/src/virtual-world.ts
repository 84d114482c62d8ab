import type { Node, Store } from '@shoal/node'
import { ShoalError } from '@shoal/protocol'
import type { Ledger } from './check/ledger.ts'
import { isUp } from './check/records.ts'
import type { Incarnation } from './check/records.ts'
import { targetOf } from './check/troubles.ts'
import { Population } from './population.ts'
import { DEFAULT_DISK, checkConditions } from './virtual/conditions.ts'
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
    this.#judgeNetwork()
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
    this.#changeDisk(disk, machine, options.disk ?? {}, `a sick disk at ${options.name ?? machine.address}`)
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
    this.#eachPath(side, otherSide, oneWay)
  }

  shape(
    side: readonly Member[],
    otherSide: readonly Member[],
    conditions: PathConditions,
    { oneWay = false }: Direction = {},
  ): void {
    this.#eachPath(side, otherSide, oneWay, checkConditions('path', conditions))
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
    this.#ledger.troubles.strike('path', 'a change of the network')
    this.#judgeNetwork()
    this.#universe.reviewLinks()
  }

  drop(rule: (frame: FrameInFlight) => boolean): () => void {
    const { dropRules } = this.#universe.fabric
    dropRules.add(rule)
    this.#afflict(rule, this.#ledger.troubles.begin('path', 'dropped frames'))
    return () => {
      dropRules.delete(rule)
      this.#afflict(rule)
    }
  }

  crash(member: Member): void {
    this.#population.crash(this.#population.incarnationOf(member).host)
  }

  restart<Kind extends Member>(member: Kind, { wipe = false } = {}): Promise<Kind> {
    return this.#population.restart(this.#population.incarnationOf(member), wipe) as Promise<Kind>
  }

  freeze(member: Member, duration?: number): void {
    const incarnation = this.#population.incarnationOf(member)
    const { host, name } = incarnation
    if (duration !== undefined) checkTime('length of a freeze', duration)
    this.#ledger.mark(`freeze ${name}`)
    this.#afflict(host, this.#ledger.troubles.begin('freeze', `freeze ${name}`, targetOf(incarnation)))
    host.process.freeze()
    if (duration !== undefined) this.#universe.scheduler.after(duration, () => this.thaw(member))
  }

  thaw(member: Member): void {
    this.#thaw(this.#population.incarnationOf(member))
  }

  busy(member: Member, duration: number): Promise<void> {
    const incarnation = this.#population.incarnationOf(member)
    checkTime('time to be busy', duration)
    if (duration >= LONG_BUSY_MS) {
      const what = `${incarnation.name} is busy for ${Math.round(duration)} ms`
      this.#ledger.mark(what)
      this.#universe.scheduler.after(duration, this.#ledger.troubles.begin('freeze', what, targetOf(incarnation)))
    }
    return incarnation.host.process.block(duration)
  }

  skew(member: Member, offset: number): void {
    const { host, name, disk } = this.#population.incarnationOf(member)
    checkTime('skew', offset)
    if (disk) this.#ledger.storeSkews.push(offset)
    this.#ledger.mark(`skew ${name} by ${offset} ms`)
    const { machine } = host.process
    machine.skewMs = offset
    machine.worstSkewMs = Math.max(machine.worstSkewMs, Math.abs(offset))
  }

  disk(store: Store, conditions: DiskConditions): void {
    const { disk, host, name } = this.#storeOf(store)
    const changes = Object.entries(checkConditions('disk', conditions)).map(entry => entry.join(' '))
    const what = `disk of ${name}: ${changes.join(', ')}`
    this.#changeDisk(disk, host.process.machine, conditions, what)
    this.#ledger.mark(what)
  }

  damage(store: Store, { page = false } = {}): void {
    const { disk, host, name } = this.#storeOf(store)
    const keys = page ? disk.damagePage() : [disk.damage() ?? []].flat()
    const where = [...new Set([keys[0], keys.at(-1)])].map(key => JSON.stringify(key ?? '')).join(' to ')
    const what = `damage ${page ? 'a page' : 'a bit'} of the disk of ${name}`
    const { machine } = host.process
    this.#ledger.mark(`${what}, at ${where}`)
    this.#ledger.troubles.strike('damage', what, { machine })
    disk.onBadPage = () => this.#ledger.troubles.strike('bad-read', `${name} met damage`, { machine })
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
    for (const afflicted of this.#afflicted.keys()) this.#afflict(afflicted)
    await this.until(() => [...this.#ledger.incarnations.values()].every(({ state }) => state !== 'closing'))
    const down = [...this.#ledger.stores.values()].filter(store => !isUp(store))
    if ([...this.#ledger.incarnations.values()].some(isUp))
      await Promise.all(down.map(store => this.#population.restart(store, Boolean(store.disk?.hasBadPage))))
  }

  #thaw({ host, name }: Incarnation): void {
    if (host.process.state === 'frozen') this.#ledger.mark(`thaw ${name}`)
    this.#afflict(host)
    host.process.thaw()
  }

  #changeDisk(disk: Disk, machine: Machine, conditions: DiskConditions, what: string): void {
    disk.change(conditions)
    const { latency, capacityBytes, failure, readFailure, hung, hungReads } = disk.conditions
    const sick = latency > 200 || capacityBytes < Infinity || failure > 0 || readFailure > 0 || hung || hungReads
    // A hung read stops the process.
    this.#afflict(
      disk,
      sick ? this.#ledger.troubles.begin(hungReads ? 'freeze' : 'disk', what, { machine }) : undefined,
    )
  }

  #judgeNetwork(): void {
    const harsh = this.#universe.fabric.paths.some(isHarsh)
    this.#afflict('network', harsh ? this.#ledger.troubles.begin('path', 'a harsh network') : undefined)
  }

  /** Ends the trouble that `what` had, and keeps the function that ends its new one. */
  #afflict(what: unknown, end?: () => void): void {
    this.#afflicted.get(what)?.()
    if (end) this.#afflicted.set(what, end)
    else this.#afflicted.delete(what)
  }

  #eachPath(side: readonly Member[], otherSide: readonly Member[], oneWay: boolean, conditions?: PathConditions): void {
    const { fabric } = this.#universe
    const verb = conditions ? 'shape' : 'partition'
    const change = (from: Machine, to: Machine): void =>
      conditions ? fabric.shape(from, to, conditions) : fabric.cut(from, to)
    const sides = [side, otherSide].map(members => members.map(member => this.#population.incarnationOf(member)))
    const [near, far] = sides.map(incarnations => incarnations.map(({ host }) => host.process.machine))
    for (const from of near) {
      for (const to of far) {
        if (from === to) continue
        change(from, to)
        if (!oneWay) change(to, from)
      }
    }
    const names = sides.map(all => (all.length > 6 ? `${all.length} nodes` : all.map(({ name }) => name).join(', ')))
    const what = `${verb} ${names.join(oneWay ? ' to ' : ' and ')}${conditions ? ` ${JSON.stringify(conditions)}` : ''}`
    this.#ledger.mark(what)
    this.#cuts.push(
      this.#ledger.troubles.begin(conditions ? 'path' : 'cut', what, { sides: [new Set(near), new Set(far)] }),
    )
    this.#universe.reviewLinks()
  }

  #storeOf(store: Store): Incarnation & { disk: Disk } {
    const incarnation = this.#population.incarnationOf(store)
    if (!incarnation.disk)
      throw new ShoalError('INVALID_OPTION', 'Only a store has a disk. Pass one from `world.store()`.')
    return incarnation as Incarnation & { disk: Disk }
  }
}
