import { PATIENCE_MS, type PendingSeed } from '@shoal/protocol'
import type { SeedAttempt } from '../contract/host.ts'
import type { Context } from './context.ts'
import type { Dialler } from './dialler.ts'
import { formatEndpoint, resolveEndpoint, type Endpoint } from './endpoint.ts'
import type { Links } from './links.ts'
import { Seeds, type SeedSource } from './seeds.ts'

/** One entry of `peers`. A name may stand for a whole service, so only some of its addresses are linked to. */
export function peerSource(peer: Endpoint): SeedSource {
  return {
    name: formatEndpoint(peer),
    wanted: 4,
    spare: 1,
    async list() {
      const endpoints = await resolveEndpoint(peer)
      return endpoints.map(endpoint => ({ address: formatEndpoint(endpoint), endpoints: [endpoint] }))
    },
  }
}

/** Joins the mesh through every source of seeds at once. */
export class Joining {
  readonly #links: Links
  readonly #checkSafely: () => void
  readonly #seeds: Seeds[]
  #round: { readonly startedAt: number; readonly end: () => void } | undefined
  #timer: NodeJS.Timeout | undefined

  constructor(context: Context, sources: readonly SeedSource[], links: Links, dialler: Dialler) {
    this.#links = links
    this.#checkSafely = () => {
      try {
        this.#check()
      } catch (error) {
        context.fail(error)
        this.#endRound()
      }
    }
    this.#seeds = sources.map(source => new Seeds(context, source, links, dialler, this.#checkSafely))
  }

  /** Resolves when the first round is over. Dialling goes on after it. */
  start(): Promise<void> {
    return new Promise(end => {
      this.#round = { startedAt: performance.now(), end }
      for (const seeds of this.#seeds) seeds.refresh()
      this.#check()
    })
  }

  attempts(): SeedAttempt[] {
    return this.#seeds.flatMap(seeds => seeds.attempts())
  }

  pendingSeeds(): PendingSeed[] {
    return this.#seeds.flatMap(seeds => seeds.pending())
  }

  close(): void {
    for (const seeds of this.#seeds) seeds.close()
    this.#endRound()
  }

  #check(): void {
    if (!this.#round) return
    const patience = this.#links.anyUp ? PATIENCE_MS.linked : PATIENCE_MS.alone
    const limitMs = Math.max(0, ...this.#seeds.flatMap(({ awaited }) => awaited.map(stage => patience[stage])))
    const leftMs = this.#round.startedAt + limitMs - performance.now()
    if (leftMs <= 0) return this.#endRound()
    clearTimeout(this.#timer)
    // Input is read first, in case the time went by with this process not running.
    this.#timer = setTimeout(() => setImmediate(this.#checkSafely), Math.ceil(leftMs))
  }

  #endRound(): void {
    clearTimeout(this.#timer)
    this.#round?.end()
    this.#round = undefined
  }
}
