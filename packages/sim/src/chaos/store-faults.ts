import type { Store } from '@shoal/node'
import type { DiskConditions } from '../virtual/conditions.ts'
import type { Arena } from './arena.ts'
import { bounce, enter } from './cast.ts'
import type { Slot } from './cast.ts'

const SICK_DISKS: readonly DiskConditions[] = [
  { latency: 1500 },
  { latency: 20_000 },
  { capacityBytes: 0 },
  { failure: 0.5 },
  { failure: 1 },
  { hung: true },
  { readFailure: 0.1 },
  { readFailure: 1 },
  { hungReads: true },
]
const WELL_DISK: DiskConditions = { capacityBytes: Infinity, failure: 0, readFailure: 0, hung: false, hungReads: false }

export async function sickenDisk({ world, random, recipe }: Arena, slot: Slot, lengthMs: number): Promise<void> {
  const sick = random.pick(SICK_DISKS)
  const well = Object.entries({ ...WELL_DISK, ...recipe.stores[slot.index].disk }).filter(([name]) => name in sick)
  world.disk(slot.member as Store, sick)
  await world.sleep(lengthMs)
  world.disk(slot.member as Store, Object.fromEntries(well))
}

/** Drops all that comes to the store, or all that it sends, or both. */
export async function isolate({ world, random }: Arena, slots: Slot[], slot: Slot, lengthMs: number): Promise<void> {
  const others = slots.filter(other => other !== slot).map(({ member }) => member)
  const lost = random.pick(['inbound', 'inbound', 'outbound', 'outbound', 'both'])
  if (lost === 'inbound') world.partition(others, [slot.member], { oneWay: true })
  else world.partition([slot.member], others, { oneWay: lost === 'outbound' })
  await world.sleep(lengthMs)
  world.heal()
}

/** The bit may be in a durable's position, which then cannot be opened while the other copies are away. */
export function damageBit(arena: Arena, slot: Slot): void {
  arena.world.damage(slot.member as Store)
  arena.expected.add('STORE_DAMAGED')
}

export function damagePage(arena: Arena, slot: Slot): void {
  arena.world.damage(slot.member as Store, { page: true })
  arena.expected.add('STORE_DAMAGED')
  slot.ruined = true
}

/** Starts a new replica beside a store with a bad page, as an operator would, and at times then stops the old one. */
export async function replace(arena: Arena, slots: Slot[], slot: Slot, lengthMs: number): Promise<void> {
  const { world, random, recipe } = arena
  await world.sleep(random.between(0, 2000))
  const index = recipe.stores.push(recipe.stores[slot.index]) - 1
  arena.note(`start store-${index}`)
  slots.push(await enter(arena, index, true))
  await world.sleep(3000)
  await (random.chance(0.5)
    ? bounce(arena, slot, { clean: true, downMs: lengthMs - 3000 })
    : world.sleep(lengthMs - 3000))
}

/** Closes and starts each store in turn, with never two down at once. */
export async function rollStores(arena: Arena, slots: readonly Slot[]): Promise<void> {
  const { world, random } = arena
  const gapMs = random.pick([0, 300, 1000, 2000])
  for (const slot of slots.filter(({ isStore }) => isStore)) {
    if (slot.afflicted || !arena.running) continue
    slot.afflicted = true
    await bounce(arena, slot, { clean: true, downMs: random.pick([0, 200, 1000]) })
    slot.afflicted = false
    await world.sleep(gapMs)
  }
}
