import type { Node } from '@shoal/node'
import type { Member } from '../world.ts'
import type { Arena } from './arena.ts'
import { consume, follow } from './consumer.ts'
import { produce, stream } from './producer.ts'

/** A machine, and what runs on it now. */
export interface Slot {
  readonly index: number
  readonly isStore: boolean
  member: Member
  /** Set while a fault has it down, closing or frozen. */
  afflicted: boolean
  leaving: boolean
  /** Set while its disk has a bad page. */
  ruined: boolean
}

/** Sets a node to work. */
function occupy(arena: Arena, slot: Slot): void {
  slot.leaving = false
  if (slot.isStore) return
  const node = slot.member as Node
  const isLeaving = (): boolean => slot.member !== node || slot.leaving
  const isOver = (): boolean => isLeaving() || !arena.running
  const { nodes, followers } = arena.recipe
  if (slot.index >= nodes.length - followers) return follow(arena, node, isLeaving)
  consume(arena, node, slot.index, isLeaving)
  arena.spawn(produce(arena, node, slot.index, isOver))
  if (slot.index === 0 && followers > 0) arena.spawn(stream(arena, node, isOver))
}

export async function enter(arena: Arena, index: number, isStore: boolean): Promise<Slot> {
  const { world, recipe } = arena
  const name = `${isStore ? 'store' : 'node'}-${index}`
  const member = await (isStore
    ? world.store({ ...recipe.stores[index], name })
    : world.node({ ...recipe.nodes[index], name }))
  const slot = { index, isStore, member, afflicted: false, leaving: false, ruined: false }
  occupy(arena, slot)
  return slot
}

/** Starts the stores, and then the nodes, some of them at once. */
export async function assemble(arena: Arena): Promise<Slot[]> {
  const { world, recipe, random } = arena
  const start = async (index: number, isStore: boolean): Promise<Slot> => {
    await world.sleep(random.pick([0, 0, 300]))
    return enter(arena, index, isStore)
  }
  const stores = await Promise.all(recipe.stores.map((_, index) => start(index, true)))
  return [...stores, ...(await Promise.all(recipe.nodes.map((_, index) => start(index, false))))]
}

/** Closes or crashes a process, and starts it again. A disk with a bad page is emptied, since no store starts on one. */
export async function bounce(
  arena: Arena,
  slot: Slot,
  { clean, downMs, wipe = slot.ruined }: { clean: boolean; downMs: number; wipe?: boolean },
): Promise<void> {
  const { world } = arena
  slot.leaving = true
  if (clean && !slot.isStore) arena.note(`close node-${slot.index}`)
  if (clean) await slot.member.close()
  else world.crash(slot.member)
  await world.sleep(downMs)
  slot.member = await world.restart(slot.member, { wipe })
  slot.ruined = false
  occupy(arena, slot)
}
