import type { Ledger } from './ledger.ts'
import { isUp } from './records.ts'
import type { Incarnation } from './records.ts'
import type { Finding } from './violations.ts'

/** In a larger mesh, the right number of peers is taken for the right peers. */
const MAX_LISTED_MEMBERS = 100

/**
 * Gives each incarnation a representative of its mesh. Two that are up belong together if they have met, or one has
 * the other's address as a seed. A script may also make meshes that have no way to meet.
 */
export function findMeshes(ledger: Ledger): Map<Incarnation, Incarnation> {
  const parents = new Map<Incarnation, Incarnation>()
  const rootOf = (one: Incarnation): Incarnation => {
    const parent = parents.get(one) ?? one
    if (parent !== one) parents.set(one, rootOf(parent))
    return parents.get(one) ?? one
  }
  const all = [...ledger.incarnations.values()]
  const up = all.filter(isUp)
  const byAddress = new Map(up.map(one => [one.member.address, one]))
  for (const one of all) {
    const seeds = one.seeds.map(address => byAddress.get(address))
    const present = up.length > MAX_LISTED_MEMBERS || !isUp(one) ? [] : one.member.peers().map(({ id }) => id)
    const known = [...seeds, ...[...one.leaves.keys(), ...present].map(id => ledger.incarnations.get(id))]
    // One that has ended joins a mesh, but cannot join two together.
    const others = known.filter(other => other !== undefined && isUp(other)).slice(0, isUp(one) ? undefined : 1)
    for (const other of others as Incarnation[]) parents.set(rootOf(one), rootOf(other))
  }
  return new Map(all.map(one => [one, rootOf(one)]))
}

/** Nodes whose peers are not exactly the others that are up. */
export function* findStrangers(ledger: Ledger): Generator<Finding> {
  const up = [...ledger.incarnations.values()].filter(isUp)
  const sizes = new Map<Incarnation, number>()
  for (const one of up) sizes.set(ledger.meshOf(one), (sizes.get(ledger.meshOf(one)) ?? 0) + 1)
  for (const one of up) {
    const mesh = ledger.meshOf(one)
    if (up.length > MAX_LISTED_MEMBERS && one.member.stats().peers + 1 === sizes.get(mesh)) continue
    const peers = new Set(one.member.peers().map(({ id }) => id))
    const unseen = up.find(other => other !== one && ledger.meshOf(other) === mesh && !peers.has(other.host.id))
    const ghost = [...peers].map(id => ledger.incarnations.get(id)).find(peer => peer && !isUp(peer))
    if (unseen) yield { check: 'convergence', message: `${one.name} does not see ${unseen.name}, which is up.` }
    else if (ghost)
      yield { check: 'convergence', message: `${one.name} still lists ${ghost.name}, which is ${ghost.state}.` }
  }
}
