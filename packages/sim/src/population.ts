import { startNode } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { startStore } from '@shoal/store/runtime'
import type { Ledger } from './check/ledger.ts'
import type { Incarnation } from './check/records.ts'
import type { Disk } from './virtual/disk.ts'
import type { Machine } from './virtual/machine.ts'
import type { Random } from './virtual/random.ts'
import type { VirtualHost } from './virtual/universe.ts'
import { enrol, watchMember } from './watch/member.ts'
import type { Member, SimulatedStoreOptions } from './world.ts'

const DEFAULT_SEEDS = 3

/** Starts and kills the nodes and stores of a world. */
export class Population {
  readonly #ledger: Ledger
  readonly #random: Random
  readonly #incarnations = new WeakMap<Member, Incarnation>()
  /** The latest process on each machine, from before it has finished starting. */
  readonly #residents = new Map<Machine, { host: VirtualHost; options: SimulatedStoreOptions }>()

  constructor(ledger: Ledger) {
    this.#ledger = ledger
    this.#random = ledger.universe.random.fork()
  }

  incarnationOf(member: Member): Incarnation {
    const incarnation = this.#incarnations.get(member)
    if (!incarnation)
      throw new ShoalError('INVALID_OPTION', 'Pass a node or store of this world. Was `await` left out?')
    return incarnation
  }

  async start(machine: Machine, given: SimulatedStoreOptions, disk: Disk | undefined): Promise<Member> {
    const ledger = this.#ledger
    const { peers, zone: _zone, disk: _disk, ...options } = given
    const seeds = peers ?? this.#drawSeeds()
    const host = ledger.universe.boot(machine, seeds)
    this.#residents.set(machine, { host, options: given })
    if (disk) ledger.checkStale(disk, machine, options)
    const member = await (disk
      ? startStore(host, disk.open(host.process), options, host.network.address)
      : startNode(host, options))
    if (disk) ledger.checkStale(disk, machine, options)
    ledger.bringUp(machine)
    const incarnation = enrol(ledger, { member, host, options, seeds, disk })
    const watched = watchMember(ledger, incarnation)
    this.#incarnations.set(watched, incarnation)
    return watched
  }

  crash(host: VirtualHost): void {
    const incarnation = this.#ledger.incarnations.get(host.id)
    if (incarnation?.state === 'live' || incarnation?.state === 'closing') {
      incarnation.state = 'crashed'
      incarnation.endedAtMs = this.#ledger.now()
      incarnation.closingAtMs = Math.min(incarnation.closingAtMs, incarnation.endedAtMs)
      this.#ledger.takeDown(incarnation, 'crash')
    }
    host.network.crash()
  }

  restart({ host, disk, name }: Incarnation, wipe: boolean): Promise<Member> {
    const { machine } = host.process
    const resident = this.#residents.get(machine) ?? { host, options: {} }
    this.crash(resident.host)
    if (wipe && disk) {
      disk.replace([])
      this.#ledger.troubles.strike('wipe', `wipe the disk of ${name}`, { machine })
    }
    this.#ledger.mark(
      `restart ${this.#ledger.loads.get(machine)?.[0] ?? name}${wipe && disk ? ' with an empty disk' : ''}`,
    )
    return this.start(machine, resident.options, disk)
  }

  #drawSeeds(): string[] {
    const live = [...this.#residents.values()].filter(({ host }) => !host.network.ended)
    return this.#random.sample(live, DEFAULT_SEEDS).map(({ host }) => host.network.address)
  }
}
