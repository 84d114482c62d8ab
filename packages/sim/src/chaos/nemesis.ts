import type { Member } from '@shoal/node/runtime'
import type { Arena } from './arena.ts'
import { bounce } from './cast.ts'
import type { Slot } from './cast.ts'
import { publishSomething } from './producer.ts'
import { WARM_UP_MS } from './recipe.ts'
import type { FaultKind } from './recipe.ts'
import { damageBit, damagePage, isolate, replace, rollStores, sickenDisk } from './store-faults.ts'

/** From a blip to longer than it takes to be given up for dead, and for a link to break. */
const LENGTHS_MS = [50, 200, 500, 1000, 2000, 2000, 5000, 9000, 9000, 22_000]

/** Inflicts the faults of a chaos run. Each of them ends by itself. */
export class Nemesis {
  readonly #arena: Arena
  readonly #slots: Slot[]
  readonly #busy = new Set<string>()
  #diskLost = false
  #oneShots = 0

  constructor(arena: Arena, slots: Slot[]) {
    this.#arena = arena
    this.#slots = slots
  }

  /** Resolves once the time is up and every fault has ended. */
  async run(): Promise<void> {
    const arena = this.#arena
    const { world, random, recipe } = arena
    const endMs = world.now + recipe.durationMs
    const faults: Promise<unknown>[] = []
    if (recipe.theme === 'sick-replica') faults.push(arena.attempt(this.#sickenReplica(endMs)))
    if (recipe.theme === 'rolling') faults.push(arena.attempt(this.#keepRolling()))
    while (recipe.faults.length > 0) {
      await Promise.race([arena.pause(recipe.faultGapMs), world.sleep(endMs - world.now)])
      if (world.now >= endMs - 1) break
      faults.push(arena.attempt(this.#inflict(random.pick(recipe.faults), random.pick(LENGTHS_MS))))
    }
    await world.sleep(endMs - world.now)
    arena.running = false
    await Promise.all(faults)
  }

  /** One store is sick from the end of the warm-up to the end of the run, and the others stay healthy. */
  async #sickenReplica(endMs: number): Promise<void> {
    const arena = this.#arena
    const { world, random } = arena
    const slots = this.#slots
    await world.sleep(Math.min(WARM_UP_MS, (endMs - world.now) / 2))
    const slot = random.pick(slots.filter(one => one.isStore && this.#hasReplica(one)))
    const lengthMs = endMs - world.now
    const sickness = random.pick(['disk', 'disk', 'disk', 'disk', 'cut', 'cut', 'page', 'page', 'page', 'down'])
    if (sickness === 'disk') return sickenDisk(arena, slot, lengthMs)
    if (sickness === 'down') return bounce(arena, slot, { clean: random.chance(0.3), downMs: lengthMs })
    if (sickness === 'cut') {
      // A process that started during the cut would be on neither side of it.
      this.#busy.add('starts')
      return isolate(arena, slots, slot, lengthMs)
    }
    damagePage(arena, slot)
    if (random.chance(0.4)) await replace(arena, slots, slot, lengthMs)
  }

  async #keepRolling(): Promise<void> {
    const arena = this.#arena
    for (await arena.pause(1000); arena.running; await arena.pause(500)) await rollStores(arena, this.#slots)
  }

  #hasReplica({ index }: Slot): boolean {
    const { stores } = this.#arena.recipe
    return stores.some(({ subjects }, at) => at !== index && (!subjects || subjects === stores[index].subjects))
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
        return this.#busy.has('starts') ? undefined : this.#oneShot()
      case 'together':
        return this.#busy.has('starts') ? undefined : this.#startTogether()
      case 'rolling':
        return this.#alone('rolling', () => rollStores(this.#arena, this.#slots))
      case 'isolate':
        return this.#alone('paths', () =>
          this.#afflict(true, slot => isolate(this.#arena, this.#slots, slot, lengthMs)),
        )
      case 'freeze':
        return this.#afflict(random.chance(0.3), async ({ member }) => {
          world.freeze(member)
          await world.sleep(lengthMs)
          world.thaw(member)
        })
      case 'disk':
        return this.#afflict(true, slot => sickenDisk(this.#arena, slot, lengthMs))
      case 'wipe':
      case 'damage':
        return this.#afflict(true, slot => this.#loseDisk(slot, kind, lengthMs))
      default:
        return this.#afflict(kind.startsWith('store'), slot =>
          bounce(this.#arena, slot, { clean: kind.endsWith('close'), downMs: lengthMs / 2 }),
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

  /** One disk at most, and never one without a replica, so that most confirmed events must still survive. */
  async #loseDisk(slot: Slot, kind: 'wipe' | 'damage', lengthMs: number): Promise<void> {
    const arena = this.#arena
    if (this.#diskLost || !this.#hasReplica(slot)) return
    this.#diskLost = true
    if (kind === 'wipe') await bounce(arena, slot, { clean: false, downMs: lengthMs / 2, wipe: true })
    else if (arena.random.chance(0.5)) damagePage(arena, slot)
    else damageBit(arena, slot)
  }

  /** A new process publishes once and closes. */
  async #oneShot(): Promise<void> {
    const arena = this.#arena
    const name = `brief-${this.#oneShots++}`
    arena.note(`start ${name}`)
    const node = await arena.world.node({ lanes: arena.recipe.nodes[0].lanes, name })
    await arena.attempt(publishSomething(arena, node, arena.recipe.nodes.length))
    await node.close()
  }

  /** Several of them start within a moment, and so may find each other first. Often a peer is frozen meanwhile. */
  async #startTogether(): Promise<void> {
    const { world, random, recipe } = this.#arena
    const tasks: Promise<void>[] = []
    if (recipe.theme === 'mixed' && random.chance(0.6)) tasks.push(this.#inflict('freeze', random.pick([1000, 3000])))
    for (let left = random.integer(2, 3); left > 0; left--) {
      tasks.push(this.#oneShot())
      await world.sleep(random.pick([0, 10, 100]))
    }
    await Promise.all(tasks)
  }
}
