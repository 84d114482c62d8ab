import type { Host } from '@shoal/node/runtime'
import type { NetworkConditions } from './conditions.ts'
import { Datagrams } from './datagrams.ts'
import { Disk } from './disk.ts'
import { Fabric } from './fabric.ts'
import { Gossip } from './gossip.ts'
import type { Machine } from './machine.ts'
import { VirtualNetwork } from './network.ts'
import type { Media } from './network.ts'
import { Process } from './process.ts'
import { Random } from './random.ts'
import type { Warning } from './reports.ts'
import { Scheduler } from './scheduler.ts'

export interface VirtualHost extends Host {
  readonly network: VirtualNetwork
  readonly process: Process
}

const MAX_WARNINGS = 1000

/** Virtual time, wires, machines and disks. It knows nothing of the programs that run on its hosts. */
export class Universe implements Media {
  readonly scheduler = new Scheduler()
  readonly random: Random
  readonly fabric: Fabric
  readonly datagrams: Datagrams
  readonly gossip: Gossip
  /** What nodes would have reported as process warnings: the first thousand. */
  readonly warnings: Warning[] = []
  /** Takes an error that a timer or an input of a process threw. */
  onEscape = (_process: string, error: unknown): void => {
    throw error
  }

  constructor(seed: number, conditions: NetworkConditions = {}) {
    this.random = new Random(seed)
    this.fabric = new Fabric(this.scheduler, this.random.fork(), conditions)
    this.datagrams = new Datagrams(this.fabric)
    this.gossip = new Gossip(this.fabric)
  }

  /** Starts a process. `seeds` are the addresses that its network keeps links to. */
  boot(machine: Machine, seeds: readonly string[]): VirtualHost {
    const random = this.random.fork()
    const process = new Process(this.scheduler, machine, random, (id, error) => this.onEscape(id, error))
    return {
      id: process.id,
      process,
      clock: process.clock,
      network: new VirtualNetwork(this, process, seeds),
      random: () => random.next(),
      warn: (message, code) => {
        if (this.warnings.length < MAX_WARNINGS) this.warnings.push({ node: process.id, code, message })
      },
    }
  }

  disk(): Disk {
    return new Disk(this.scheduler, this.random.fork())
  }

  /** Lets every link notice that the fabric has changed. */
  reviewLinks(): void {
    for (const machine of this.fabric.machines.values()) {
      for (const link of machine.listening?.links.values() ?? []) link.review()
    }
  }

  sleep(durationMs: number): Promise<void> {
    return new Promise(resolve => this.scheduler.after(durationMs, resolve))
  }
}
