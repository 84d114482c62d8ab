import { ShoalError } from '@shoal/protocol'
import type { ErrorCode } from '@shoal/protocol'
import { Violations } from '../check/violations.ts'
import type { FaultMark } from '../report/report.ts'
import type { Random } from '../virtual/random.ts'
import type { World } from '../world.ts'
import type { Recipe, Work } from './recipe.ts'

/** What a correct node may answer under faults. Any other failure is a violation. */
const TO_BE_EXPECTED: readonly ErrorCode[] = [
  'CLOSED',
  'DURABLE_IN_USE',
  'NO_RESPONDERS',
  'NO_STORE',
  'RESPONDER_FAILED',
  'STORE_FAILED',
  'STORE_FULL',
  'TIMEOUT',
  'UNREACHABLE',
]

/** What the parts of a chaos run share. */
export class Arena {
  readonly world: World
  readonly random: Random
  readonly recipe: Recipe
  readonly expected = new Set(TO_BE_EXPECTED)
  readonly failures = new Violations(() => this.world.now)
  /** What was done that the world does not take for a fault. */
  readonly notes: FaultMark[] = []
  /** Cleared when the time for work and faults is over. */
  running = true

  constructor(world: World, random: Random, recipe: Recipe) {
    this.world = world
    this.random = random
    this.recipe = recipe
  }

  note(what: string): void {
    this.notes.push({ atMs: this.world.now, what })
  }

  fail(what: string, error: unknown): void {
    const cause =
      error instanceof ShoalError ? `${error.code}: ${error.stack}` : error instanceof Error ? error.stack : error
    this.failures.add('integrity', `${what}: ${cause}`)
  }

  has(work: Work): boolean {
    return this.recipe.work.has(work)
  }

  /** For a call that needs a store: a timeout, with which it waits for one, or none. */
  patience(): number | undefined {
    return this.has('waiting') && this.random.chance(0.5) ? this.random.pick([500, 3000, 20_000]) : undefined
  }

  /** Sleeps for a random time with this mean. */
  pause(meanMs: number): Promise<void> {
    return this.world.sleep(-meanMs * Math.log(1 - this.random.next()))
  }

  /** Resolves to undefined if the task fails in a way that faults explain. */
  attempt<Result>(task: Promise<Result>): Promise<Result | undefined> {
    return task.catch((error: unknown) => {
      if (!(error instanceof ShoalError && this.expected.has(error.code))) this.fail('A call failed', error)
      return undefined
    })
  }

  spawn(task: Promise<unknown>): void {
    void this.attempt(task)
  }
}
