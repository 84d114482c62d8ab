import { ShoalError } from '@shoal/protocol'
import { Ledger } from './check/ledger.ts'
import { auditDisks, settle } from './check/verdict.ts'
import { addTraffic } from './report/load.ts'
import { buildReport } from './report/report.ts'
import type { Report } from './report/report.ts'
import { VirtualWorld } from './virtual-world.ts'
import type { NetworkConditions } from './virtual/conditions.ts'
import { Universe } from './virtual/universe.ts'
import type { World } from './world.ts'

export interface SimulationOptions {
  /** The same seed and script give the same run. The default is 1. */
  seed?: number
  network?: NetworkConditions
  /** The run fails if the script is still going after this much virtual time. The default is an hour. */
  timeLimit?: number
}

function checkSimulation(options: SimulationOptions, script: unknown): void {
  const refuse = (message: string): never => {
    throw new ShoalError('INVALID_OPTION', message)
  }
  if (typeof options !== 'object' || options === null || typeof script !== 'function')
    refuse('Call it as simulate({ seed: 1 }, async world => { ... }).')
  const { seed = 1, network: _network, timeLimit = 1, ...rest } = options
  for (const name of Object.keys(rest))
    refuse(`"${name}" is not an option of simulate. Use seed, network or timeLimit.`)
  if (!Number.isSafeInteger(seed) || seed < 0)
    refuse(`The seed must be a whole number of 0 or more, not ${String(seed)}.`)
  if (!(typeof timeLimit === 'number' && timeLimit > 0))
    refuse('The timeLimit must be a number of milliseconds above 0.')
}

function withSeed(thrown: unknown, seed: number, atMs: number): Error {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown))
  const message = `${error.message} (seed ${seed}, at ${atMs.toFixed(1)} ms)`
  error.stack = error.stack?.replace(error.message, () => message)
  return Object.defineProperty(error, 'message', { value: message })
}

/**
 * Runs `script` on a virtual clock, network and disk. Then it ends every fault, lets the mesh settle, and checks the
 * promises: those that were broken are the report's `violations`. If the script fails, the error names the seed.
 */
export async function simulate(options: SimulationOptions, script: (world: World) => unknown): Promise<Report> {
  checkSimulation(options, script)
  const { seed = 1, network, timeLimit = 3_600_000 } = options
  const universe = new Universe(seed, network)
  const { scheduler } = universe
  const ledger = new Ledger(universe)
  const world = new VirtualWorld(ledger)
  try {
    await scheduler.run(async () => script(world), timeLimit)
    await scheduler.run(async () => {
      ledger.endTick = ledger.tick()
      await world.recover()
      await settle(ledger)
    }, Infinity)
    for (const { load, member } of ledger.incarnations.values()) addTraffic(load, member.stats())
    const { meter, expected, duplicates, faults, loads } = ledger
    const figures = { meter, expected, duplicates, faults, loads: [...loads.values()], durationMs: scheduler.nowMs }
    const report = structuredClone(
      buildReport({ ...figures, scenario: 'script', time: 'virtual', seed, warmUpMs: 0, violations: [] }),
    )
    await auditDisks(ledger)
    return { ...report, violations: ledger.violations.list }
  } catch (error) {
    throw withSeed(error, seed, scheduler.nowMs)
  }
}
