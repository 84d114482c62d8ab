import { setImmediate } from 'node:timers/promises'
import type { Report } from '../report/report.ts'
import { simulate } from '../simulate.ts'
import { Random } from '../virtual/random.ts'
import { Arena } from './arena.ts'
import { assemble } from './cast.ts'
import { Nemesis } from './nemesis.ts'
import { describeRecipe, drawRecipe } from './recipe.ts'
import type { ChaosSizing } from './recipe.ts'

/** Time after the last fault for the subscriptions that it had closed to open again. */
const REOPEN_MS = 2000

/**
 * A run in which the seed picks the mesh, the work and the faults. It takes every unhandled rejection of the process
 * for one that escaped from a node, so nothing else may run beside it.
 */
export async function runChaos(seed: number, sizing: ChaosSizing = {}): Promise<Report> {
  const random = new Random(seed).fork()
  const recipe = drawRecipe(seed, random, sizing)
  let arena!: Arena
  const escaped = (error: unknown): void => arena.fail('An error escaped from an async task', error)
  process.on('unhandledRejection', escaped)
  try {
    const options = { seed, network: recipe.network, timeLimit: recipe.durationMs + 600_000 }
    const report = await simulate(options, async world => {
      arena = new Arena(world, random, recipe)
      arena.note(describeRecipe(recipe))
      await new Nemesis(arena, await assemble(arena)).run()
      await world.sleep(REOPEN_MS)
    })
    // Node reports a rejection only when the real event loop turns.
    await setImmediate()
    return {
      ...report,
      scenario: 'chaos',
      faults: [...arena.notes, ...report.faults].toSorted((a, b) => a.atMs - b.atMs),
      violations: [...arena.failures.list, ...report.violations].toSorted((a, b) => a.atMs - b.atMs),
    }
  } finally {
    process.off('unhandledRejection', escaped)
  }
}
