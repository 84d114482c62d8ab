import { ShoalError } from '@shoal/protocol/error.ts'
import type { ErrorCode } from '@shoal/protocol/error.ts'
import type { Random } from '../virtual/random.ts'
import type { World } from '../world.ts'
import type { Recipe, Work } from './recipe.ts'

/** What a correct node may answer under faults. Any other failure ends the run. */
const TO_BE_EXPECTED: ReadonlySet<ErrorCode> = new Set([
  'CLOSED',
  'DURABLE_IN_USE',
  'NO_RESPONDERS',
  'NO_STORE',
  'RESPONDER_FAILED',
  'STORE_FAILED',
  'STORE_FULL',
  'TIMEOUT',
  'UNREACHABLE',
])

/** What the parts of a chaos run share. */
export class Arena {
  readonly world: World
  readonly random: Random
  readonly recipe: Recipe
  /** Rejects when a background task fails. */
  readonly failed: Promise<never>
  /** Cleared when the time for work and faults is over. */
  running = true
  #fail!: (error: unknown) => void

  constructor(world: World, random: Random, recipe: Recipe) {
    this.world = world
    this.random = random
    this.recipe = recipe
    this.failed = new Promise((_, reject) => (this.#fail = reject))
    this.failed.catch(() => {})
  }

  has(work: Work): boolean {
    return this.recipe.work.has(work)
  }

  /** Sleeps for a random time with this mean. */
  pause(meanMs: number): Promise<void> {
    return this.world.sleep(-meanMs * Math.log(1 - this.random.next()))
  }

  /** Resolves to undefined if the task fails in a way that faults explain. */
  attempt<Result>(task: Promise<Result>): Promise<Result | undefined> {
    return task.catch((error: unknown) => {
      if (!(error instanceof ShoalError && TO_BE_EXPECTED.has(error.code))) this.#fail(error)
      return undefined
    })
  }

  spawn(task: Promise<unknown>): void {
    void this.attempt(task)
  }
}
