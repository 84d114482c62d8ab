import type { Node } from '@shoal/node'
import { Meter } from '../report/meter.ts'
import type { Member, World } from '../world.ts'
import { Actor } from './actor.ts'
import type { Progress, Stage } from './actor.ts'
import type { Cluster } from './conduct.ts'
import { SETTLE_MS } from './plan.ts'
import type { CastFeed, Fault, Plan } from './plan.ts'
import { emptyTally } from './tally.ts'
import type { Tally } from './tally.ts'

/** Nodes start this far apart, without waiting for each other, as in a rolling deployment. */
const START_GAP_MS = 10

/** A plan's roles in a simulated world. */
export class VirtualCluster implements Cluster, Stage {
  readonly meter = new Meter()
  readonly feeds: readonly CastFeed[]
  zeroMs = Infinity
  readonly #world: World
  readonly #plan: Plan
  readonly #tallies: Tally[]
  readonly #members: Member[] = []
  readonly #actors: Actor[] = []
  readonly #down = new Set<number>()
  readonly #partitions = new Set<Fault>()

  constructor(world: World, plan: Plan, feeds: readonly CastFeed[]) {
    this.feeds = feeds
    this.#world = world
    this.#plan = plan
    this.#tallies = plan.roles.map(emptyTally)
  }

  now(): number {
    return this.#world.now
  }

  sleep(ms: number): Promise<void> {
    return this.#world.sleep(Math.max(0, ms))
  }

  async assemble(onStarted: (count: number) => void): Promise<void> {
    let started = 0
    const start = async (index: number, turn: number): Promise<void> => {
      const { keeps, feeds: _feeds, interests: _interests, ...options } = this.#plan.roles[index]
      await this.sleep(turn * START_GAP_MS)
      await this.#cast(
        index,
        await (keeps ? this.#world.store({ ...options, subjects: keeps }) : this.#world.node(options)),
      )
      onStarted(++started)
    }
    const indexes = [...this.#plan.roles.keys()]
    await Promise.all(indexes.filter(index => this.#plan.roles[index].keeps).map(start))
    await Promise.all(indexes.filter(index => !this.#plan.roles[index].keeps).map(start))
    await this.sleep(SETTLE_MS)
  }

  begin(zeroMs: number): void {
    this.zeroMs = zeroMs
    for (const actor of this.#actors) actor.begin(zeroMs)
  }

  async inflict(fault: Fault): Promise<void> {
    if (fault.kind === 'partition') return this.#partition(this.#partitions.add(fault))
    for (const role of fault.roles) {
      if (fault.kind === 'slow') this.#actors[role].delayMs = fault.delayMs ?? 0
      else if (fault.kind === 'freeze') this.#world.freeze(this.#members[role])
      else {
        this.#down.add(role)
        this.#actors[role].stop()
        this.#world.crash(this.#members[role])
      }
    }
  }

  async relieve(fault: Fault): Promise<void> {
    if (this.#partitions.delete(fault)) return this.#partition(this.#partitions)
    const relieving = fault.roles.map(async role => {
      if (fault.kind === 'slow') this.#actors[role].delayMs = 0
      else if (fault.kind === 'freeze') this.#world.thaw(this.#members[role])
      else {
        await this.#cast(role, await this.#world.restart(this.#members[role]))
        this.#actors[role].begin(this.zeroMs)
        this.#down.delete(role)
      }
    })
    await Promise.all(relieving)
  }

  progress(): Progress[] {
    return this.#actors.map((actor, role) => {
      const progress = actor.progress()
      return this.#down.has(role) ? { ...progress, publishing: false } : progress
    })
  }

  async finish(): Promise<Tally[]> {
    return this.#actors.map(actor => actor.stop())
  }

  async #cast(index: number, member: Member): Promise<void> {
    const actor = new Actor(this, index, this.#plan.roles[index], this.#tallies[index], member)
    this.#members[index] = member
    this.#actors[index] = actor
    if ('subscribe' in member) await actor.subscribe(member as Node, this.zeroMs)
  }

  #partition(faults: Set<Fault>): void {
    this.#world.heal()
    for (const { roles } of faults) {
      const side = (inside: boolean): Member[] => this.#members.filter((_, role) => roles.includes(role) === inside)
      this.#world.partition(side(true), side(false))
    }
  }
}
