import type { Node, PublishOptions } from '@shoal/node'
import type { Arena } from './arena.ts'

export const SUBJECTS = ['a.x', 'a.y', 'b.x', 'b.y.z']
export const JOB_SUBJECT = 'jobs.new'
export const REQUEST_SUBJECT = 'ask'

class RolledBack extends Error {}

function drawData({ random, recipe }: Arena): unknown {
  if (random.chance(0.7)) return { n: random.integer(0, 9), text: 'x'.repeat(random.integer(0, 200)) }
  const large = recipe.work.has('large') && random.chance(0.1)
  return Buffer.alloc(large ? random.pick([2000, 20_000, 70_000]) : random.integer(0, 600), random.integer(0, 255))
}

function drawStored(arena: Arena): PublishOptions['stored'] {
  const { random, recipe } = arena
  return arena.has('stored') && random.chance(0.5)
    ? random.pick([true, 'majority', random.integer(1, recipe.stores.length)])
    : undefined
}

/** Publishers draw their ids from a small set that moves with the time, so that many are repeats. */
export function drawId({ random, world }: Arena): string {
  return `job-${Math.floor(world.now / 1000) + random.integer(0, 3)}`
}

function drawTerms(arena: Arena): PublishOptions {
  const { random, world } = arena
  const terms: PublishOptions = { priority: random.pick([undefined, 0, 5, 9]) }
  if (!arena.has('terms')) return terms
  if (random.chance(0.35)) terms.id = drawId(arena)
  if (random.chance(0.25)) terms.delay = random.pick([20, 500, 3000, 12_000])
  else if (random.chance(0.1)) terms.at = new Date(world.date().getTime() + random.pick([-1000, 800, 5000]))
  if (random.chance(0.15)) terms.ttl = random.pick([10, 400, 4000])
  return terms
}

/** Publishes one event, a transaction or a change of state. */
export function publishSomething(arena: Arena, node: Node, slot: number): Promise<unknown> {
  const { random, recipe } = arena
  const stored = drawStored(arena)
  const timeout = stored ? arena.patience() : undefined
  if (arena.has('transactions') && random.chance(0.2)) {
    // Stores with different subjects may part a transaction that spans them.
    const sharded = recipe.stores.some(({ subjects }) => subjects)
    const subjects = sharded ? random.pick([SUBJECTS.slice(0, 2), SUBJECTS.slice(2)]) : SUBJECTS
    const build: Parameters<Node['transaction']>[0] = transaction => {
      for (let left = random.integer(1, 5); left > 0; left--)
        transaction.publish(random.pick(subjects), drawData(arena))
      if (random.chance(0.1)) throw new RolledBack()
    }
    return node
      .transaction(build, { stored, timeout })
      .catch(error => (error instanceof RolledBack ? undefined : Promise.reject(error)))
  }
  if (arena.has('state') && random.chance(0.3)) {
    const subject = `state.${random.chance(0.3) ? 'shared' : slot}.${random.integer(1, 3)}`
    if (random.chance(0.15)) return node.retract(subject, { stored })
    if (random.chance(0.85)) return node.publish(subject, drawData(arena), { retain: true, stored })
    const entries = random.sample([1, 2, 3], 2).map(number => [`state.${slot}.${number}`, drawData(arena)] as const)
    return node.publishSnapshot(`state.${slot}.*`, entries, { stored })
  }
  const key = random.chance(recipe.theme === 'rolling' ? 0.9 : 0.5) ? `k${random.integer(1, 3)}` : undefined
  if (arena.has('queues') && random.chance(recipe.jobShare))
    return node.publish(JOB_SUBJECT, drawData(arena), { key, stored: stored ?? true, timeout, ...drawTerms(arena) })
  if (arena.has('requests') && random.chance(0.1))
    return node.request(REQUEST_SUBJECT, drawData(arena), { timeout: 2000 })
  const options = stored || key ? { stored, timeout, key, priority: random.integer(0, 9) } : undefined
  return node.publish(random.pick(SUBJECTS), drawData(arena), options)
}

/** Publishes now and then, for as long as the run and the node last. */
export async function produce(arena: Arena, node: Node, slot: number, isOver: () => boolean): Promise<void> {
  const { random, recipe } = arena
  for (await arena.pause(recipe.publishGapMs / 4); !isOver(); await arena.pause(recipe.publishGapMs)) {
    const count = arena.has('bursts') && random.chance(0.05) ? random.integer(10, 80) : 1
    const burst = Array.from({ length: count }, () => arena.attempt(publishSomething(arena, node, slot)))
    if (random.chance(0.5)) await Promise.all(burst)
    if (random.chance(0.03)) await arena.attempt(node.flush({ timeout: 3000 }))
  }
}

/** Publishes events that every follower wants, often enough and large enough for a tree to pay. */
export async function stream(arena: Arena, node: Node, isOver: () => boolean): Promise<void> {
  const { random } = arena
  let treeNoted = false
  for (; !isOver(); await arena.pause(100)) {
    const bytes = arena.has('large') && random.chance(0.03) ? 70_000 : random.integer(2500, 4000)
    await arena.attempt(node.publish(SUBJECTS[0], Buffer.alloc(bytes, random.integer(0, 255))))
    if (treeNoted || isOver() || !node.peers().some(peer => peer.tree)) continue
    arena.note('a tree has formed')
    treeNoted = true
  }
}
