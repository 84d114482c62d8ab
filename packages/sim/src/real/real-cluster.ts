import { mkdtempSync, rmSync } from 'node:fs'
import { availableParallelism, tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Meter } from '../report/meter.ts'
import type { Progress } from '../workload/actor.ts'
import type { Cluster } from '../workload/conduct.ts'
import type { CastFeed, Fault, Plan } from '../workload/plan.ts'
import { SETTLE_MS } from '../workload/plan.ts'
import { emptyTally } from '../workload/tally.ts'
import type { Tally } from '../workload/tally.ts'
import { sharedNowMs } from './messages.ts'
import { Player } from './player.ts'

/** A plan's roles as processes of this host, on loopback, in a mesh of their own. */
export class RealCluster implements Cluster {
  readonly meter = new Meter()
  readonly now = sharedNowMs
  readonly #plan: Plan
  readonly #feeds: readonly CastFeed[]
  readonly #tallies: Tally[]
  readonly #players: Player[] = []
  readonly #down = new Set<number>()
  readonly #folder = mkdtempSync(join(tmpdir(), 'shoal-sim-'))
  readonly #ending = new AbortController()
  #zeroMs = Infinity

  constructor(plan: Plan, feeds: readonly CastFeed[]) {
    this.#plan = plan
    this.#feeds = feeds
    this.#tallies = plan.roles.map(emptyTally)
  }

  async sleep(ms: number): Promise<void> {
    await sleep(Math.max(0, ms), undefined, { signal: AbortSignal.any([this.#ending.signal]) })
  }

  async assemble(onStarted: (count: number) => void): Promise<void> {
    let started = 0
    const indexes = [...this.#plan.roles.keys()]
    for (const stores of [true, false]) {
      const waiting = indexes.filter(index => Boolean(this.#plan.roles[index].keeps) === stores)
      // More at once would only starve the nodes that are up.
      const starters = Array.from({ length: availableParallelism() }, async () => {
        for (let index = waiting.shift(); index !== undefined; index = waiting.shift()) {
          await this.#start(index)
          onStarted(++started)
        }
      })
      await Promise.all(starters)
    }
    await this.sleep(SETTLE_MS)
  }

  begin(zeroMs: number): void {
    this.#zeroMs = zeroMs
    for (const player of this.#players) player.order({ type: 'begin', zeroMs })
  }

  async inflict({ kind, roles, delayMs = 0 }: Fault): Promise<void> {
    const inflicting = roles.map(async role => {
      if (kind === 'slow') this.#players[role].order({ type: 'slow', delayMs })
      else if (kind === 'freeze') this.#players[role].signal('SIGSTOP')
      else await this.#crash(role)
    })
    await Promise.all(inflicting)
  }

  async relieve({ kind, roles }: Fault): Promise<void> {
    const relieving = roles.map(async role => {
      if (kind === 'slow') this.#players[role].order({ type: 'slow', delayMs: 0 })
      else if (kind === 'freeze') this.#players[role].signal('SIGCONT')
      else {
        await this.#start(role)
        this.#players[role].order({ type: 'begin', zeroMs: this.#zeroMs })
      }
    })
    await Promise.all(relieving)
  }

  progress(): Progress[] {
    for (const { failure } of this.#players) if (failure) throw failure
    return this.#players.map(player => player.progress)
  }

  async finish(): Promise<Tally[]> {
    await Promise.all(this.#players.map((_, role) => this.#crash(role)))
    return this.#tallies
  }

  /** Ends every process and removes the run's folder. */
  async dismiss(): Promise<void> {
    this.#ending.abort()
    await Promise.all(this.#players.map(player => player.kill()))
    rmSync(this.#folder, { recursive: true, force: true })
  }

  async #start(index: number): Promise<void> {
    this.#ending.signal.throwIfAborted()
    const [role, tally] = [this.#plan.roles[index], this.#tallies[index]]
    const player = new Player({
      type: 'start',
      index,
      role,
      tally,
      feeds: this.#feeds,
      zeroMs: this.#zeroMs,
      folder: this.#folder,
    })
    this.#players[index] = player
    this.#down.delete(index)
    await player.ready
  }

  async #crash(role: number): Promise<void> {
    if (this.#down.has(role)) return
    this.#down.add(role)
    const { tally, meter } = await this.#players[role].crash(join(this.#folder, `testament-${role}`))
    this.#tallies[role] = tally
    this.meter.add(meter)
  }
}
