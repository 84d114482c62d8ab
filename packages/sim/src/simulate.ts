import type { NetworkConditions } from './virtual/conditions.ts'
import { Universe } from './virtual/universe.ts'
import { World } from './world.ts'

export interface SimulationOptions {
  /** The same seed and script give the same run. The default is 1. */
  seed?: number
  network?: NetworkConditions
  /** The run fails when this much virtual time has passed. The default is an hour. */
  timeLimit?: number
}

/** Runs `script` on virtual time. If it fails, the error names the seed. */
export async function simulate(
  options: SimulationOptions,
  script: (world: World) => unknown,
): Promise<{ seed: number; durationMs: number; violations: never[] }> {
  const { seed = 1, network, timeLimit = 3_600_000 } = options
  const universe = new Universe(seed, network)
  try {
    await universe.scheduler.run(async () => script(new World(universe)), timeLimit)
  } catch (thrown) {
    const error = thrown instanceof Error ? thrown : new Error(String(thrown))
    const message = `${error.message} (seed ${seed}, at ${universe.scheduler.nowMs.toFixed(1)} ms)`
    error.stack = error.stack?.replace(error.message, () => message)
    throw Object.defineProperty(error, 'message', { value: message })
  }
  return { seed, durationMs: universe.scheduler.nowMs, violations: [] }
}
