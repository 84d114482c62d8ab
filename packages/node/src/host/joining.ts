import type { SeedAttempt } from '../api/host.ts'
import type { Context } from './context.ts'
import type { Dialler } from './dialler.ts'
import { formatEndpoint, resolveEndpoint, type Endpoint } from './endpoint.ts'
import type { Links } from './links.ts'
import { Seeds, type SeedSource } from './seeds.ts'

/**
 * How long the first round waits, by whether any link is up and how far a dial has got. A node that has answered is
 * probably just busy, and worth waiting for: without it, what is published next would reach nobody.
 */
const PATIENCE_MS = {
  linked: { unanswered: 500, accepted: 2000, speaking: 2000 },
  alone: { unanswered: 2000, accepted: 6000, speaking: 30_000 },
}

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
  readonly #seeds: Seeds[]
  #round: { readonly startedAt: number; readonly end: () => void } | undefined
  #timer: NodeJS.Timeout | undefined

  constructor(context: Context, sources: readonly SeedSource[], links: Links, dialler: Dialler) {
    this.#links = links
    this.#seeds = sources.map(source => new Seeds(context, source, links, dialler, () => this.#check()))
  }

  /** Resolves when the first round is over. Dialling goes on after it. */
  start(): Promise<void> {
    return new Promise(end => {
      this.#round = { startedAt: performance.now(), end }
      for (const seeds of this.#seeds) void seeds.refresh()
      this.#check()
    })
  }

  attempts(): SeedAttempt[] {
    return this.#seeds.flatMap(seeds => seeds.attempts())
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
    this.#timer = setTimeout(() => setImmediate(() => this.#check()), Math.ceil(leftMs))
  }

  #endRound(): void {
    clearTimeout(this.#timer)
    this.#round?.end()
    this.#round = undefined
  }
}
