import type { Lane } from '@shoal/protocol'
import { Bottleneck } from './bottleneck.ts'
import { DEFAULT_PATH, checkConditions } from './conditions.ts'
import type { NetworkConditions, Path, PathConditions } from './conditions.ts'
import { Machine } from './machine.ts'
import type { Random } from './random.ts'
import type { FrameInFlight } from './reports.ts'
import type { Scheduler } from './scheduler.ts'

const MAX_MACHINES = 1 << 24

function pairOf(from: Machine, to: Machine): number {
  return from.index * MAX_MACHINES + to.index
}

interface Shape {
  conditions: PathConditions
  path: Path
  bottleneck: Bottleneck | undefined
}

/** The wires between machines: which paths are cut, and how long and how surely a packet travels on the others. */
export class Fabric {
  readonly scheduler: Scheduler
  readonly random: Random
  readonly machines = new Map<string, Machine>()
  readonly dropRules = new Set<(frame: FrameInFlight) => boolean>()
  readonly mtu: number
  readonly receiveBufferBytes: number
  /** Whether networks believe that they can multicast. `multicastWorks` says whether it arrives. */
  readonly multicast: boolean
  multicastWorks: boolean
  /** The path within a zone. It also gives the speed of every interface. */
  near: Path = DEFAULT_PATH
  #far: Path = DEFAULT_PATH
  #betweenZones: PathConditions = {}
  readonly #shapes = new Map<number, Shape>()
  readonly #cuts = new Set<number>()
  readonly #outagesUntilMs = new Map<number, number>()

  constructor(scheduler: Scheduler, random: Random, conditions: NetworkConditions) {
    const { mtu = 1500, receiveBufferBytes = 212_992, ...rest } = checkConditions('network', conditions)
    this.scheduler = scheduler
    this.random = random
    this.mtu = mtu
    this.receiveBufferBytes = receiveBufferBytes
    this.multicast = this.multicastWorks = rest.multicast ?? false
    this.change(rest)
  }

  /** Within a zone, and between zones. */
  get paths(): Path[] {
    return [this.near, this.#far]
  }

  /** Whether every path is alike, and open. */
  get even(): boolean {
    return this.#shapes.size + this.#cuts.size + this.dropRules.size === 0 && this.#far.latency === this.near.latency
  }

  addMachine(zone = ''): Machine {
    const machine = new Machine(this.machines.size, zone)
    this.machines.set(machine.address, machine)
    return machine
  }

  change(conditions: Omit<NetworkConditions, 'mtu' | 'receiveBufferBytes'>): void {
    const { multicast, betweenZones, ...path } = checkConditions('network', conditions)
    this.multicastWorks = multicast ?? this.multicastWorks
    this.#betweenZones = betweenZones ?? this.#betweenZones
    this.near = { ...this.near, ...path }
    this.#far = { ...this.near, ...this.#betweenZones }
  }

  shape(from: Machine, to: Machine, added: PathConditions): void {
    const conditions = { ...this.#shapes.get(pairOf(from, to))?.conditions, ...checkConditions('path', added) }
    this.#shapes.set(pairOf(from, to), {
      conditions,
      path: { ...this.path(from, to), ...conditions },
      bottleneck: conditions.bandwidth === undefined ? undefined : new Bottleneck(),
    })
  }

  cut(from: Machine, to: Machine): void {
    this.#cuts.add(pairOf(from, to))
  }

  /** Ends every cut and every shape. */
  heal(): void {
    this.#cuts.clear()
    this.#shapes.clear()
  }

  isCut(from: Machine, to: Machine): boolean {
    return this.#cuts.size > 0 && this.#cuts.has(pairOf(from, to))
  }

  /** A connection needs both directions. */
  connects(a: Machine, b: Machine): boolean {
    return !this.isCut(a, b) && !this.isCut(b, a) && this.path(a, b).loss < 1 && this.path(b, a).loss < 1
  }

  path(from: Machine, to: Machine): Path {
    return this.#shapeOf(from, to)?.path ?? (from.zone === to.zone ? this.near : this.#far)
  }

  drops(lane: Lane, from: string, to: string, shared: boolean, bytes: Uint8Array): boolean {
    if (this.dropRules.size === 0) return false
    for (const rule of this.dropRules) if (rule({ lane, from, to, shared, bytes })) return true
    return false
  }

  /** Draws whether any of `packets` packets sent now is lost. */
  loses(from: Machine, to: Machine, path: Path, packets: number): boolean {
    if (path.burstLoss > 0) {
      const { nowMs } = this.scheduler
      if (nowMs < (this.#outagesUntilMs.get(pairOf(from, to)) ?? 0)) return true
      if (this.random.chance(path.burstLoss)) {
        this.#outagesUntilMs.set(pairOf(from, to), nowMs - path.burstLength * Math.log(1 - this.random.next()))
        return true
      }
    }
    return path.loss > 0 && this.random.chance(1 - (1 - path.loss) ** packets)
  }

  /** Queues bytes at the sender's interface, and returns when they have left it. */
  depart(from: Machine, bytes: number): number {
    return from.uplink.pass(this.scheduler.nowMs, bytes, this.near.bandwidth)
  }

  /** When bytes that left at `departMs` reach the other machine; undefined if `droppable` and a queue was full. */
  travel(from: Machine, to: Machine, departMs: number, bytes: number, droppable: boolean): number | undefined {
    const path = this.path(from, to)
    const bottleneck = this.#shapeOf(from, to)?.bottleneck
    if (droppable && bottleneck && bottleneck.backlogBytes(departMs, path.bandwidth) > path.queueBytes) return undefined
    const passedMs = bottleneck ? bottleneck.pass(departMs, bytes, path.bandwidth) : departMs
    return passedMs + path.latency + (path.jitter > 0 ? this.random.next() * path.jitter : 0)
  }

  /** Passes bytes that have reached a machine through its interface, where many senders can add up to a queue. */
  arrive(to: Machine, bytes: number, droppable: boolean, task: () => void): void {
    const { nowMs } = this.scheduler
    const backlogBytes = to.downlink.backlogBytes(nowMs, this.near.bandwidth)
    if (droppable && backlogBytes > this.near.queueBytes) return
    const passedMs = to.downlink.pass(nowMs, bytes, this.near.bandwidth)
    // The sender's interface has already charged the time that the bytes themselves take.
    if (backlogBytes < this.mtu && to.arriving === 0) return task()
    to.arriving++
    this.scheduler.at(passedMs, () => {
      to.arriving--
      task()
    })
  }

  #shapeOf(from: Machine, to: Machine): Shape | undefined {
    return this.#shapes.size > 0 ? this.#shapes.get(pairOf(from, to)) : undefined
  }
}
