import type { Member, Store } from '@shoal/node/api/types.ts'
import type { Arena } from './arena.ts'
import { occupy } from './cast.ts'
import type { Slot } from './cast.ts'
import { publishSomething } from './producer.ts'
import type { FaultKind } from './recipe.ts'

/** From a blip to longer than it takes to be given up for dead, and for a link to break. */
const LENGTHS_MS = [50, 200, 500, 1000, 2000, 2000, 5000, 9000, 9000, 22_000]

/** Inflicts the faults of a chaos run. Each of them ends by itself. */
export class Nemesis {
  readonly #arena: Arena
  readonly #slots: readonly Slot[]
  readonly #busy = new Set<string>()
  #diskLost = false

  constructor(arena: Arena, slots: readonly Slot[]) {
    this.#arena = arena
    this.#slots = slots
  }

  /** Resolves once the time is up and every fault has ended. */
  async run(): Promise<void> {
    const arena = this.#arena
    const { world, random, recipe } = arena
    const endMs = world.now + recipe.durationMs
    const faults: Promise<unknown>[] = []
    while (recipe.faults.length > 0) {
      await Promise.race([arena.pause(recipe.faultGapMs), world.sleep(endMs - world.now)])
      if (world.now >= endMs - 1) break
      faults.push(arena.attempt(this.#inflict(random.pick(recipe.faults), random.pick(LENGTHS_MS))))
    }
    await world.sleep(endMs - world.now)
    arena.running = false
    await Promise.all(faults)
  }

  async #inflict(kind: FaultKind, lengthMs: number): Promise<void> {
    const { world, random, recipe } = this.#arena
    const members = (): Member[] => this.#slots.map(({ member }) => member)
    switch (kind) {
      case 'partition':
      case 'shape':
        return this.#alone('paths', async () => {
          const all = random.sample(members(), Infinity)
          const side = all.splice(0, random.integer(1, all.length - 1))
          // With some left out of both sides, the two can still meet through them.
          const otherSide = all.slice(0, random.chance(0.3) ? random.integer(1, all.length) : undefined)
          const direction = { oneWay: random.chance(0.3) }
          if (kind === 'partition') world.partition(side, otherSide, direction)
          else
            world.shape(
              side,
              otherSide,
              random.pick([{ loss: 0.3 }, { latency: 400 }, { udp: false }, { bandwidth: 50_000, queueBytes: 30_000 }]),
              direction,
            )
          await world.sleep(lengthMs)
          world.heal()
        })
      case 'network':
        return this.#alone('network', async () => {
          const { loss, multicast } = recipe.network
          world.network(random.pick([{ loss: 0.3 }, { udp: false }, { multicast: false }]))
          await world.sleep(lengthMs)
          world.network({ loss, multicast, udp: true })
        })
      case 'skew':
        return world.skew(random.pick(members()), random.pick([-3_600_000, -3000, 3000, 3_600_000]))
      case 'one-shot':
        return this.#oneShot()
      case 'freeze':
        return this.#afflict(random.chance(0.3), async ({ member }) => {
          world.freeze(member)
          await world.sleep(lengthMs)
          world.thaw(member)
        })
      case 'disk':
        return this.#afflict(true, async ({ member, index }) => {
          world.disk(member as Store, random.pick([{ latency: 1500 }, { capacityBytes: 0 }, { failure: 0.5 }]))
          await world.sleep(lengthMs)
          world.disk(member as Store, { ...recipe.stores[index].disk, capacityBytes: Infinity, failure: 0 })
        })
      case 'wipe':
      case 'damage':
        // One disk at most, and never the only one, so that most confirmed events must still survive.
        if (this.#diskLost || recipe.stores.length < 2) return
        this.#diskLost = true
        return this.#afflict(true, async slot =>
          kind === 'wipe' ? this.#bounce(slot, false, lengthMs, true) : world.damage(slot.member as Store),
        )
      default:
        return this.#afflict(kind.startsWith('store'), slot =>
          this.#bounce(slot, kind.endsWith('close'), lengthMs, false),
        )
    }
  }

  async #alone(resource: string, fault: () => Promise<void>): Promise<void> {
    if (this.#busy.has(resource)) return
    this.#busy.add(resource)
    await fault()
    this.#busy.delete(resource)
  }

  async #afflict(store: boolean, fault: (slot: Slot) => Promise<void>): Promise<void> {
    const [slot] = this.#arena.random.sample(
      this.#slots.filter(({ isStore, afflicted }) => isStore === store && !afflicted),
      1,
    )
    if (!slot) return
    slot.afflicted = true
    await fault(slot)
    slot.afflicted = false
  }

  async #bounce(slot: Slot, clean: boolean, lengthMs: number, wipe: boolean): Promise<void> {
    const { world } = this.#arena
    slot.leaving = true
    if (clean) await slot.member.close()
    else world.crash(slot.member)
    await world.sleep(lengthMs / 2)
    slot.member = await world.restart(slot.member, { wipe })
    occupy(this.#arena, slot)
  }

  /** A new process publishes once and closes. */
  async #oneShot(): Promise<void> {
    const arena = this.#arena
    const node = await arena.world.node({ lanes: arena.recipe.nodes[0].lanes })
    await arena.attempt(publishSomething(arena, node, this.#slots.length))
    await node.close()
  }
}
