import type { Report } from '../report/report.ts'
import { simulate } from '../simulate.ts'
import { Random } from '../virtual/random.ts'
import { Arena } from './arena.ts'
import { assemble } from './cast.ts'
import { Nemesis } from './nemesis.ts'
import { drawRecipe } from './recipe.ts'
import type { ChaosSizing } from './recipe.ts'

/** Time after the last fault for the subscriptions that it had closed to open again. */
const REOPEN_MS = 2000

/** A run in which the seed picks the mesh, the work and the faults. */
export async function runChaos(seed: number, sizing: ChaosSizing = {}): Promise<Report> {
  const random = new Random(seed).fork()
  const recipe = drawRecipe(random, sizing)
  let arena: Arena | undefined
  const report = await simulate(
    { seed, network: recipe.network, timeLimit: recipe.durationMs + 600_000 },
    async world => {
      arena = new Arena(world, random, recipe)
      const nemesis = new Nemesis(arena, await assemble(arena))
      await Promise.race([nemesis.run(), arena.failed])
      await world.sleep(REOPEN_MS)
    },
  )
  // A task may also have failed while the mesh settled.
  return Promise.race([arena?.failed ?? report, { ...report, scenario: 'chaos' }])
}
